"""Splitting a market into parts that cannot affect each other.

Two bids are linked when they are rivals, their windows overlap and some channel could serve either. Joining
too much is harmless, so where looking closer would take quadratic time, bids are joined unseen.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import sqrt

import numpy as np
from scipy.spatial import KDTree

from app.engine.columns import BidColumns, Ints, bid_columns, channel_conditions
from app.engine.interference import are_rivals, rival_chord
from app.engine.intervals import Timetable
from app.engine.problem import Location, Problem

_SITES_COMPARED = 64


def candidates(problem: Problem) -> Iterator[Ints]:
    """For each channel, the eligible bids that have at least their duration available in their window."""
    bids = bid_columns(problem)
    for channel, conditions in zip(problem.channels, channel_conditions(problem, bids), strict=True):
        eligible = np.flatnonzero(np.logical_and.reduce([bids.duration > 0, *conditions.values()]))
        until_start, until_end = (
            time_before(channel.availability, times[eligible]) for times in (bids.start, bids.end)
        )
        yield eligible[until_end - until_start >= bids.duration[eligible]]


def time_before(timetable: Timetable, times: Ints) -> Ints:
    """How much of the timetable lies before each of the times."""
    starts, ends = np.array([(-1, -1), *timetable], np.int64).T
    piece = np.searchsorted(starts, times, side="right") - 1
    before: Ints = (ends - starts).cumsum()[piece] - np.maximum(ends[piece] - times, 0)
    return before


def components(problem: Problem, by_channel: Sequence[Ints]) -> list[list[int]]:
    """The bids of each part, in order, given the `candidates`. A bid with no channel is in no part."""
    bids = bid_columns(problem)
    groups, cubes = _Groups(len(problem.bids)), _Cubes(problem, bids)
    served = np.zeros(len(problem.bids), np.bool_)
    for members in {members.tobytes(): members for members in by_channel}.values():
        served[members] = True
        _sweep(problem, members[np.argsort(bids.start[members])].tolist(), cubes, groups)
    parts = defaultdict(list)
    for j in np.flatnonzero(served).tolist():
        parts[groups.leader(j)].append(j)
    return list(parts.values())


class _Groups:
    def __init__(self, size: int) -> None:
        self._parent = list(range(size))

    def leader(self, j: int) -> int:
        parent = self._parent
        while parent[j] != j:
            parent[j] = parent[parent[j]]
            j = parent[j]
        return j

    def join(self, j: int, k: int) -> None:
        self._parent[self.leader(j)] = self.leader(k)


class _Cubes:
    """Space cut so finely that the bids in one cube are all rivals. Cube -1 holds everybody's rivals."""

    def __init__(self, problem: Problem, bids: BidColumns) -> None:
        home = np.full(len(problem.bids), -1)
        self.around: list[list[int]] = []
        if problem.radius_m is not None and bids.located.any():
            side = rival_chord(problem.radius_m) / sqrt(3)
            corners, home[bids.located] = np.unique(
                np.floor(bids.point[bids.located] / side), axis=0, return_inverse=True
            )
            self.around = list(KDTree(corners).query_ball_point(corners, 2.5, p=np.inf))
        self.home: list[int] = home.tolist()


def _sweep(problem: Problem, by_start: Iterable[int], cubes: _Cubes, groups: _Groups) -> None:
    """Join the linked bids of one channel. The open windows of a cube overlap, so they are one group."""
    bids = problem.bids
    last: dict[int, int] = {}  # in each cube, the bid whose window closes last
    sites: defaultdict[int, dict[Location | None, int]] = defaultdict(dict)  # and when each site's closes
    unmet: list[int] = []  # bids that no rival of everybody has met, and the last-closing of those one has
    for j in by_start:
        bid, home = bids[j], cubes.home[j]
        if home < 0:
            unmet = [k for k in unmet if bids[k].end > bid.start]
            for k in unmet:
                groups.join(j, k)
            unmet = [max([j, *unmet], key=lambda k: bids[k].end)]
        else:
            unmet.append(j)
            for cube in (-1, *cubes.around[home]):
                if cube not in last or bids[k := last[cube]].end <= bid.start:
                    continue
                if groups.leader(j) != groups.leader(k) and (
                    cube in (-1, home) or _may_reach(problem, j, sites[cube])
                ):
                    groups.join(j, k)
            sites[home][bid.location] = max(bid.end, sites[home].get(bid.location, 0))
        if home not in last or bids[last[home]].end < bid.end:
            last[home] = j


def _may_reach(problem: Problem, j: int, sites: dict[Location | None, int]) -> bool:
    bid, closed, reaches = problem.bids[j], [], False
    for count, (site, end) in enumerate(sites.items()):
        if end <= bid.start:
            closed.append(site)
        elif count - len(closed) >= _SITES_COMPARED or are_rivals(bid.location, site, problem.radius_m):
            reaches = True
            break
    for site in closed:
        del sites[site]
    return reaches
