"""Telling a lease's bidder and its holders what happened to it. A holder hears only of its own channels."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from app.db.event_log import Event, EventType
from app.db.records import Document
from app.formats.money import format_money
from app.services.leases import LeaseRow
from app.services.ledger import ByHolder
from app.services.shares import Share


def events_for(
    kind: EventType, lease: LeaseRow, block: Sequence[Share], describe: Callable[[Sequence[Share]], Document]
) -> list[Event]:
    """One event for bidder and holder alike or, if the block has several holders, one for each party.

    `describe` gives an event's data, from the shares that its reader may see.
    """
    by_holder = defaultdict(list)
    for share in block:
        by_holder[share.owner_id].append(share)
    whole = event(kind, lease, block[0], describe(block))
    if len(by_holder) == 1:
        return [whole]
    parts = (event(kind, lease, own[0], describe(own))._replace(bidder_id=None) for own in by_holder.values())
    return [whole._replace(owner_id=None), *parts]


def event(kind: EventType, lease: LeaseRow, lowest: Share, data: Document) -> Event:
    return Event(
        kind,
        lease.market_id,
        lease.bidder_id,
        lowest.owner_id,
        lease.round_id,
        lease.bid_id,
        lease.id,
        lowest.channel_id,
        data,
    )


def whereabouts(block: Sequence[Share]) -> Document:
    return {
        "channel": block[0].channel,
        "channels": [share.channel for share in block],
        "channel_ids": [share.channel_id for share in block],
        "low_hz": block[0].low_hz,
        "high_hz": block[-1].high_hz,
    }


def part_of(amounts: ByHolder, visible: Sequence[Share]) -> str:
    """The sum of the amounts of these shares' holders, as an event writes it."""
    return format_money(sum(amounts.get(holder, 0) for holder in {share.owner_id for share in visible}))
