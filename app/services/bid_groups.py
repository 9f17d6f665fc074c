"""Packages and alternatives as they are stored. A label joins bids of one request, and no others."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Literal

from app.config import Settings
from app.errors import Fault, Invalid
from app.formats.groups import group_faults
from app.formats.inputs import BidInput
from app.formats.names import name_key

Label = Literal["all_of", "one_of"]


class Groups:
    """The groups of one request, each as the positions of its bids. A label on one bid alone makes none.

    Labels that look alike are one label, so each is changed to the spelling that it had first.
    """

    def __init__(self, batch: Sequence[BidInput]) -> None:
        self._batch = batch
        self._members: dict[Label, list[list[int]]] = {
            "all_of": _join(batch, "all_of"),
            "one_of": _join(batch, "one_of"),
        }

    def check(
        self, settings: Settings, market_ids: Mapping[str, int | None], locate: Callable[[Fault], Fault]
    ) -> None:
        """`locate` turns a fault about a bid's field into one that says where the bid is in the request."""
        groups = [(label, members) for label, found in self._members.items() for members in found]
        if not groups:
            return
        limit = settings.limit("max_group", "bids")
        if too_large := [
            Fault(
                label, f"joins more than {limit}; split them into smaller groups", members[settings.max_group]
            )
            for label, members in groups
            if len(members) > settings.max_group
        ]:
            raise Invalid.of(*map(locate, too_large), code="over_limit")
        # The names do not tell in every case, since a database may hold two markets whose names look alike.
        faults = list(group_faults(self._batch, settings.max_group)) or [
            Fault(label, "joins bids of several markets; keep a group in one market", members[0])
            for label, members in groups
            if len({market_ids[self._batch[index].market] for index in members}) > 1
        ]
        if faults:
            raise Invalid.of(*map(locate, faults))

    def ids(self, label: Label, bid_ids: Sequence[str]) -> list[str | None]:
        """For each bid, the id of its group: that of the group's first bid."""
        found: list[str | None] = [None] * len(bid_ids)
        for members in self._members[label]:
            for index in members:
                found[index] = bid_ids[members[0]]
        return found


def _join(batch: Sequence[BidInput], label: Label) -> list[list[int]]:
    members: defaultdict[str, list[int]] = defaultdict(list)
    for index, bid in enumerate(batch):
        if (written := getattr(bid, label)) is not None:
            group = members[name_key(written)]
            group.append(index)
            if written != (first := getattr(batch[group[0]], label)):
                setattr(bid, label, first)
    return [group for group in members.values() if len(group) > 1]
