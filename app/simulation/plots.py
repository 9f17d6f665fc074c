"""Figures 5, 6 and 7 of the paper."""

from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter
from PIL import Image

from app.engine.model.problem import Kind
from app.simulation.experiment import CLAIMED_RATIO, FIGURES, Point

_TITLES = {
    Kind.SLICED: "Sliced bids (Time-Window-Slice)",
    Kind.WINDOW: "Window bids (Time-Window)",
    Kind.FIXED: "Fixed bids with spatial reuse (Fixed-Interval)",
}
# Colours that stay apart under the common kinds of colour blindness, and shapes for print.
_SETS = {1: ("#0072b2", "o"), 2: ("#d55e00", "s")}
_INK, _GREY, _GRID = "#222222", "#666666", "#e6e6e6"
_DASHED = (0, (3, 2))


def write_figure(path: Path, kind: Kind, points: Sequence[Point], note: str) -> None:
    figure = Figure(figsize=(11, 5.5), dpi=120)
    left, right = figure.subplots(1, 2)
    figure.subplots_adjust(left=0.06, right=0.98, top=0.82, bottom=0.25, wspace=0.16)
    figure.text(0.015, 0.95, f"Figure {FIGURES[kind]}. {_TITLES[kind]}", size=14, weight="bold", color=_INK)
    figure.text(0.015, 0.91, note, size=9.5, color=_GREY, parse_math=False)
    shading = "Shading reaches up to the ratio to the best allocation found: the true ratio lies within it."
    figure.text(0.015, 0.015, shading, size=9, color=_GREY)
    _efficiency(left, points)
    (_reuse if kind is Kind.FIXED else _utilisation)(right, points)
    drawn = BytesIO()
    figure.savefig(drawn, format="png")
    # A palette makes the file a third of the size.
    Image.open(drawn).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def _efficiency(axes: Axes, points: Sequence[Point]) -> None:
    for number, (colour, marker) in _SETS.items():
        ours = [point for point in points if point.set == number]
        bids, faces = [point.bids for point in ours], [colour if p.proven == p.trials else "w" for p in ours]
        pvg, best = [point.pvg_ratio for point in ours], [point.best_ratio for point in ours]
        at_most = [point.pvg_ratio_to_best_known for point in ours]
        axes.fill_between(bids, pvg, at_most, color=colour, alpha=0.18, linewidth=0)
        axes.plot(bids, pvg, color=colour, linewidth=2, label=f"pvg, Set {number}")
        axes.plot(bids, best, color=colour, linewidth=1.3, linestyle=_DASHED, label=f"best, Set {number}")
        for ratios, size in ((pvg, 38), (best, 18)):
            axes.scatter(
                bids, ratios, size, faces, marker=marker, edgecolors=colour, linewidths=1.3, zorder=3
            )
    axes.axhline(CLAIMED_RATIO, color=_GREY, linewidth=1, linestyle=":")
    beside = axes.get_yaxis_transform()
    axes.text(0.99, CLAIMED_RATIO + 0.004, "the paper's claim", transform=beside, ha="right", color=_GREY)
    axes.set_ylim(min(CLAIMED_RATIO, *(point.pvg_ratio for point in points)) - 0.03, 1.015)
    dot: dict[str, Any] = {"color": _GREY, "marker": "o", "linestyle": ""}
    marks = [
        Line2D([], [], label="optimum proven in every trial", **dot),
        Line2D([], [], label="not proven: divided by the bound", markerfacecolor="w", **dot),
    ]
    _finish(axes, "(a) Social efficiency ratio", marks, columns=3)


def _utilisation(axes: Axes, points: Sequence[Point]) -> None:
    for number, (colour, marker) in _SETS.items():
        ours = [point for point in points if point.set == number]
        bids, faces = [point.bids for point in ours], [colour if p.proven == p.trials else "w" for p in ours]
        pvg, known = [p.pvg_utilisation for p in ours], [p.best_known_utilisation for p in ours]
        axes.plot(bids, pvg, color=colour, linewidth=2, marker=marker, label=f"pvg, Set {number}")
        label = f"optimum or best known, Set {number}"
        axes.plot(bids, known, color=colour, linewidth=1.3, linestyle=_DASHED, label=label)
        axes.scatter(bids, known, 18, faces, marker=marker, edgecolors=colour, linewidths=1.3, zorder=3)
    axes.set_ylim(0, 1.04)
    _finish(axes, "(b) Spectrum utilisation", [], columns=2)


def _reuse(axes: Axes, points: Sequence[Point]) -> None:
    ours = [point for point in points if point.set == 1]
    for label, colour, marker, values in (
        ("spatial and temporal", "#0072b2", "o", [p.pvg_utilisation for p in ours]),
        ("temporal only", "#009e73", "^", [p.temporal_only_utilisation or 0 for p in ours]),
        ("spatial only", "#aa4499", "D", [p.spatial_only_utilisation or 0 for p in ours]),
    ):
        axes.plot([p.bids for p in ours], values, color=colour, linewidth=2, marker=marker, label=label)
    axes.set_ylim(bottom=0)
    _finish(axes, "(b) Utilisation of pvg by kind of reuse, Set 1", [], columns=3)


def _finish(axes: Axes, title: str, marks: list[Line2D], columns: int) -> None:
    axes.set_title(title, loc="left", size=11.5, color=_INK)
    axes.set_xlabel("Number of requests", color=_INK)
    axes.set_xlim(left=0)
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 2.5, 5, 10]))
    axes.yaxis.set_major_locator(MaxNLocator(8, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(axis="y", color=_GRID)
    axes.set_axisbelow(True)
    axes.tick_params(colors=_GREY, labelcolor=_INK, left=False)
    axes.spines[["top", "right", "left"]].set_visible(False)
    axes.spines["bottom"].set_color(_GREY)
    axes.legend(
        handles=[*axes.get_legend_handles_labels()[0], *marks],
        loc="upper center",
        bbox_to_anchor=(0.48, -0.17),
        ncols=columns,
        frameon=False,
        fontsize=9,
        columnspacing=1.2,
    )
