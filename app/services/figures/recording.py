"""What a round leaves behind for the figures, in the transaction that stores it.

It is noted at once, since reserves, leases and their prices can all change afterwards.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping

from sqlalchemy import select, text

from app.db.arrays import array_literal
from app.db.connections import copy_rows
from app.db.tables.figures import open_near_misses, round_prices
from app.engine.model.problem import HOUR_S
from app.engine.model.result import Reason, Result
from app.services.bids import BidStatus
from app.services.context import Transaction
from app.services.figures.disclosure import day_of
from app.services.rounds.load import Loaded

_MHZ = 1_000_000
# These say that the bid met a reserve in this round, or that its bidder was served.
_NOT_FOR_A_RESERVE = {Reason.OUTBID, Reason.ALREADY_LEASED, Reason.ALTERNATIVE_WON}

_COUNT = text("""
    INSERT INTO reserve_losses (channel_id, account_id, bids, day)
    SELECT *, :day FROM unnest(CAST(:channels AS uuid[]), CAST(:accounts AS uuid[]), CAST(:bids AS bigint[]))
    ON CONFLICT (channel_id, day, account_id) DO UPDATE SET bids = reserve_losses.bids + excluded.bids
""")
_KEEP = text("""
    INSERT INTO open_near_misses VALUES (:market, CAST(:groups AS uuid[]), CAST(:channels AS uuid[]))
    ON CONFLICT (market_id) DO UPDATE SET group_ids = excluded.group_ids, channel_ids = excluded.channel_ids
""")


def record_round(
    tx: Transaction,
    round_id: str,
    loaded: Loaded,
    result: Result,
    near_misses: Mapping[int, int],
    statuses: Mapping[int, BidStatus],
) -> None:
    """`statuses` are those of the losers after this round. The caller holds the market's lock."""
    day = day_of(tx.now())
    if paid := _unit_prices(loaded, result):
        rows = (
            (loaded.market.id, day, round_id, account, array_literal(prices))
            for account, prices in paid.items()
        )
        copy_rows(tx.db, round_prices, ("market_id", "day", "round_id", "account_id", "prices"), rows)
    _record_near_misses(tx, day, loaded, result, near_misses, statuses)


def _unit_prices(loaded: Loaded, result: Result) -> dict[str, list[float]]:
    channels, bids, paid = loaded.problem.channels, loaded.problem.bids, defaultdict(list)
    for (j, block, _), price in zip(result.awards, result.prices, strict=True):
        width_hz = channels[block[-1]].high_hz - channels[block[0]].low_hz
        paid[loaded.entrants[j].account_id].append(price * _MHZ * HOUR_S / (width_hz * bids[j].duration))
    return paid


def _record_near_misses(
    tx: Transaction,
    day: int,
    loaded: Loaded,
    result: Result,
    near_misses: Mapping[int, int],
    statuses: Mapping[int, BidStatus],
) -> None:
    """A near miss is counted once, when the last bid of its group closes as lost.

    Until then it is carried from round to round, because its last rounds may find only that its time has
    passed. It is dropped once it meets a reserve. Each round takes all the open bids, so one that is missing
    has been withdrawn.
    """
    market_id, bids, entrants = loaded.market.id, loaded.problem.bids, loaded.entrants
    kept = tx.db.execute(select(open_near_misses).where(open_near_misses.c.market_id == market_id)).first()
    before: dict[str, str] = dict(zip(kept.group_ids, kept.channel_ids, strict=True)) if kept else {}
    if not (before or near_misses):
        return
    group_of = {j: bids[j].one_of or bids[j].all_of or entrants[j].bid_id for j in result.losers}
    cured = {group_of[j] for j, reason in result.losers.items() if reason in _NOT_FOR_A_RESERVE}
    missed = {group: channel_id for group, channel_id in before.items() if group not in cured}
    missed |= {group_of[j]: loaded.supply.channel_ids[channel] for j, channel in near_misses.items()}
    bidders = {group: entrants[j].account_id for j, group in group_of.items() if group in missed}
    still_open = {group for j, group in group_of.items() if statuses[j] is BidStatus.OPEN}

    counts = Counter((missed[group], bidder) for group, bidder in bidders.items() if group not in still_open)
    if counts:
        channel_ids, account_ids = zip(*counts, strict=True)
        columns = {"channels": channel_ids, "accounts": account_ids, "bids": counts.values()}
        tx.db.execute(
            _COUNT, {"day": day} | {name: array_literal(values) for name, values in columns.items()}
        )
    if (after := {group: missed[group] for group in bidders if group in still_open}) != before:
        tx.db.execute(
            _KEEP,
            {"market": market_id, "groups": array_literal(after), "channels": array_literal(after.values())},
        )
