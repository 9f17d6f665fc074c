"""All the trials of section 5, and the points that they average to."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from statistics import fmean
from typing import NamedTuple

import numpy as np

from app.engine.allocators.best.allocator import warm_up
from app.engine.model.problem import Kind
from app.processes import map_unordered
from app.simulation.supply import Supply
from app.simulation.trials import HOT_SHARES, Setting, Trial, run_trial

FIGURES = {Kind.SLICED: 5, Kind.WINDOW: 6, Kind.FIXED: 7}
CLAIMED_RATIO = 0.7


class Point(NamedTuple):
    """Means over one setting's trials. A ratio is to the upper bound, which is the optimum where proven."""

    set: int
    bids: int
    trials: int
    proven: int
    pvg_ratio: float
    pvg_least_ratio: float
    pvg_ratio_to_best_known: float
    pvg_paper_ratio: float
    best_ratio: float
    pvg_utilisation: float
    best_known_utilisation: float
    temporal_only_utilisation: float | None
    spatial_only_utilisation: float | None


def plan(bids: Sequence[int], trials: int, seed: int) -> list[tuple[Setting, int]]:
    """Each trial's setting and seed. A seed serves every setting, so a curve keeps its channels."""
    seeds = np.random.SeedSequence(seed).generate_state(trials).tolist()
    settings = [Setting(kind, number, count) for kind in FIGURES for number in HOT_SHARES for count in bids]
    return [(setting, seed) for seed in seeds for setting in settings]


def run(
    planned: Sequence[tuple[Setting, int]], supply: Supply | None, time_limit_s: float, cores: int
) -> Iterator[Trial]:
    """The trials, in the order of the plan."""
    warm_up()  # compile once, not once in each process
    # Threads would wait for each other's Python code, and that wait would count against the time limits.
    run_one, early, due = partial(_run_numbered, supply, time_limit_s), dict[int, Trial](), 0
    for number, trial in map_unordered(run_one, enumerate(planned), cores):
        early[number] = trial
        while due in early:
            yield early.pop(due)
            due += 1


def _run_numbered(
    supply: Supply | None, time_limit_s: float, task: tuple[int, tuple[Setting, int]]
) -> tuple[int, Trial]:
    number, (setting, seed) = task
    return number, run_trial(setting, seed, supply, time_limit_s)


def ratio(welfare: int, of: int) -> float:
    return welfare / of if of else 1.0


def points(trials: Iterable[Trial], kind: Kind) -> list[Point]:
    alike = defaultdict(list)
    for trial in trials:
        if trial.setting.kind is kind:
            alike[trial.setting].append(trial)
    return [_point(setting, alike[setting]) for setting in sorted(alike)]


def _point(setting: Setting, trials: list[Trial]) -> Point:
    ratios = [ratio(trial.pvg, trial.upper_bound) for trial in trials]
    return Point(
        setting.set,
        setting.bids,
        len(trials),
        sum(trial.proven for trial in trials),
        fmean(ratios),
        min(ratios),
        fmean(ratio(trial.pvg, trial.best_known) for trial in trials),
        fmean(ratio(trial.pvg_paper, trial.upper_bound) for trial in trials),
        fmean(ratio(trial.best, trial.upper_bound) for trial in trials),
        fmean(trial.pvg_utilisation for trial in trials),
        fmean(trial.best_known_utilisation for trial in trials),
        _mean(trial.temporal_only_utilisation for trial in trials),
        _mean(trial.spatial_only_utilisation for trial in trials),
    )


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
