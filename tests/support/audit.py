"""What must be true of the database at every moment, checked pair by pair without the broker's help."""

from collections import Counter
from itertools import combinations

from sqlalchemy import select

from app.db import tables
from app.engine.interference import are_rivals
from app.engine.intervals import length, subtract
from app.engine.problem import Location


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
            assert not are_rivals(
                *(None if p.lat is None else Location(p.lat, p.lon) for p in places), radius_m
            )

    for lease in leases.values():
        bid = bids[lease.bid_id]
        held = sorted((s.start_s, s.end_s) for s in slots if s.lease_id == lease.id and not s.clearing)
        assert subtract(held, channels[lease.channel_id].availability) == ()
        assert subtract(held, [(bid.start_s, bid.end_s)]) == ()
        assert lease.owner_id == channels[lease.channel_id].owner_id
        if lease.status != "relinquished":  # each refund is rounded up by less than a millionth
            assert 0 <= lease.price * length(held) / bid.duration_s - (lease.price - lease.refunded) < 50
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
