"""Checking the packages and alternatives among the bids of one request, sheet or scenario."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from app.errors import Fault
from app.formats.inputs import BidInput
from app.formats.names import name_key


def group_faults(bids: Sequence[BidInput], limit: int) -> Iterator[Fault]:
    """At most one fault for each label.

    Its `item` is a bid's position, and its field is one of that bid's.
    """
    for field, noun in (("all_of", "package"), ("one_of", "set of alternatives")):
        groups = defaultdict(list)
        for index, bid in enumerate(bids):
            if (label := getattr(bid, field)) is not None:
                groups[name_key(label)].append(index)
        for label, members in groups.items():
            if fault := _fault(bids, members, field, f"the {noun} {label!r}", limit):
                yield fault


def _fault(bids: Sequence[BidInput], members: list[int], field: str, group: str, limit: int) -> Fault | None:
    if len(members) > limit:
        cause = f"gives {group} {len(members):,} bids, and a group may have at most {limit:,}"
        return Fault(field, f"{cause}: split it into smaller groups", members[limit])
    first = bids[members[0]]
    for index in members[1:]:
        bid = bids[index]
        if name_key(bid.market) != name_key(first.market):
            cause = f"is {bid.market!r}, but {group} begins in market {first.market!r}"
            return Fault("market", f"{cause}: keep a group in one market, or use another label", index)
        if bid.labels[1] != first.labels[1]:
            return Fault(
                "one_of", f"differs within {group}: give all its bids the same one_of, or none", index
            )
        if bid.keep_open != first.keep_open:
            return Fault("keep_open", f"differs within {group}: set it on all its bids, or on none", index)
    return None
