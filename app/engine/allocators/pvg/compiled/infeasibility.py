"""An infeasibility cache: it remembers which channels are full, so most losers are refused with no search.

A *cohort* is a few bids with one certain timeline and similar windows. When one of them does not fit a
channel, the cache notes how much time is idle there in all their windows together. Idle time can grow only
by what is released later, so the note plus all later releases is always an upper bound on it.
"""

from typing import NamedTuple

import numpy as np

from app.engine.allocators.pvg.compiled import params
from app.engine.kernels.jit import inner
from app.engine.kernels.timeline import Nodes
from app.engine.kernels.timeline_search import idle_between
from app.engine.model.arrays import NEVER, Ints


class InfeasibilityCache(NamedTuple):
    span: Ints  # A row for each cohort: the first start and the last end of its windows.
    idle: Ints  # By cohort and channel: the idle time that was noted, less `released` at that moment.
    released: Ints  # By channel: all the time that has been released so far.


def new_cache(timeline: Ints, start: Ints, end: Ints, channels: int) -> tuple[InfeasibilityCache, Ints]:
    """An empty cache for bids with these timelines and windows, and each bid's cohort."""
    family = timeline * 64 + np.frexp(end - start)[1]  # Windows are alike within a factor of two.
    order, cohort = np.lexsort((start, family)), np.empty_like(start)
    opens = (np.diff(family[order], prepend=-1) != 0) | (np.arange(len(order)) % params.COHORT_BIDS == 0)
    cohort[order], first = opens.cumsum() - 1, np.flatnonzero(opens)
    span = np.column_stack((start[order[first]], np.maximum.reduceat(end[order], first)))
    idle = np.full((len(first), channels), NEVER)
    return InfeasibilityCache(span, idle, np.zeros(channels, np.int64)), cohort


@inner
def idle_at_most(cache: InfeasibilityCache, cohort: int, channel: int) -> int:
    return int(cache.idle[cohort, channel] + cache.released[channel])


@inner
def note_idle(cache: InfeasibilityCache, cohort: int, channel: int, nodes: Nodes, root: int) -> None:
    idle = idle_between(nodes, root, cache.span[cohort, 0], cache.span[cohort, 1])
    cache.idle[cohort, channel] = idle - cache.released[channel]
