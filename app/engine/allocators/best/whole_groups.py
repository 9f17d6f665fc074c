"""Keeping groups whole when a market is decomposed.

Subproblems are searched apart from each other. So only one of them may decide on a group, and it must hold
all of the group's winning package, if there is one.
"""

import numpy as np

from app.engine.allocators.best.subproblem import Subproblem
from app.engine.feasibility.bid_columns import BidColumns
from app.engine.feasibility.slots import Slots
from app.engine.model.arrays import Flags, Ints


class WholeGroups:
    def __init__(self, bids: BidColumns, won: Slots) -> None:
        self._bids, self._members = bids, bids.by_package(np.ones_like(bids.package))
        self._slots = np.bincount(won.user, minlength=len(bids.package))
        self._claimed = np.zeros(len(bids.package), np.bool_)  # By group.
        # By bid: whether its group has a winner.
        self.served: Flags = np.isin(bids.group, bids.group[won.user])

    def movable(self, part: Subproblem) -> Ints:
        """The bids that this subproblem may decide on, by group and then by package."""
        bids: Ints = part.bids
        group, package = self._bids.group, self._bids.package
        bids = bids[(_counts(bids, part.slots.user) == self._slots[bids]) & ~self._claimed[group[bids]]]
        bids = bids[_counts(package[bids], package[bids]) == self._members[bids]]
        bids = bids[~self.served[bids] | np.isin(group[bids], group[bids[self._slots[bids] > 0]])]
        in_order: Ints = bids[np.lexsort((self._bids.end[bids], package[bids], group[bids]))]
        return in_order

    def claim(self, bids: Ints) -> None:
        self._claimed[self._bids.group[bids]] = True


def _counts(numbers: Ints, among: Ints) -> Ints:
    """How often each of the numbers occurs among the others."""
    among = np.sort(among)
    return np.searchsorted(among, numbers, "right") - np.searchsorted(among, numbers)
