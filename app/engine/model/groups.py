"""Packages and alternatives: the XOR-of-AND bidding language of combinatorial auctions.

A *package* wins whole or not at all. A bid that is in no package counts as a package of one. A *group* is a
set of packages of which at most one wins. A package that has no alternatives counts as a group of one.
"""

from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from app.engine.model.problem import Bid

# No group may be larger, so that the total of its values stays below 2**61.
MAX_GROUP = 2000


class Package(NamedTuple):
    members: tuple[int, ...]  # In the order in which they are placed: by the end of their windows.
    group: int  # The group's first bid.
    value: int


def are_labelled(bids: Sequence[Bid]) -> bool:
    return any(map(attrgetter("all_of"), bids)) or any(map(attrgetter("one_of"), bids))


def leaders(bids: Sequence[Bid]) -> tuple[list[int], list[int]]:
    """For each bid, the first bid of its package, and the first of its group."""
    package, group = list(range(len(bids))), list(range(len(bids)))
    packages: dict[str, int] = {}
    groups: dict[str, int] = {}
    for j in [j for j, bid in enumerate(bids) if bid.all_of is not None or bid.one_of is not None]:
        all_of, one_of = bids[j].all_of, bids[j].one_of
        package[j] = j if all_of is None else packages.setdefault(all_of, j)
        group[j] = group[package[j]] if package[j] < j or one_of is None else groups.setdefault(one_of, j)
    return package, group


def packages_of(bids: Sequence[Bid]) -> list[Package]:
    """In the order of their first bids' submission."""
    (package, group), members = leaders(bids), defaultdict(list)
    for j, first in enumerate(package):
        members[first].append(j)
    return [
        Package(
            tuple(sorted(ours, key=lambda j: bids[j].end)), group[first], sum(bids[j].value for j in ours)
        )
        for first, ours in members.items()
    ]
