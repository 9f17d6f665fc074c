"""Which bids a running round has taken. Those, and no others, are `in_round` and cannot change.

A round reads the open bids in one statement, so it sees each batch whole or not at all. It then records
exactly what it read, as a bitmap of the bids' positions. The highest position would not be enough: a bid
draws its position before it is committed, so a slow batch can turn up later among positions that the round
has passed.

No bid is written and no bidder waits. A million bids in a row make a thousand blocks of the bitmap.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable

from sqlalchemy import Integer, Text, cast, delete, func, select

from app.db.connections import copy_rows
from app.db.tables import BID_IS_OPEN, POSITIONS_PER_BLOCK, bids, rounds, taken_bids
from app.services.context import Transaction

_SET = ord("1")

BID_IS_TAKEN = BID_IS_OPEN & (
    select(rounds.c.id)
    .join(taken_bids)
    .where(
        rounds.c.market_id == bids.c.market_id,
        rounds.c.status == "running",
        taken_bids.c.block == bids.c.position // POSITIONS_PER_BLOCK,
        func.get_bit(taken_bids.c.bits, cast(bids.c.position % POSITIONS_PER_BLOCK, Integer)) == 1,
    )
    .scalar_subquery()
    .is_not(None)
)


def record(tx: Transaction, round_id: str, positions: Iterable[int]) -> None:
    blocks = _empty_blocks()
    for position in positions:
        blocks[position // POSITIONS_PER_BLOCK][position % POSITIONS_PER_BLOCK] = _SET
    rows = ((round_id, block, bits.decode()) for block, bits in blocks.items())
    copy_rows(tx.db, taken_bids, ("round_id", "block", "bits"), rows)


def recall(tx: Transaction, round_id: str) -> Callable[[int], bool]:
    """A test of whether the round took the bid at a position."""
    stored = select(taken_bids.c.block, cast(taken_bids.c.bits, Text)).filter_by(round_id=round_id)
    blocks = _empty_blocks()
    blocks.update((block, bytearray(bits, "ascii")) for block, bits in tx.db.execute(stored))
    return lambda position: blocks[position // POSITIONS_PER_BLOCK][position % POSITIONS_PER_BLOCK] == _SET


def forget(tx: Transaction, round_id: str) -> None:
    """Call this when the round ends."""
    tx.db.execute(delete(taken_bids).filter_by(round_id=round_id))


def _empty_blocks() -> defaultdict[int, bytearray]:
    """Blocks by number, each written as PostgreSQL writes a bit string: one digit for each bit."""
    return defaultdict(lambda: bytearray(b"0" * POSITIONS_PER_BLOCK))
