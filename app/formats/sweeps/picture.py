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
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set_title(f"As measured: busy from {threshold_db:.2f} dB", loc="left")
    axes.set_xlabel(f"Time ({grid.zone.key})")


def _draw_pattern(axes: Axes, survey: Survey, pattern: Pattern) -> None:
    grid = pattern.grid
    observed = np.flatnonzero(survey.daily.levels.any(axis=1))
    slots = range(observed[0], observed[-1] + 1)
    some = every = pattern.free[slots.start : slots.stop]
    for axis in (1, 0):
        starts = np.arange(0, some.shape[axis], -(-some.shape[axis] // PICTURE_CELLS[axis]))
        some, every = np.logical_or.reduceat(some, starts, axis), np.logical_and.reduceat(every, starts, axis)
    start, end = slots.start * grid.slot_s, slots.stop * grid.slot_s
    _show(axes, some.astype(np.uint8) + every, OFFERED, (start, end), grid, pattern.channels)
    step = next(step for step in (1, 15, 60, 300, 900, 3600, 7200) if end - start <= 12 * step)
    ticks = range(-(-start // step) * step, end + 1, step)
    labels = [f"{tick // 3600:02d}:{tick // 60 % 60:02d}:{tick % 60:02d}" for tick in ticks]
    axes.set_xticks(ticks, labels if step < 60 else [label[:5] for label in labels])
    axes.set_title(
        f"Daily pattern: observed on {pattern.days_needed} of {pattern.days} days, never busy", loc="left"
    )
    axes.set_xlabel(f"Time of day ({grid.zone.key})")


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
