"""The experiments' results as CSV, and in a few lines for people."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import fmean

from rich import box
from rich.table import Column, Table

from app.formats.money import format_money
from app.simulation.arrivals import Comparison, mean_ratios
from app.simulation.experiment import CLAIMED_RATIO, FIGURES, Point, ratio
from app.simulation.trials import HOT_SHARES, Setting, Trial


def write_trials(path: Path, trials: Iterable[Trial]) -> None:
    rows = (
        (*trial.setting, trial.seed, *map(format_money, trial[2:7]), *trial[7:], int(trial.proven))
        for trial in trials
    )
    _write(path, (*Setting._fields, *Trial._fields[1:], "proven"), rows)


def write_points(path: Path, points: Iterable[Point]) -> None:
    _write(path, Point._fields, points)


def write_comparisons(path: Path, comparisons: Iterable[Comparison]) -> None:
    rows = ((*one.setting, one.seed, *map(format_money, one[2:])) for one in comparisons)
    _write(path, (*Setting._fields, *Comparison._fields[1:]), rows)


def _write(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(
            [round(cell, 6) if isinstance(cell, float) else cell for cell in row] for row in rows
        )


def summary(trials: Sequence[Trial]) -> Table:
    headings = ("Set", "Proven", "pvg", "pvg, least", "pvg-paper", "best")
    table = Table("Case", *(Column(heading, justify="right") for heading in headings), box=box.SIMPLE_HEAD)
    table.title = "Welfare over the optimum, or its bound"
    for kind in FIGURES:
        for number in HOT_SHARES:
            ours = [trial for trial in trials if trial.setting[:2] == (kind, number)]
            pvg = [ratio(trial.pvg, trial.upper_bound) for trial in ours]
            printed = fmean(ratio(trial.pvg_paper, trial.upper_bound) for trial in ours)
            best = fmean(ratio(trial.best, trial.upper_bound) for trial in ours)
            proven = f"{sum(trial.proven for trial in ours)} of {len(ours)}"
            shares = (f"{share:.1%}" for share in (fmean(pvg), min(pvg), printed, best))
            table.add_row(kind, str(number), proven, *shares)
    return table


def posted_summary(comparisons: Iterable[Comparison]) -> Table:
    ratios = mean_ratios(comparisons)
    counts, prices = (sorted(set(side)) for side in zip(*ratios, strict=True))
    headings = ("Price an hour", *(f"{count:,} bids" for count in counts))
    table = Table(*(Column(heading, justify="right") for heading in headings), box=box.SIMPLE_HEAD)
    table.title = "Welfare at a posted price over that of a pvg round"
    for price in prices:
        table.add_row(format_money(price), *(f"{ratios[count, price]:.1%}" for count in counts))
    return table


def verdicts(trials: Sequence[Trial]) -> list[str]:
    """The paper's claim, checked. A bound can confirm it for a trial; only an allocation can refute it."""
    lines = []
    for name, welfares in (("pvg", [t.pvg for t in trials]), ("pvg-paper", [t.pvg_paper for t in trials])):
        pairs = list(zip(welfares, trials, strict=True))
        ratios = [ratio(welfare, trial.upper_bound) for welfare, trial in pairs]
        above = sum(share > CLAIMED_RATIO for share in ratios)
        below = sum(ratio(welfare, trial.best_known) <= CLAIMED_RATIO for welfare, trial in pairs)
        rest = f", not in {below}, undecided in {len(trials) - above - below}" if above < len(trials) else ""
        lines.append(
            f"{name} is above {CLAIMED_RATIO:.0%} of the optimum in {above} of {len(trials)} trials{rest}. "
            f"Its least ratio is {min(ratios):.1%}."
        )
    return lines
