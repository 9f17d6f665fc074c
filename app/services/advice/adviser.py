"""What is wrong with a bid, as far as the market's schedule, channels and free time show.

A warning is certain for the market as it stands. The search for one is bounded, and says nothing where it is
cut short. It takes no lock in the database, reads no other bid, and runs no compiled code.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator
from enum import StrEnum
from itertools import chain
from typing import NamedTuple

from sqlalchemy import bindparam, select

from app.db.records import columns_of
from app.db.tables import markets
from app.db.tables.figures import catalogue_versions
from app.engine.feasibility.occupancy import earliest_fit
from app.engine.model.intervals import Interval, subtract
from app.engine.model.problem import Bid
from app.engine.model.result import Reason
from app.formats.money import format_money
from app.formats.times import format_time
from app.services.advice import catalogue_cache, leased
from app.services.advice.catalogue import Catalogue, Offer, Suitable
from app.services.context import Transaction
from app.services.markets import Market


class WarningCode(StrEnum):
    BEGINS_BEFORE_NEXT_ROUND = "begins_before_next_round"
    CANNOT_BE_SERVED = "cannot_be_served"
    BELOW_RESERVE = "below_reserve"


class BidWarning(NamedTuple):
    code: WarningCode
    message: str
    reason: Reason | None = None
    next_round_at: int | None = None
    reserve: int | None = None


class Effort(NamedTuple):
    """The most that is done for one bid."""

    intervals: int  # of availability
    channels: int  # Leases are looked at only if the bid could take no more channels than this.
    slots: int  # of those leases
    patience_s: float  # for another request that is reading the market's channels


FEW_CHANNELS = 16
PLACING = Effort(intervals=100, channels=FEW_CHANNELS, slots=32, patience_s=0.25)
IN_BATCH = Effort(intervals=100, channels=0, slots=0, patience_s=5)
CHECKING = Effort(intervals=200_000, channels=1000, slots=20_000, patience_s=30)

_CAUSES = {
    Reason.EXPIRED: "Too little of its window is left. Move the window later.",
    Reason.CHANNEL_NOT_LISTED: "Its `channels` hold no channel or block that is on the market. List others.",
    Reason.OUTSIDE_TUNING_RANGE: "No channel or block that it may take lies wholly in its `tuning_range`.",
    Reason.BANDWIDTH_TOO_NARROW: "No channel or block that it may take is wide enough. Ask for less.",
    Reason.OUTSIDE_LICENCE_AREA: "Its `location` is missing, or outside the suitable channels' areas.",
    Reason.POWER_NOT_ALLOWED: "Its `transmitter` is missing, or too strong for each suitable channel.",
    Reason.NO_AVAILABILITY: "No suitable channel offers that much time in its window. "
    "GET /v1/availability shows what is free.",
    Reason.ALREADY_LEASED: "The time is leased to others on each suitable channel whose reserve it meets. "
    "GET /v1/availability shows what is free.",
}
_MARKET = (  # built once: bidding is the busiest route
    select(catalogue_versions.c.version, *columns_of(Market, markets))
    .outerjoin_from(markets, catalogue_versions, catalogue_versions.c.market_id == markets.c.id)
    .where(markets.c.id == bindparam("market_id"))
)
_WITH_SLOTS = _MARKET.add_columns(leased.FIRST_SLOTS)


class Adviser:
    """Make it before the transaction takes any lock, since it may have to read the market's channels."""

    def __init__(
        self, tx: Transaction, market_id: int, effort: Effort, window: Interval | None = None
    ) -> None:
        """`window` is that of the one bid to be judged, if it is known already.

        A round trip is most of what warnings cost. So in a market of few channels, the statement that reads
        the market brings that window's slots too.
        """
        self._tx, self._effort = tx, effort
        known = catalogue_cache.last_read(tx, market_id)
        if window and known and self._has_few_channels(known):
            asked = leased.parameters(known.ids, (max(window[0], tx.now()), window[1]), effort.slots)
            version, *market, slots = tx.db.execute(_WITH_SLOTS, asked | {"market_id": market_id}).one()
        else:
            version, *market = tx.db.execute(_MARKET, {"market_id": market_id}).one()
            known = slots = None
        self.market = Market(*market)
        self._catalogue = catalogue_cache.current(tx, market_id, version, effort.patience_s)
        self._slots = leased.as_slots(slots) if known and known is self._catalogue else None

    def warnings(self, bid: Bid) -> list[BidWarning]:
        now = self._tx.now()
        # An operator may run a round at any moment, so all the time to come counts, whatever the schedule.
        to_come = bid._replace(start=max(bid.start, now))
        found = list(self._too_early(bid, to_come, now))
        if to_come.end - to_come.start < bid.duration:
            found.append(_cannot_be_served(Reason.EXPIRED))
        elif self._catalogue:
            found += self._against_supply(to_come, self._catalogue)
        return found

    def _too_early(self, bid: Bid, to_come: Bid, now: int) -> Iterator[BidWarning]:
        due = self.market.next_round_at
        if bid.start > (sold_after := max(now, due or 0)):
            return
        when = f"the next scheduled round, at {format_time(due)}" if due else "any round can run"
        if bid.end - sold_after > bid.duration:
            message = f"Its window begins before {when}. A round sells only the time that is then to come."
        else:
            message = f"It begins before {when}, and will have expired by then. Bid for a later time."
        if self._may_buy_now(to_come, now):
            message += " A suitable channel has an instant price, so POST /v1/purchases may get it time now."
        yield BidWarning(WarningCode.BEGINS_BEFORE_NEXT_ROUND, message, next_round_at=due)

    def _may_buy_now(self, bid: Bid, now: int) -> bool:
        # A purchase may start at once, so a bid that is just too late is judged as if it did.
        end = min(max(bid.end, bid.start + bid.duration), now + self.market.instant_horizon_s)
        if not (self._catalogue and self._catalogue.has_instant_prices) or end - bid.start < bid.duration:
            return False
        posted = self._catalogue.with_instant_price(self._catalogue.suitable(bid))
        return any(self._catalogue.offers(bid._replace(end=end), posted, self._effort.intervals))

    def _against_supply(self, bid: Bid, catalogue: Catalogue) -> Iterator[BidWarning]:
        suitable = catalogue.suitable(bid)
        if suitable.unmet:
            yield _cannot_be_served(suitable.unmet)
            return
        offers = catalogue.offers(bid, suitable, self._effort.intervals)
        if (cheapest := next(offers, None)) is None:
            yield _cannot_be_served(Reason.NO_AVAILABILITY)
        elif (reserve := cheapest.reserve(bid)) > bid.value:
            least = f"{format_money(reserve)} {self.market.currency}"
            message = (
                f"Its value is under the reserve of each channel that could serve it. Bid {least} or more."
            )
            yield BidWarning(WarningCode.BELOW_RESERVE, message, Reason.BELOW_RESERVE, reserve=reserve)
        elif self._all_leased(bid, self._slots_near(bid, catalogue, suitable), chain([cheapest], offers)):
            yield _cannot_be_served(Reason.ALREADY_LEASED)

    def _has_few_channels(self, catalogue: Catalogue) -> bool:
        return len(catalogue.ids) <= min(FEW_CHANNELS, self._effort.channels)

    def _slots_near(self, bid: Bid, catalogue: Catalogue, suitable: Suitable) -> list[leased.Slot]:
        if self._slots is not None:
            return self._slots
        channel_ids: Collection[str] = catalogue.ids
        if not self._has_few_channels(catalogue):
            channel_ids = catalogue.affordable_channels(bid, suitable, self._effort.channels) or ()
        if not channel_ids:
            return []
        return leased.first_slots(self._tx, channel_ids, (bid.start, bid.end), self._effort.slots)

    def _all_leased(self, bid: Bid, slots: list[leased.Slot], offers: Iterator[Offer]) -> bool:
        """A slot that went unread can only make more time look free."""
        held, is_rival = defaultdict(list), None
        for slot in slots:
            held[slot.channel_id].append(slot)
        for offer in offers:
            if offer.reserve(bid) > bid.value:
                break
            if not (on_block := [slot for listing in offer.listings for slot in held[listing.id]]):
                return False
            is_rival = is_rival or leased.rival_test(self._tx, self.market, bid, slots)
            busy = [(slot.start_s, slot.end_s) for slot in on_block if is_rival(slot)]
            if earliest_fit(bid.kind, bid.duration, subtract(offer.time, busy)):
                return False
        return True


def _cannot_be_served(reason: Reason) -> BidWarning:
    return BidWarning(WarningCode.CANNOT_BE_SERVED, _CAUSES[reason], reason)
