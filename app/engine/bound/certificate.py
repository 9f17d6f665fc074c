"""Proving how much welfare an allocation can at most have missed."""

from collections.abc import Sequence
from dataclasses import replace
from math import floor, gcd
from typing import NamedTuple

import numpy as np

from app.engine.bound.cliques import no_cliques, renewed, whole_crowds
from app.engine.bound.closed import closed_time
from app.engine.bound.crowds import crowds_of
from app.engine.bound.demand import Entries
from app.engine.bound.grid import grid_of
from app.engine.bound.pace import Pace
from app.engine.bound.prices import Step, adjust, guess
from app.engine.bound.rooms import rooms_of
from app.engine.columns import Columns, Floats, columns_of
from app.engine.options import Options
from app.engine.problem import Bid, Channel, Kind, Location, Problem
from app.engine.result import Allocation, Award

_RATES = (0.08, 0.055, 0.035, 0.022, 0.014, 0.008, 0.004, 0.0015)  # by stage
_WEIGHTS = (0.5, 0.35, 0.25, 0.15, 0.1, 0.05, 0.025, 0.012)
_HASTE_WITH_REUSE = 3  # new cliques start without a price, and must catch up
_LOOK = Step(0.0, 1.0)  # see what the bids buy, and change no price
_STEPS_PER_STAGE = 400
_STEPS_PER_SEARCH_FOR_CLIQUES = 10
_SET_UP_S_PER_BID = 8e-6

# The least market that runs every kernel.
_PAIR = (Bid("", Kind.FIXED, 1, 0, 1, 1, Location(0, 0)),) * 2
WARM_UP_MARKET = Problem((Channel("", 0, 1, 0, ((0, 1),)),), _PAIR, radius_m=1)


class Certificate(NamedTuple):
    upper_bound: int
    cost: Floats  # what each bid would pay at the last prices; infinite for one that can add no welfare


def certify(problem: Problem, allocation: Allocation, options: Options) -> Allocation:
    warm_up()
    pace = Pace(options)
    welfare = welfare_of(problem, allocation.awards)
    bound = if_all_win(problem)
    if bound > welfare and can_set_up(problem, pace):
        bound = certificate(columns_of(problem), welfare, pace, 0.9).upper_bound
    return replace(allocation, upper_bound=bound, optimal=bound == welfare, work=pace.work())


def warm_up() -> None:
    """Compile the kernels, or load them from the cache."""
    _Relaxation(columns_of(WARM_UP_MARKET)).improve(_LOOK)


def welfare_of(problem: Problem, awards: Sequence[Award]) -> int:
    return sum(problem.bids[award.bid].value for award in awards)


def if_all_win(problem: Problem) -> int:
    """The bound that takes no time."""
    return sum(bid.value for bid in problem.bids) if problem.channels else 0


def can_set_up(problem: Problem, pace: Pace) -> bool:
    """Whether there is time for the work before the first step, which cannot be interrupted."""
    slots = sum(len(channel.availability) for channel in problem.channels) + len(problem.leases)
    size = len(problem.bids) * (1 + len(problem.channels) / 1000) + slots / 4
    return pace.affords(size * _SET_UP_S_PER_BID)


def certificate(columns: Columns, welfare: int, pace: Pace, share: float) -> Certificate:
    """Lower the bound for this share of the time left, or until it meets `welfare`."""
    relaxation = _Relaxation(columns)
    for stage, step in enumerate(map(Step, _RATES, _WEIGHTS)):
        part = share / (len(_RATES) - share * stage)
        steps = _STEPS_PER_STAGE // relaxation.batch if relaxation.bound > welfare else 0
        for _ in pace.steps(part, steps):
            relaxation.improve(step)
    return Certificate(relaxation.bound, relaxation.cost)


class _Relaxation:
    """The market with prices on time in place of the rule that rivals never share it."""

    def __init__(self, columns: Columns) -> None:
        self._columns, bids, closed = columns, columns.bids, closed_time(columns)
        self._grid = grid = grid_of(columns, closed)
        room = rooms_of(columns, closed, grid)
        bid = np.repeat(np.arange(len(bids.value)), np.diff(grid.first_entry[grid.first_offer]))
        slowness = (bids.duration / np.maximum(bids.value, 1))[bid]
        self._entries = Entries(room, slowness, np.zeros(len(room)), np.zeros(len(room)))
        self._crowds = crowds_of(bids, grid, bid, room)
        self._has_reuse = len(self._crowds.point) > 0
        self._cliques = no_cliques() if self._has_reuse else whole_crowds(self._crowds)
        self._random, self._steps = np.zeros(1, np.int64), 0
        self.batch = 10 if len(room) < 50_000 else 1  # steps between two looks at the clock

        self.cost = np.zeros(len(bids.value))
        adjust(bids, grid, self._entries, self._cliques, self.cost, _LOOK, 1)
        values = bids.value[self.cost < np.inf].tolist()
        self.bound: int = sum(values)
        self._unit = gcd(*values) or 1  # every welfare is a multiple of it
        # For a start, each bid wants all its room alike.
        self._entries.use[:] = room * (bids.duration / np.bincount(bid, room, len(bids.value)).clip(1))[bid]

    def improve(self, step: Step) -> None:
        columns, entries = self._columns, self._entries
        if self._has_reuse and self._steps % _STEPS_PER_SEARCH_FOR_CLIQUES == 0:
            self._cliques = renewed(
                self._cliques, self._crowds, entries.use, columns.chord_squared, self._random
            )
        if self._steps == 0:
            guess(entries, self._cliques)
            self._adjust(_LOOK, 1)
        self._adjust(Step(step.rate * (_HASTE_WITH_REUSE if self._has_reuse else 1), step.weight), self.batch)
        self._steps += self.batch

    def _adjust(self, step: Step, count: int) -> None:
        found = adjust(self._columns.bids, self._grid, self._entries, self._cliques, self.cost, step, count)
        if found < self.bound:
            self.bound = floor(found) // self._unit * self._unit
