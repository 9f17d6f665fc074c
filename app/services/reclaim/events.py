"""Telling each party what a reclaim did to a lease, and no more than it may know."""

from collections.abc import Sequence

from app.db.event_log import Event, EventType
from app.db.records import Document
from app.formats.times import format_intervals
from app.services.lease_events import event, events_for, part_of, whereabouts
from app.services.reclaim.fates import Fate
from app.services.shares import Share

_EVENTS = {"moved": EventType.LEASE_MOVED, "cut": EventType.LEASE_CUT, "revoked": EventType.LEASE_REVOKED}


def events_of(fate: Fate, reclaimer_id: str) -> list[Event]:
    found = fate.before

    def loss(visible: Sequence[Share]) -> Document:
        return {
            "reclaimed": format_intervals(found.lost),
            "refund": part_of(fate.borne, visible),
            "ref": found.bid.ref,
        }

    def describe(visible: Sequence[Share]) -> Document:
        return loss(visible) | whereabouts(visible) | {"slots": format_intervals(fate.slots)}

    told = events_for(_EVENTS[fate.outcome], found.lease, fate.block, describe)
    # A holder that the lease has left hears so once, and nothing of where it went.
    heard = {share.owner_id for share in fate.block}
    for share in found.block:
        if share.owner_id not in heard:
            heard.add(share.owner_id)
            told.append(
                event(EventType.LEASE_MOVED, found.lease, share, loss([share]))._replace(bidder_id=None)
            )
    # Which time a holder took back is not for the other holders. Where one of them shares the bidder's
    # event, it is hidden as the event is read.
    return [
        one
        if one.bidder_id or one.owner_id == reclaimer_id
        else one._replace(data={**(one.data or {}), "reclaimed": []})
        for one in told
    ]
