from typing import Self

from pydantic import Field, model_validator

from app.api.models.common import CursorQuery, Page, QueryTime, Reply, Span
from app.engine.model.problem import Needs
from app.formats.fields import MAX_HZ, Eirp, Height, Hertz, MoneyOut, Name, Site, Width
from app.formats.inputs import DEFAULT_MARKET
from app.services.bid_rows import location_at, transmitter_of
from app.services.free_time import Enquiry


class FreeQuery(CursorQuery):
    market: Name = DEFAULT_MARKET
    """The market's name."""
    start: QueryTime = Field(examples=["2040-03-05T00:00:00Z"])
    """Start of the period, RFC 3339 with an offset."""
    end: QueryTime = Field(examples=["2040-03-06T00:00:00Z"])
    """End of the period, RFC 3339 with an offset."""
    lat: float | None = Field(default=None, ge=-90, le=90)
    """Latitude in degrees. With no place, every lease is a rival and no licence area is met."""
    lon: float | None = Field(default=None, ge=-180, le=180)
    """Longitude in degrees."""
    low_hz: Hertz | None = None
    """Only channels that lie at or above this, in hertz."""
    high_hz: Hertz | None = None
    """Only channels that lie at or below this, in hertz."""
    min_bandwidth_hz: Hertz | None = None
    """Only channels at least this wide, in hertz."""
    contiguous_hz: Width | None = None
    """List the blocks of adjacent channels that would serve a bid for this much in one piece, in hertz."""
    eirp_dbm: Eirp | None = None
    """The transmitter's power, as in a bid. Without it, a channel that limits power is not listed."""
    height_m: Height | None = None
    """Its antenna's height above the ground, in metres. Goes with `eirp_dbm`."""
    indoor: bool = False
    """Whether it is inside a building."""
    site: Site | None = None
    """Its site, in a market with a conflict list. Without it, every lease there is a rival."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.lat is None) != (self.lon is None):
            raise ValueError("needs both lat and lon, or neither")
        if (self.eirp_dbm is None) != (self.height_m is None) or (self.indoor and self.eirp_dbm is None):
            raise ValueError("needs both eirp_dbm and height_m to describe a transmitter")
        if self.eirp_dbm is not None and self.lat is None:
            raise ValueError("needs lat and lon, to say where the transmitter stands")
        if self.end <= self.start:
            raise ValueError("needs an end that is after its start")
        return self

    @property
    def enquiry(self) -> Enquiry:
        location = location_at(self.lat, self.lon)
        transmitter = transmitter_of(self.eirp_dbm, self.height_m, self.indoor)
        needs = Needs(
            (self.low_hz or 0, MAX_HZ if self.high_hz is None else self.high_hz),
            self.min_bandwidth_hz,
            contiguous_hz=self.contiguous_hz,
        )
        return Enquiry(self.start, self.end, location, needs, transmitter, self.site)


class FreeChannel(Reply):
    channel_id: str
    """The channel's id. Of a block, the lowest's."""
    channel: str
    """That channel's name."""
    channel_ids: list[str]
    """The ids of `channels`."""
    channels: list[str]
    """The names of the block's channels, in rising frequency. Just one without `contiguous_hz`."""
    low_hz: int
    """Lower edge, in hertz."""
    high_hz: int
    """Upper edge, in hertz."""
    reserve_per_hour: MoneyOut
    """The least price of an hour on all of them, in the market's currency."""
    instant_price_per_hour: MoneyOut | None = None
    """What an hour on all of them costs if bought now. Null if any is sold only in rounds."""
    free: list[Span]
    """Its free time in the period, in time order."""


class FreePage(Page):
    items: list[FreeChannel]
    """The channels or blocks that can serve the place and the frequencies."""
