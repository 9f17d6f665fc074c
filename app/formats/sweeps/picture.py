"""The occupancy picture, black for busy and white for idle, above the daily pattern drawn from it."""

from typing import Any, BinaryIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from numpy.typing import NDArray

from app.formats.sweeps.clock import DAY
from app.formats.sweeps.grid import Grid
from app.formats.sweeps.levels import UNSEEN, to_code
from app.formats.sweeps.pattern import Pattern
from app.formats.sweeps.survey import PICTURE_CELLS, Survey

MEASURED = {"Idle": "white", "Busy": "black", "Not observed": "#c9ced6"}
OFFERED = {"Not free": "#eceef1", "Free in part": "#9bd3bd", "Free": "#00875a"}


def draw(out: BinaryIO, survey: Survey, pattern: Pattern, threshold_db: float) -> None:
    # Each panel has more pixels than PICTURE_CELLS, so that no brief or narrow signal is lost.
    figure = Figure(figsize=(11, 10.5), dpi=150, layout="constrained")
    above, below = figure.subplots(2, 1, sharey=True)
    _draw_history(above, survey, threshold_db)
    _draw_pattern(below, survey, pattern)
    figure.savefig(out, format="png", metadata={"Software": None})


def _draw_history(axes: Axes, survey: Survey, threshold_db: float) -> None:
    grid, levels, slots = survey.grid, survey.history.levels, survey.history.extent(0)
    state = np.where(levels == UNSEEN, 2, levels >= to_code(threshold_db))
    days = (slots.start * grid.slot_s / DAY, slots.stop * grid.slot_s / DAY)
    _show(axes, state, MEASURED, days, grid, survey.history.extent(1))
    locator = AutoDateLocator()  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]  # by the spacing of ticks
    formatter = ConciseDateFormatter(locator, formats=formats)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(formatter)
    axes.set_title(f"As measured: busy from {threshold_db:.2f} dB", loc="left")
    axes.set_xlabel(f"Time ({grid.zone.key})")


def _draw_pattern(axes: Axes, survey: Survey, pattern: Pattern) -> None:
    grid = pattern.grid
    slots = _hours_shown(survey)
    some, every = (_shrink(pattern.free, slots, merge) for merge in (np.logical_or, np.logical_and))
    start, end = slots.start * grid.slot_s, slots.stop * grid.slot_s
    _show(axes, some.astype(np.uint8) + every, OFFERED, (start, end), grid, pattern.channels)
    step = next(step for step in (1, 15, 60, 300, 900, 3600, 7200) if end - start <= 12 * step)
    ticks = range(-(-start // step) * step, end + 1, step)
    labels = [f"{tick // 3600 % 24:02d}:{tick // 60 % 60:02d}:{tick % 60:02d}" for tick in ticks]
    axes.set_xticks(ticks, labels if step < 60 else [label[:5] for label in labels])
    days = "every day" if pattern.days_needed == pattern.days else f"{pattern.days_needed} or more days"
    axes.set_title(f"Daily pattern: observed on {days}, and never busy", loc="left")
    axes.set_xlabel(f"Time of day ({grid.zone.key})")


def _hours_shown(survey: Survey) -> range:
    """The slots of the day that have readings. A short survey across midnight runs on into the next day."""
    observed, day = np.flatnonzero(survey.daily.levels.any(axis=1)), survey.grid.slots
    for gap in np.flatnonzero(np.diff(observed) > day // 2):
        return range(observed[gap + 1], observed[gap] + day + 1)
    return range(observed[0], observed[-1] + 1)


def _shrink(free: NDArray[np.bool_], slots: range, merge: np.ufunc) -> NDArray[np.bool_]:
    def merged(cells: NDArray[np.bool_], axis: int) -> NDArray[np.bool_]:
        size = cells.shape[axis]
        return merge.reduceat(cells, np.arange(0, size, -(-size // PICTURE_CELLS[axis])), axis)

    return merged(merged(free, 1).take(slots, axis=0, mode="wrap"), 0)


def _show(
    axes: Axes,
    state: NDArray[Any],
    colours: dict[str, str],
    times: tuple[float, float],
    grid: Grid,
    channels: range,
) -> None:
    axes.imshow(
        state.T.astype(np.uint8),
        cmap=ListedColormap(list(colours.values())),
        vmin=0,
        vmax=len(colours) - 1,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        interpolation_stage="data",
        extent=(*times, grid.edge_hz(channels.start) / 1e6, grid.edge_hz(channels.stop) / 1e6),
    )
    axes.set_ylabel("Frequency (MHz)")
    axes.ticklabel_format(axis="y", useOffset=False, style="plain")
    keys = [
        Patch(facecolor=colour, edgecolor="grey", label=label)
        for value, (label, colour) in enumerate(colours.items())
        if (state == value).any()
    ]
    axes.legend(
        handles=keys, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderaxespad=0
    )
