"""One trial: a random market, decided by each allocator."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from app.engine.feasibility.occupancy import Occupancy
from app.engine.model.intervals import length
from app.engine.model.options import Allocator, Options
from app.engine.model.problem import Kind, Needs, Problem
from app.engine.solve import solve
from app.errors import Invalid
from app.simulation.supply import Supply, draw
from app.simulation.workload import Workload

HOT_SHARES = {1: 0.0, 2: 0.8}  # by the paper's set
RADIUS_M = 500.0  # the paper names none


class Setting(NamedTuple):
    kind: Kind
    set: int
    bids: int

    def workload(self) -> Workload:
        # As in the paper, only the fixed case has spatial reuse.
        radius_m = RADIUS_M if self.kind is Kind.FIXED else None
        return Workload(self.bids, (self.kind,), HOT_SHARES[self.set], radius_m=radius_m)


class Trial(NamedTuple):
    setting: Setting
    seed: int
    pvg: int  # welfare, as are the next four
    pvg_paper: int
    best: int
    best_known: int
    upper_bound: int
    pvg_utilisation: float
    best_known_utilisation: float
    temporal_only_utilisation: float | None  # of `pvg`, where the market has both kinds of reuse
    spatial_only_utilisation: float | None

    @property
    def proven(self) -> bool:
        return self.best_known == self.upper_bound


def run_trial(setting: Setting, seed: int, supply: Supply | None, time_limit_s: float) -> Trial:
    problem = draw(setting.workload(), seed, supply)
    pvg, printed = solve(problem, Options()), solve(problem, Options(Allocator.PVG_PAPER))
    searches = [best := solve(problem, Options(Allocator.BEST, time_limit_s=time_limit_s, seed=seed))]
    if not best.allocation.optimal:
        with suppress(Invalid):  # too large for `exact`
            searches.insert(0, solve(problem, Options(Allocator.EXACT, time_limit_s=time_limit_s, seed=seed)))
    known = max([*searches, printed], key=lambda result: result.welfare)
    reuse = problem.radius_m is not None
    return Trial(
        setting,
        seed,
        pvg.welfare,
        printed.welfare,
        best.welfare,
        known.welfare,
        min(bound for result in searches if (bound := result.allocation.upper_bound) is not None),
        pvg.utilisation,
        known.utilisation,
        solve(replace(problem, radius_m=None), Options()).utilisation if reuse else None,
        spatial_only_utilisation(problem) if reuse else None,
    )


def spatial_only_utilisation(problem: Problem) -> float:
    """What `pvg` reaches if rivals may not share a channel even at different times.

    That is a market of one second, in which each bid lists the channels where its real request fits.
    """
    bids, occupancy = [], Occupancy(problem)
    for bid in problem.bids:
        names = tuple(
            channel.name for number, channel in enumerate(problem.channels) if occupancy.fit(bid, (number,))
        )
        bids.append(bid._replace(kind=Kind.FIXED, start=0, end=1, duration=1, needs=Needs(channels=names)))
    channels = tuple(channel._replace(availability=((0, 1),)) for channel in problem.channels)
    awards = solve(replace(problem, channels=channels, bids=tuple(bids)), Options()).awards
    available = sum(length(channel.availability) for channel in problem.channels)
    return sum(problem.bids[award.bid].duration for award in awards) / available
