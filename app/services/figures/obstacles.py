"""The leases in the way of a bid that lost, for an operator who is asked why."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import takewhile
from typing import Literal, NamedTuple

from sqlalchemy import or_, select, text

from app.db.ids import among
from app.db.tables import CHANNEL_IS_LIVE, bids, channels, leases, rounds
from app.engine.model.intervals import Interval, Timetable, clip, merge
from app.engine.model.problem import Bid
from app.engine.model.result import Reason
from app.errors import Conflict
from app.services import bids as bid_service
from app.services import markets
from app.services.advice import catalogue_cache
from app.services.advice.adviser import CHECKING
from app.services.advice.catalogue import Catalogue, Offer
from app.services.advice.leased import Slot, rival_test
from app.services.bid_changes import in_package
from app.services.bid_rows import STORED_BIDS, StoredBid, as_bid
from app.services.context import Transaction
from app.services.markets import Market

# For the whole of one answer:
MAX_SLOTS = 50_000
MAX_CHANNELS = 50_000  # A channel counts once for each block and each bid of the package.
MAX_SPANS = 20  # shown for one lease

_SLOTS = text("SELECT * FROM slots_between(CAST(:channels AS uuid[]), :start, :end) LIMIT :most")
_MET_A_RESERVE = (Reason.OUTBID, Reason.ALREADY_LEASED)


class Obstacle(NamedTuple):
    bid_id: str
    lease_id: str
    account_id: str
    ref: str | None
    round_id: str | None
    granted: Literal["earlier", "same_round"]
    channels: list[str]
    overlap: Timetable


class Obstacles(NamedTuple):
    bid_id: str
    reason: str
    round_id: str
    leases: list[Obstacle]
    complete: bool


class _Round(NamedTuple):
    id: str
    started_at: int
    finished_at: int


class _Holder(NamedTuple):
    id: str
    bidder_id: str
    ref: str | None
    round_id: str | None


def of_bid(tx: Transaction, bid_id: str, limit: int) -> Obstacles:
    """For a bid of a package, those of all its bids, beginning with this one's."""
    lost = bid_service.get(tx, bid_id)
    if lost.reason is None or lost.round_id is None:
        raise Conflict("bid_not_lost", f"This bid is {lost.status}, and has not lost a round as it stands.")
    package = STORED_BIDS.where(in_package(lost))
    members = tx.all(StoredBid, package.order_by(bids.c.id != lost.id, bids.c.position))
    search = _Search(tx, markets.get(tx, lost.market), lost.round_id)
    found: list[Obstacle] = []
    for member in members:
        found += search.obstacles(
            member, met_a_reserve=member.id == lost.id and lost.reason in _MET_A_RESERVE
        )
        if len(found) > limit or not search.complete:
            break
    return Obstacles(
        lost.id, lost.reason, lost.round_id, found[:limit], search.complete and len(found) <= limit
    )


class _Search:
    """Channels and leases are taken as they stand, less those that came after the round."""

    def __init__(self, tx: Transaction, market: Market, round_id: str) -> None:
        self._tx, self._market = tx, market
        self._round = ran = tx.one(_Round, select(rounds).where(rounds.c.id == round_id))
        was_live = CHANNEL_IS_LIVE | (channels.c.retired_at > ran.finished_at)
        then = (channels.c.market_id == market.id) & (channels.c.created_at <= ran.finished_at) & was_live
        self._catalogue: Catalogue = catalogue_cache.read(tx, then, ran.started_at)
        self._names = {listing.id: listing.channel.name for listing in self._catalogue.listings}
        self._slots_left, self._channels_left = MAX_SLOTS, MAX_CHANNELS

    @property
    def complete(self) -> bool:
        return self._slots_left >= 0 and self._channels_left >= 0

    def obstacles(self, member: StoredBid, met_a_reserve: bool) -> list[Obstacle]:
        """In the order in which they begin."""
        bid = as_bid(member)._replace(start=max(member.start_s, self._round.started_at))
        if bid.needs.channels:  # A channel that has retired since is listed by its id.
            listed = tuple(self._names.get(one, one) for one in bid.needs.channels)
            bid = bid._replace(needs=bid.needs._replace(channels=listed))
        if bid.end - bid.start < bid.duration:
            return []
        offers = list(takewhile(lambda offer: offer.reserve(bid) <= bid.value, self._offers(bid)))
        if met_a_reserve and not offers:  # The reserves have risen since.
            offers = list(self._offers(bid))
        wanted = defaultdict[str, set[Timetable]](set)
        for offer in offers:
            for listing in offer.listings:
                wanted[listing.id].add(offer.time)

        near = self._slots(bid, list(wanted))
        is_rival = rival_test(self._tx, self._market, bid, near)
        time, taken = defaultdict[str, list[Interval]](list), defaultdict[str, set[str]](set)
        for slot in filter(is_rival, near):
            for offered in wanted[slot.channel_id]:
                if overlap := clip(offered, slot.start_s, slot.end_s):
                    time[slot.lease_id] += overlap
                    taken[slot.lease_id].add(slot.channel_id)
        rising = {listing.id: n for n, listing in enumerate(self._catalogue.listings)} if taken else {}
        found = [
            Obstacle(
                bid_id=member.id,
                lease_id=lease.id,
                account_id=lease.bidder_id,
                ref=lease.ref,
                round_id=lease.round_id,
                granted="same_round" if lease.round_id == self._round.id else "earlier",
                channels=[self._names[one] for one in sorted(taken[lease.id], key=rising.__getitem__)],
                overlap=merge(time[lease.id])[:MAX_SPANS],
            )
            for lease in self._granted_in_time(list(time))
        ]
        return sorted(found, key=lambda one: (one.overlap[0], one.channels, one.lease_id))

    def _offers(self, bid: Bid) -> Iterator[Offer]:
        for offer in self._catalogue.offers(bid, self._catalogue.suitable(bid), CHECKING.intervals):
            self._channels_left -= len(offer.listings)
            if self._channels_left < 0:
                return
            yield offer

    def _slots(self, bid: Bid, channel_ids: list[str]) -> list[Slot]:
        wanted = {"channels": channel_ids, "start": bid.start, "end": bid.end, "most": self._slots_left + 1}
        found = self._tx.all(Slot, _SLOTS.bindparams(**wanted))
        self._slots_left -= len(found)
        return found

    def _granted_in_time(self, lease_ids: list[str]) -> list[_Holder]:
        """A purchase was granted when its bid was submitted. Within a second, rounds go by their ids."""
        ran = self._round
        in_time = or_(
            leases.c.round_id.is_(None) & (bids.c.submitted_at <= ran.finished_at),
            rounds.c.finished_at < ran.finished_at,
            (rounds.c.finished_at == ran.finished_at) & (rounds.c.id <= ran.id),
        )
        query = (
            select(leases.c.id, leases.c.bidder_id, bids.c.ref, leases.c.round_id)
            .join_from(leases, bids, bids.c.id == leases.c.bid_id)
            .outerjoin(rounds, rounds.c.id == leases.c.round_id)
        )
        return self._tx.all(_Holder, query.where(among(leases.c.id, lease_ids), in_time))
