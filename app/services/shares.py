"""A lease's channels, and how its money is divided among them and so among their holders.

Each channel earns its reserve, and a part of the rest of the price by its width. The parts always add up
to the whole, to the millionth. `lease_parts` says who bears a refund.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from operator import attrgetter
from typing import NamedTuple

from sqlalchemy import bindparam, delete, select, update

from app.db import bulk
from app.db.ids import among
from app.db.tables import channels, shares
from app.engine.feasibility.eligibility import reserve_price
from app.engine.model.problem import Block
from app.services.context import Transaction
from app.services.supply import Supply

_COLUMNS = ("lease_id", "channel_id", "owner_id", "low_hz", "high_hz", "price", "refunded")
_stored = attrgetter(*_COLUMNS)
_UPDATE_ONE = update(shares).where(
    shares.c.lease_id == bindparam("lease"), shares.c.channel_id == bindparam("channel")
)


class Share(NamedTuple):
    """One channel of a lease. A lease's shares are listed in rising frequency."""

    lease_id: str
    channel_id: str
    channel: str
    owner_id: str
    low_hz: int
    high_hz: int
    price: int
    refunded: int

    @property
    def earned(self) -> int:
        return self.price - self.refunded


def apportion(amount: int, weights: Sequence[int], holders: Sequence[str]) -> list[int]:
    """Whole parts of the amount, in proportion to the weights, that add up to it.

    It is the running total that is rounded, and each holder's parts are taken in a row. So a holder's sum,
    like each part, is less than one away from its exact value, and equals it whenever that is whole.
    """
    parts, total, weight_so_far, given = [0] * len(weights), sum(weights) or 1, 0, 0
    turn = {holder: number for number, holder in enumerate(dict.fromkeys(holders))}
    for index in sorted(range(len(weights)), key=lambda index: turn[holders[index]]):
        weight_so_far += weights[index]
        parts[index] = amount * weight_so_far // total - given
        given += parts[index]
    return parts


def divide(
    lease_id: str, supply: Supply, block: Block, duration: int, price: int, refunded: int = 0
) -> list[Share]:
    """The shares of a lease that comes to a block. What is left of its price must meet the block's reserve.

    A lease that moves here brings along what was `refunded` elsewhere, which costs these holders nothing.
    """
    if len(block) == 1:  # The general case gives the same, but a round may have a great many of these.
        return [_share(lease_id, supply, block[0], price, refunded)]
    offered = [supply.problem.channels[number] for number in block]
    holders = [supply.owner_ids[number] for number in block]
    widths = [channel.high_hz - channel.low_hz for channel in offered]
    reserves = [reserve_price(channel, duration) for channel in offered]
    rest, refunds = (
        apportion(price - refunded - sum(reserves), widths, holders),
        apportion(refunded, widths, holders),
    )
    return [
        _share(lease_id, supply, number, reserve + part + refund, refund)
        for number, reserve, part, refund in zip(block, reserves, rest, refunds, strict=True)
    ]


def _share(lease_id: str, supply: Supply, number: int, price: int, refunded: int) -> Share:
    channel, channel_id, owner_id = (
        supply.problem.channels[number],
        supply.channel_ids[number],
        supply.owner_ids[number],
    )
    return Share(
        lease_id, channel_id, channel.name, owner_id, channel.low_hz, channel.high_hz, price, refunded
    )


def pro_rata(earned: int, lost_s: int, held_s: int) -> int:
    """The refund for lost time, rounded in the bidder's favour."""
    return -(-earned * lost_s // held_s)


def earnings(block: Iterable[Share]) -> dict[str, int]:
    """What each holder has earned, less its refunds."""
    earned: dict[str, int] = {}
    for share in block:
        earned[share.owner_id] = earned.get(share.owner_id, 0) + share.earned
    return earned


def borne(before: Sequence[Share], after: Sequence[Share]) -> dict[str, int]:
    """What each holder paid of a refund."""
    left = earnings(after)
    return {holder: earned - left[holder] for holder, earned in earnings(before).items()}


def shares_of(tx: Transaction, lease_ids: Collection[str]) -> dict[str, list[Share]]:
    query = select(shares, channels.c.name.label("channel")).join(channels).order_by(shares.c.low_hz)
    found = defaultdict(list)
    for share in tx.all(Share, query.where(among(shares.c.lease_id, lease_ids))):
        found[share.lease_id].append(share)
    return dict(found)


def share_rows(blocks: Iterable[Sequence[Share]]) -> bulk.Rows:
    rows = []
    for block in blocks:
        seen = set()
        for share in block:
            rows.append((*_stored(share), share.owner_id not in seen))
            seen.add(share.owner_id)
    return bulk.encode(shares, (*_COLUMNS, "lowest"), rows)


def move_shares(tx: Transaction, blocks: Sequence[Sequence[Share]]) -> None:
    """Put leases on other blocks. They must have no slots meanwhile."""
    tx.db.execute(delete(shares).where(among(shares.c.lease_id, (block[0].lease_id for block in blocks))))
    bulk.insert(tx.db, share_rows(blocks))


def add_to_prices(tx: Transaction, added: Sequence[Share]) -> None:
    """Each channel of a lease earns the price of its `added` share on top of what it had."""
    rows = [{"lease": share.lease_id, "channel": share.channel_id, "more": share.price} for share in added]
    tx.db.execute(_UPDATE_ONE.values(price=shares.c.price + bindparam("more")), rows)


def save_refunds(tx: Transaction, blocks: Iterable[Sequence[Share]]) -> None:
    if rows := [
        {"lease": share.lease_id, "channel": share.channel_id, "refunded": share.refunded}
        for block in blocks
        for share in block
    ]:
        tx.db.execute(_UPDATE_ONE, rows)
