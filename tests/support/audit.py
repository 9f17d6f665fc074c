"""What must be true of the database at every moment, checked pair by pair without the broker's help.

It takes only the tables from the broker. Its distances and its arithmetic of time are its own.
"""

from collections import Counter
from itertools import combinations
from math import atan2, cos, hypot, radians, sin

from sqlalchemy import select

from app.db import tables

EARTH_RADIUS_M = 6_371_008.8
ROUNDING_M = 0.001


def distance_m(one, other):
    """Vincenty's formula for a sphere, which none of the broker's three checks uses."""
    lat1, lat2, lon = radians(one.lat), radians(other.lat), radians(other.lon - one.lon)
    across = hypot(cos(lat2) * sin(lon), cos(lat1) * sin(lat2) - sin(lat1) * cos(lat2) * cos(lon))
    return EARTH_RADIUS_M * atan2(across, sin(lat1) * sin(lat2) + cos(lat1) * cos(lat2) * cos(lon))


def may_share(one, other, radius_m):
    if radius_m is None or one.lat is None or other.lat is None:
        return False
    return distance_m(one, other) >= 2 * radius_m - ROUNDING_M


def audit(engine):
    with engine.connect().execution_options(isolation_level="REPEATABLE READ") as db:
        markets, channels, rounds, bids, leases = (
            {row.id: row for row in db.execute(select(table))}
            for table in (tables.markets, tables.channels, tables.rounds, tables.bids, tables.leases)
        )
        slots, entries, balances, events = (
            db.execute(select(table)).all()
            for table in (tables.slots, tables.entries, tables.balances, tables.events)
        )

    for a, b in combinations(slots, 2):
        if a.channel_id == b.channel_id and a.start_s < b.end_s and b.start_s < a.end_s:
            radius_m = markets[channels[a.channel_id].market_id].interference_radius_m
            places = (bids[leases[slot.lease_id].bid_id] for slot in (a, b))
            assert may_share(*places, radius_m), "rivals hold one channel at one time"

    for lease in leases.values():
        bid = bids[lease.bid_id]
        held = sorted((s.start_s, s.end_s) for s in slots if s.lease_id == lease.id and not s.clearing)
        for start, end in held:
            offered = channels[lease.channel_id].availability
            assert any(a <= start and end <= b for a, b in offered), "a lease has time that is not on offer"
            assert bid.start_s <= start < end <= bid.end_s, "a lease has time outside its bid's window"
        assert lease.owner_id == channels[lease.channel_id].owner_id
        if lease.status != "relinquished":  # each refund is rounded up by less than a millionth
            held_s = sum(end - start for start, end in held)
            assert 0 <= lease.price * held_s / bid.duration_s - (lease.price - lease.refunded) < 50
        owed = Counter()
        for entry in (entry for entry in entries if entry.lease_id == lease.id):
            owed[entry.account_id] += entry.amount
        owed[lease.bidder_id] += lease.price - lease.refunded
        owed[lease.owner_id] -= lease.price - lease.refunded
        assert not any(owed.values())

    sums = Counter()
    for entry in entries:
        sums[entry.account_id, entry.market_id, entry.kind] += entry.amount
    assert dict(sums) == {(row.account_id, row.market_id, row.kind): row.amount for row in balances}

    won = sorted(bid.id for bid in bids.values() if bid.status == "won")
    assert won == sorted(lease.bid_id for lease in leases.values())
    assert won == sorted(event.bid_id for event in events if event.type == "bid.won")
    granted = Counter(lease.round_id for lease in leases.values())
    assert granted == Counter(
        {r.id: r.winners for r in rounds.values() if r.status == "completed" and not r.dry_run}
    )
    assert all(rounds[bid.round_id].status == "completed" for bid in bids.values() if bid.round_id)
    return slots
