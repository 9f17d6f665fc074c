from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from app.api.models.common import (
    CursorQuery,
    MarketPageQuery,
    Page,
    Patch,
    QueryTime,
    Reply,
    Span,
    example,
    not_given,
)
from app.db.records import Document
from app.engine.model.intervals import Timetable
from app.formats.areas import AreaInput
from app.formats.documents import each
from app.formats.fields import Eirp, Hertz, Input, Money, MoneyOut, Name, TimeOut
from app.formats.inputs import ChannelInput, IntervalInput, timetable
from app.formats.recurrence import Recurrence
from app.services.availability import When

INTERVALS_SHOWN = 1000


class NewChannel(ChannelInput):
    model_config = example(
        {
            "name": "cbrs-1",
            "low_hz": 3_550_000_000,
            "high_hz": 3_560_000_000,
            "reserve_per_hour": "1",
            "availability": [{"start": "2040-03-05T08:00:00Z", "end": "2040-03-05T18:00:00Z"}],
        }
    )

    availability: Annotated[list[IntervalInput], each(IntervalInput, "availability")] = Field(
        default_factory=list
    )
    """When the channel is idle and for lease."""
    instant_price_per_hour: Money | None = None
    """The posted price of an hour that is bought at once, at least the reserve. Null: only rounds sell."""


class TermsPatch(Patch):
    # What a change to a channel and to a band share. A docstring would become their description in the API.

    reserve_per_hour: Money = not_given()
    """The least price of an hour, for later rounds."""
    instant_price_per_hour: Money | None = not_given()
    """The posted price of an hour that is bought at once, at least the reserve. Null ends such sales."""
    area: AreaInput | None = not_given()
    """The licence area. Null removes it."""
    max_eirp_dbm: Eirp | None = not_given()
    """The most power that a bid may have, in dBm EIRP in any 10 MHz. Null removes the limit."""

    def changes(self) -> Document:
        return super().changes() | ({"area": self.area.model_dump()} if self.area else {})


class ChannelPatch(TermsPatch):
    model_config = example({"reserve_per_hour": "1.50"})

    name: Name = not_given()
    """Unique in its market."""
    low_hz: Hertz = not_given()
    """Lower edge, in hertz."""
    high_hz: Hertz = not_given()
    """Upper edge, in hertz."""


class Offer(Input):
    model_config = example({"intervals": [{"start": "2040-03-06T08:00:00Z", "end": "2040-03-06T18:00:00Z"}]})

    intervals: Annotated[list[IntervalInput], each(IntervalInput, "intervals")] = Field(default_factory=list)
    """Spans of time. They may touch or overlap."""
    recurrence: Recurrence | None = None
    """A repeating span, beside or instead of `intervals`. It is expanded now, up to its horizon."""

    @property
    def when(self) -> When:
        return When(timetable(self.intervals), self.recurrence)


class Blackout(Offer):
    model_config = example(
        {"intervals": [{"start": "2040-03-06T12:00:00Z", "end": "2040-03-06T13:00:00Z"}], "reclaim": False}
    )

    reclaim: bool = Field(default=False, strict=True)
    """Take the time even where it is leased. Those leases are moved, or cut and refunded."""
    dry_run: bool = Field(default=False, strict=True)
    """Report what would happen, and change nothing."""


class Area(Reply):
    """A GeoJSON geometry."""

    type: str
    """`Polygon` or `MultiPolygon`."""
    coordinates: list[Any]
    """Rings of `[longitude, latitude]`, in degrees."""


class Channel(Reply):
    id: str
    """The channel's id."""
    market: str
    """Its market's name."""
    name: str
    """Unique in its market."""
    low_hz: int
    """Lower edge, in hertz."""
    high_hz: int
    """Upper edge, in hertz."""
    reserve_per_hour: MoneyOut
    """The least price of an hour, in the market's currency."""
    instant_price_per_hour: MoneyOut | None = None
    """The posted price of an hour that is bought at once. Null if only rounds sell its time."""
    availability: list[Span]
    """The first 1,000 intervals on offer, leased or not. `GET /v1/channels/{id}/availability` has all."""
    availability_count: int
    """How many intervals are on offer."""
    area: Area | None
    """The licence area, if it has one."""
    max_eirp_dbm: float | None = None
    """The most power that a bid may have, in dBm EIRP in any 10 MHz."""
    created_at: TimeOut
    """When it was published."""
    retired_at: TimeOut | None = None
    """When it was retired. Null while it is in service."""

    @field_validator("availability", mode="before")
    @classmethod
    def _shorten(cls, offered: Timetable) -> Timetable:
        return offered[:INTERVALS_SHOWN]


class ChannelPage(Page):
    items: list[Channel]
    """The channels."""


class ChannelQuery(MarketPageQuery):
    name: Name | None = None
    """Only channels of this name."""
    retired: bool = False
    """List the retired channels, in place of those in service."""


class AvailabilityPage(Page):
    items: list[Span]
    """The intervals, merged and in time order."""


class AvailabilityQuery(CursorQuery):
    limit: int = Field(default=1000, ge=1, le=1000)
    """The most intervals to return."""
    start: QueryTime | None = None
    """Only time from here on."""
    end: QueryTime | None = None
    """Only time before this."""


class AffectedLease(Reply):
    lease_id: str
    """The lease's id."""
    outcome: Literal["moved", "cut", "revoked"]
    """`moved` keeps its whole duration elsewhere, `cut` has less time, and `revoked` has none left."""
    reclaimed: list[Span]
    """The time taken from it."""
    refund: MoneyOut
    """What its holder gets back for time that could not be moved. A primary is shown its own share."""


class BlackoutEffects(Reply):
    dry_run: bool
    """True if nothing was changed."""
    affected: list[AffectedLease]
    """The leases that lost time."""
    also_withdrawn: list[Span]
    """Intervals taken out beyond those asked for, if the channel would otherwise have had too many."""
    clear_at: TimeOut
    """From then on, no permission to transmit covers any of the time taken back. At most 240 s ahead."""


class BlackoutReport(BlackoutEffects):
    channel_id: str
    """The channel's id."""
