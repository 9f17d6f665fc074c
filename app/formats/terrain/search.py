"""Judging every pair of sites."""

from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from app.formats.terrain.ground import Ground
from app.formats.terrain.profiles import profile_between
from app.formats.terrain.tiles import Corner
from app.processes import map_unordered
from app.propagation.great_circle import waypoints
from app.propagation.longley_rice import OutsideModel
from app.propagation.sites import Indices, Pairs, Site

PATHS_A_TASK = 250  # about a tenth of a second
PATHS_WORTH_A_PROCESS = 1000  # fewer take less time than it does to start one
_STEPS_TO_FIND_TILES = 32


class Doubt(Enum):
    BRIDGED_VOID = auto()
    OUTSIDE_MODEL = auto()


class Conflicts(NamedTuple):
    sites: list[Site]
    pairs: Indices  # a row for each conflict, with the indices of its two sites
    near: int  # how many of them are too near for terrain to count
    paths: int  # how many pairs were judged over the terrain
    doubts: Counter[Doubt]  # how many of those paths had each


class _Judged(NamedTuple):
    pairs: Indices
    paths: int
    doubts: Counter[Doubt]


class Search:
    def __init__(self, pairs: Pairs, ground: Ground) -> None:
        """Refuse missing and damaged tiles before the long work starts, and name all that are missing.

        This looks at a few points of each path. A tile whose corner falls between them is refused later.
        """
        self._pairs, self._ground = pairs, ground
        self.paths = 0
        needed: set[Corner] = set()
        for start, ends in self._tasks():
            self.paths += len(ends)
            needed |= ground.tiles_under(
                *waypoints(pairs.places[start], pairs.places[ends], _STEPS_TO_FIND_TILES)
            )
        ground.require(needed)

    def processes(self, cores: int) -> int:
        return max(min(cores, self.paths // PATHS_WORTH_A_PROCESS), 1)

    def run(self, cores: int, advance: Callable[[int], None] = lambda paths: None) -> Conflicts:
        """`advance` is told how many more paths are done."""
        sites = self._pairs.sites
        found = [_rows(start, self._pairs.receivers(start)[0]) for start in range(len(sites))]
        near, doubts = sum(map(len, found)), Counter[Doubt]()
        with closing(self._judge_all(self.processes(cores))) as results:
            for judged in results:
                found.append(judged.pairs)
                doubts += judged.doubts
                advance(judged.paths)
        return Conflicts(sites, np.concatenate(found), near, self.paths, doubts)

    def _tasks(self) -> Iterator[tuple[int, Indices]]:
        for start in range(len(self._pairs.sites)):
            _, ends = self._pairs.receivers(start)
            for first in range(0, len(ends), PATHS_A_TASK):
                yield start, ends[first : first + PATHS_A_TASK]

    def _judge_all(self, processes: int) -> Generator[_Judged, None, None]:
        if processes == 1:
            yield from map(self._judge, self._tasks())
        else:
            yield from map_unordered(self._judge, self._tasks(), processes)

    def _judge(self, task: tuple[int, Indices]) -> _Judged:
        start, ends = task
        sites, criterion = self._pairs.sites, self._pairs.criterion
        rivals, doubts = [], Counter[Doubt]()
        for end in ends.tolist():
            profile = profile_between(self._ground, self._pairs, start, end)
            doubts[Doubt.BRIDGED_VOID] += profile.bridged
            try:
                conflict = criterion.is_met_over(profile.ground_m, profile.step_m, sites[start], sites[end])
            except OutsideModel:
                conflict = True  # as in free space, or the pair would have been skipped
                doubts[Doubt.OUTSIDE_MODEL] += 1
            if conflict:
                rivals.append(end)
        return _Judged(_rows(start, np.array(rivals, np.intp)), len(ends), doubts)


def _rows(start: int, ends: Indices) -> Indices:
    return np.column_stack([np.full_like(ends, start), ends])
