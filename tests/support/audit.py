"""What must be true of the database at every moment, checked pair by pair without the broker's help.

It takes only the tables from the broker. Its distances and its arithmetic of time are its own.
"""

import unicodedata
from collections import Counter, defaultdict
from itertools import combinations, pairwise
from math import atan2, cos, hypot, radians, sin

from sqlalchemy import select

from app.db import tables
from app.db.tables.leasing import lease_parts
from app.db.tables.ledger import running_totals

EARTH_RADIUS_M = 6_371_008.8
ROUNDING_M = 0.001


def distance_m(one, other):
    """Vincenty's formula for a sphere, which none of the broker's three checks uses."""
    lat1, lat2, lon = radians(one.lat), radians(other.lat), radians(other.lon - one.lon)
    across = hypot(cos(lat2) * sin(lon), cos(lat1) * sin(lat2) - sin(lat1) * cos(lat2) * cos(lon))
    return EARTH_RADIUS_M * atan2(across, sin(lat1) * sin(lat2) + cos(lat1) * cos(lat2) * cos(lon))


def plain(name):
    return name and unicodedata.normalize("NFC", name.strip())


def may_share(one, other, market, sites):
    """Whether two bids may hold one channel at one time. `sites` are the rows of all conflict lists."""
    if market.conflict_list_id:
        listed = {plain(site.name): site for site in sites if site.list_id == market.conflict_list_id}
        a, b = (listed.get(plain(bid.site)) for bid in (one, other))
        return bool(a and b) and a.number not in (b.number, *b.rivals) and b.number not in a.rivals
    radii_m = [bid.radius_m or market.interference_radius_m for bid in (one, other)]
    if None in (*radii_m, one.lat, other.lat):
        return False
    return distance_m(one, other) >= sum(radii_m) - ROUNDING_M


def audit_lists(markets, sites):
    assert {site.list_id for site in sites} <= {m.conflict_list_id for m in markets}, "an old list was kept"
    pairs = {(site.list_id, site.number, rival) for site in sites for rival in site.rivals}
    assert pairs == {(list_id, b, a) for list_id, a, b in pairs}, "a pair is listed at only one end"


def audit_power(bid, market, channel):
    """Of a bid that is open, or has a live lease on this channel."""
    has_radius = bid.eirp_dbm is not None and market.propagation is not None
    assert (bid.radius_m is not None) == has_radius, "a radius does not follow the propagation"
    if channel and channel.max_eirp_dbm is not None:
        assert bid.eirp_dbm is not None, "a lease states no power on a channel that limits it"
        assert bid.eirp_dbm <= channel.max_eirp_dbm, "a lease has too much power"


def audit_block(lease, bid, block):
    assert all(low.high_hz == high.low_hz for low, high in pairwise(block)), "a block has a gap"
    widths = [share.high_hz - share.low_hz for share in block]
    wanted_hz = bid.contiguous_hz or 1
    assert sum(widths) - min(widths[0], widths[-1]) < wanted_hz <= sum(widths), "a block has the wrong width"
    money = sum(share.price for share in block), sum(share.refunded for share in block)
    assert money == (lease.price, lease.refunded), "the shares do not add up"
    assert sorted(s.owner_id for s in block if s.lowest) == sorted({s.owner_id for s in block})


def audit_groups(bids):
    packages, choices = defaultdict(list), defaultdict(list)
    for bid in bids:
        packages[bid.package_id or bid.id].append(bid)
    for first, *others in packages.values():
        state = {(bid.status, bid.round_id, bid.keep_open, bid.alternatives_id) for bid in (first, *others)}
        assert len(state) == 1, "a package is split"
        choices[first.alternatives_id or first.id].append(first.status)
    for statuses in choices.values():
        assert "won" not in statuses or statuses.count("won") + statuses.count("open") == 1, (
            "an alternative outlives the one that won"
        )


def audit_ledger(entries, balances, totals, events):
    """Any period's figures are the difference of two running totals, so those being right covers them all."""
    paid = {entry.id: entry.amount for entry in entries if entry.kind == "payment"}
    assert sum(entry.amount for entry in entries) == sum(paid.values()), "money has come from nowhere"
    told = [event.data["payment_id"] for event in events if event.type == "payment.recorded"]
    assert sorted(told) == sorted(paid), "a payment has no event of its own"
    sums, running = Counter(), {}
    for entry in sorted(entries, key=lambda entry: entry.at):
        book = entry.account_id, entry.market_id
        sums[*book, entry.kind] += entry.amount
        running[*book, entry.at] = [sums[*book, kind] for kind in ("charge", "earning", "refund", "payment")]
    stored = {(row.account_id, row.market_id, row.kind): row.amount for row in balances}
    assert dict(sums) == stored, "the balances are not the sums of the entries"
    assert running == {
        (row.account_id, row.market_id, row.at): [row.charges, row.earnings, row.refunds, row.payments]
        for row in totals
    }, "the running totals are not the sums of the entries"


def audit_lines(entries, leases, channels):
    for entry in (entry for entry in entries if entry.lease_id):
        assert entry.channels, "an entry names no channel"
        assert entry.start_s < entry.end_s, "an entry names no time"
        if entry.account_id != leases[entry.lease_id].bidder_id:
            own = {channel.name for channel in channels if channel.owner_id == entry.account_id}
            others = {channel.name for channel in channels} - own  # Its own may have been renamed since.
            assert others.isdisjoint(entry.channels), "a holder's entry names another's channel"


def audit(engine, now=0):
    """Give the time if a channel's limit on power has changed, since leases that had ended may exceed it."""
    with engine.connect().execution_options(isolation_level="REPEATABLE READ") as db:
        markets, channels, rounds, bids, leases = (
            {row.id: row for row in db.execute(select(table))}
            for table in (tables.markets, tables.channels, tables.rounds, tables.bids, tables.leases)
        )
        slots, shares, entries, balances, totals, events, sites = (
            db.execute(select(table)).all()
            for table in (
                tables.slots,
                tables.shares,
                tables.entries,
                tables.balances,
                running_totals,
                tables.events,
                tables.sites,
            )
        )
        parts = db.execute(select(lease_parts)).all()

    # A slot that had ended when its market's rule last changed was sold under another rule.
    current = [s for s in slots if s.end_s > markets[channels[s.channel_id].market_id].radius_since]
    for a, b in combinations(current, 2):
        if a.channel_id == b.channel_id and a.start_s < b.end_s and b.start_s < a.end_s:
            users = (bids[leases[slot.lease_id].bid_id] for slot in (a, b))
            market = markets[channels[a.channel_id].market_id]
            assert may_share(*users, market, sites), "rivals hold one channel at one time"
    for slot in current:
        bid = bids[leases[slot.lease_id].bid_id]
        assert (slot.radius_m, slot.site) == (bid.radius_m, plain(bid.site)), "a slot differs from its bid"
        audit_power(bid, markets[bid.market_id], channels[slot.channel_id] if slot.end_s > now else None)
    for bid in bids.values():
        if bid.status == "open":
            audit_power(bid, markets[bid.market_id], None)
    audit_lists(markets.values(), sites)

    for lease in leases.values():
        bid = bids[lease.bid_id]
        block = sorted((share for share in shares if share.lease_id == lease.id), key=lambda s: s.low_hz)
        audit_block(lease, bid, block)
        mine = [slot for slot in slots if slot.lease_id == lease.id and not slot.clearing]
        held = sorted({(slot.start_s, slot.end_s) for slot in mine})
        assert len(mine) == len(held) * len(block), "a lease lacks a slot on one of its channels"
        for share in block:
            channel = channels[share.channel_id]
            assert share.owner_id == channel.owner_id
            for start, end in held:
                offered = channel.availability
                assert any(a <= start and end <= b for a, b in offered), (
                    "a lease has time that is not on offer"
                )
                assert bid.start_s <= start < end <= bid.end_s, "a lease has time outside its bid's window"
        held_s = sum(end - start for start, end in held)
        if sold := [part for part in parts if part.lease_id == lease.id]:  # it was extended
            left = sum(part.held_s for part in sold), sum(sum(part.paid) for part in sold)
            assert left == (held_s, lease.price - lease.refunded), "the parts do not add up"
            rising = sorted((one for one in shares if one.lease_id == lease.id), key=lambda one: one.low_hz)
            by_channel = list(map(sum, zip(*(part.paid for part in sold), strict=True)))
            assert by_channel == [one.price - one.refunded for one in rising], "parts and shares differ"
        elif lease.status != "relinquished":  # each refund is rounded up by less than a millionth
            assert 0 <= lease.price * held_s / bid.duration_s - (lease.price - lease.refunded) < 50
        owed = Counter()
        for entry in (entry for entry in entries if entry.lease_id == lease.id):
            owed[entry.account_id] += entry.amount
        owed[lease.bidder_id] += lease.price - lease.refunded
        for share in block:
            owed[share.owner_id] -= share.price - share.refunded
        assert not any(owed.values()), "the ledger disagrees with a lease's shares"

    audit_groups(bids.values())
    audit_ledger(entries, balances, totals, events)
    audit_lines(entries, leases, channels.values())

    won = sorted(bid.id for bid in bids.values() if bid.status == "won")
    assert won == sorted(lease.bid_id for lease in leases.values())
    assert won == sorted(event.bid_id for event in events if event.type == "bid.won" and event.bidder_id)
    granted = Counter(lease.round_id for lease in leases.values() if lease.round_id)
    assert granted == Counter(
        {r.id: r.winners for r in rounds.values() if r.status == "completed" and not r.dry_run}
    )
    assert all(rounds[bid.round_id].status == "completed" for bid in bids.values() if bid.round_id)
    return slots
