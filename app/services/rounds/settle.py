"""What becomes of each of a round's bids, and writing that to them."""

from itertools import product

import orjson
from sqlalchemy import text

from app.db.records import Document
from app.engine.model.result import Reason, Result
from app.services.bids import BidStatus
from app.services.context import Transaction
from app.services.rounds.load import Loaded

# A bid's fate is sent as one byte, which is its number here.
_FATES = [(BidStatus.WON, None), *product((BidStatus.LOST, BidStatus.OPEN), Reason)]
_NUMBERS = {fate: number for number, fate in enumerate(_FATES)}

# One pass over the market's open bids, in which `width_bucket` finds each among the round's by bisection.
# That visits every index in order, with no join for the planner to get wrong. Later bids are not found.
_SETTLE = text("""
    UPDATE bids SET
        status = (CAST(:statuses AS text[]))
            [1 + get_byte(:fates, width_bucket(position, CAST(:positions AS bigint[])) - 1)],
        reason = (CAST(:reasons AS text[]))
            [1 + get_byte(:fates, width_bucket(position, CAST(:positions AS bigint[])) - 1)],
        round_id = :round_id
    WHERE market_id = :market_id AND status = 'open'
      AND position = (CAST(:positions AS bigint[]))[width_bucket(position, CAST(:positions AS bigint[]))]
""")


def loser_statuses(loaded: Loaded, result: Result, now: int) -> dict[int, BidStatus]:
    """Which losers stay open. A package stays whole or closes whole, and alternatives close once one has won.

    Time is judged by the clock, not by the reason: a bid that began too soon for this round may suit a
    quicker one.
    """
    terms, entrants, losers = loaded.problem.bids, loaded.entrants, result.losers
    asked = [j for j in losers if entrants[j].keep_open]
    too_late = {j for j in asked if terms[j].end - now < terms[j].duration}
    hopeless = {terms[j].all_of for j in too_late} - {None}
    served = {terms[award.bid].one_of for award in result.awards} - {None}
    kept = (
        j
        for j in asked
        if j not in too_late and terms[j].all_of not in hopeless and terms[j].one_of not in served
    )
    statuses = dict.fromkeys(losers, BidStatus.LOST)
    statuses.update(dict.fromkeys(kept, BidStatus.OPEN))
    return statuses


def settlement(round_id: str, loaded: Loaded, result: Result, statuses: dict[int, BidStatus]) -> Document:
    """What `settle_bids` takes."""
    fates = bytearray([_NUMBERS[BidStatus.WON, None]]) * len(loaded.entrants)
    for j, reason in result.losers.items():
        fates[j] = _NUMBERS[statuses[j], reason]
    return {
        "round_id": round_id,
        "market_id": loaded.market.id,
        # An array literal binds far faster than a list.
        "positions": "{" + orjson.dumps(loaded.positions)[1:-1].decode() + "}",
        "fates": fates,
        "statuses": [status.value for status, _ in _FATES],
        "reasons": [reason and reason.value for _, reason in _FATES],
    }


def settle_bids(tx: Transaction, settled: Document) -> None:
    """The caller holds the market's lock."""
    tx.db.execute(_SETTLE, settled)
