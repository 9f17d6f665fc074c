"""Channels, bids and round settings as users write them, in request bodies and in scenario files."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any

from pydantic import (
    Field,
    PlainSerializer,
    ValidationError,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from app.engine.allocators.table import ALLOCATORS
from app.engine.model.intervals import Timetable, merge
from app.engine.model.options import Allocator, Options, Pricing
from app.engine.model.problem import NO_NEEDS, Bid, Channel, Kind, Location, Needs, Transmitter
from app.formats.areas import AreaInput
from app.formats.fields import (
    Contour,
    Eirp,
    Height,
    Hertz,
    Input,
    Money,
    Name,
    Number,
    Seconds,
    Site,
    Text,
    Time,
    Width,
)
from app.formats.names import name_key
from app.propagation.radius import DEFAULT_CONTOUR_DBM, FREQUENCY_RANGE_HZ, Model, Propagation

DEFAULT_MARKET = "default"


def _after_start(end: int, info: ValidationInfo) -> int:
    if end <= info.data.get("start", -1):
        raise ValueError("must be at least one second after start")
    return end


def _above_low(high_hz: int, info: ValidationInfo) -> int:
    if high_hz <= info.data.get("low_hz", -1):
        raise ValueError("must be above low_hz")
    return high_hz


class IntervalInput(Input):
    """A span of time. It includes its start but not its end."""

    start: Time
    """First second, RFC 3339 with an offset."""
    end: Time
    """The second after the last, RFC 3339 with an offset."""

    _check_end = field_validator("end")(_after_start)


def timetable(intervals: list[IntervalInput]) -> Timetable:
    return merge((interval.start, interval.end) for interval in intervals)


class LocationInput(Input):
    """Where a transmitter stands."""

    lat: Annotated[float, Field(ge=-90, le=90), Number]
    """Latitude in degrees, north positive."""
    lon: Annotated[float, Field(ge=-180, le=180), Number]
    """Longitude in degrees, east positive."""


def location_of(given: LocationInput | None) -> Location | None:
    return Location(given.lat, given.lon) if given else None


class TransmitterInput(Input):
    """What decides how far a radio's signal carries."""

    eirp_dbm: Eirp
    """The most power that it radiates in any 10 MHz, antenna gain included, in dBm. 1 W is 30 dBm."""
    height_m: Height
    """Its antenna's height above the ground, in metres."""
    indoor: bool = Field(default=False, strict=True)
    """Whether it is inside a building, whose walls take 15 dB."""

    def to_transmitter(self) -> Transmitter:
        return Transmitter(self.eirp_dbm, self.height_m, self.indoor)


class PropagationInput(Input):
    """How a market works out each transmitter's radius."""

    model: Model
    """`hata-urban` or `hata-suburban` for 1.5 to 4 GHz, or `itm-area` for open country, 20 MHz to 20 GHz."""
    frequency_hz: Hertz
    """The market's lowest frequency, in hertz. No channel may begin below it."""
    contour_dbm: Contour = float(DEFAULT_CONTOUR_DBM)
    """A radius ends where the median level has fallen to this, in dBm in 10 MHz."""

    @field_validator("frequency_hz")
    @classmethod
    def _suits_model(cls, frequency_hz: int, info: ValidationInfo) -> int:
        if model := info.data.get("model"):
            low_hz, high_hz = FREQUENCY_RANGE_HZ[model]
            if not low_hz <= frequency_hz <= high_hz:
                raise ValueError(f"must be from {low_hz:,} to {high_hz:,} Hz, which is where {model} holds")
        return frequency_hz

    def to_propagation(self) -> Propagation:
        return Propagation(self.model, self.frequency_hz, self.contour_dbm)


class TuningRange(Input):
    """The frequencies that a radio can reach."""

    low_hz: Hertz
    """Lowest frequency, in hertz."""
    high_hz: Hertz
    """Highest frequency, in hertz."""

    _check_high = field_validator("high_hz")(_above_low)


class ChannelInput(Input):
    market: Name = DEFAULT_MARKET
    """The market's name."""
    name: Name
    """Unique in its market."""
    low_hz: Hertz
    """Lower edge, in hertz."""
    high_hz: Hertz
    """Upper edge, in hertz. The next channel may begin there."""
    reserve_per_hour: Money = Field(default=0)
    """The least price of an hour, in the market's currency."""
    availability: list[IntervalInput] = Field(default_factory=list)
    """When the channel is idle and for lease."""
    area: AreaInput | None = None
    """The licence area. With one, the channel serves only bids located inside it."""
    max_eirp_dbm: Eirp | None = None
    """The most power that a bid may have, in dBm. With it, only bids with a `transmitter` are served."""

    _check_high = field_validator("high_hz")(_above_low)

    def to_channel(self) -> Channel:
        area = self.area.to_area() if self.area else None
        return Channel(
            self.name,
            self.low_hz,
            self.high_hz,
            self.reserve_per_hour,
            timetable(self.availability),
            area,
            self.max_eirp_dbm,
        )


class BidTermsInput(Input):
    # What a bid and a change to one share. A docstring here would become their description in the API.

    @model_validator(mode="before")
    @classmethod
    def _leaves_radius_to_broker(cls, given: Any) -> Any:
        """A bidder who chose its own radius would choose a small one. A scenario's bids have the field."""
        if type(given) is dict and "radius_m" in given and "radius_m" not in cls.model_fields:
            cause = ValueError("is worked out by the broker: leave it out, and give `transmitter`")
            raise ValidationError.from_exception_data(
                cls.__name__,
                [{"type": "value_error", "loc": ("radius_m",), "input": None, "ctx": {"error": cause}}],
            )
        return given


class BidInput(BidTermsInput):
    market: Name = DEFAULT_MARKET
    """The market's name."""
    ref: Text | None = None
    """Your own label. It is repeated on the lease."""
    kind: Kind
    """`fixed` gets exactly its window, `window` one unbroken block inside it, and `sliced` pieces inside
    it that add up to the duration."""
    value: Money
    """The most you will pay for the whole request, in the market's currency."""
    start: Time
    """Start of the window, RFC 3339 with an offset."""
    end: Time
    """End of the window, RFC 3339 with an offset."""
    duration_s: Seconds | None = Field(default=None, validate_default=True)
    """Time wanted, in seconds. May be left out of a `fixed` bid."""
    location: LocationInput | None = None
    """Where you will transmit. Without it you share a channel with nobody, unless a conflict list decides."""
    transmitter: TransmitterInput | None = None
    """Its power and height, which give the bid its own radius. Needs `location`, and a market with
    `propagation`."""
    site: Site | None = None
    """Your site's name in the market's conflict list. Without it you share a channel with nobody there."""
    tuning_range: TuningRange | None = None
    """Only channels wholly inside this range."""
    min_bandwidth_hz: Hertz | None = None
    """Only channels at least this wide, in hertz."""
    channels: Annotated[list[Name], Field(min_length=1, max_length=1000)] | None = None
    """Only these channels, by name."""
    contiguous_hz: Width | None = None
    """At least this much in one piece, in hertz. The bid is served on adjacent channels, all at once."""
    all_of: Name | None = None
    """A label. Bids of one request that share it are a package: all of them win, or none does."""
    one_of: Name | None = None
    """A label. Bids of one request that share it are alternatives: at most one wins, counting a package as
    one."""
    keep_open: bool = Field(default=False, strict=True)
    """After losing, stay open for later rounds until the window has passed."""

    _check_end = field_validator("end")(_after_start)

    @field_validator("transmitter")
    @classmethod
    def _stands_somewhere(
        cls, transmitter: TransmitterInput | None, info: ValidationInfo
    ) -> TransmitterInput | None:
        if transmitter and "location" in info.data and info.data["location"] is None:
            raise ValueError("needs a location: say where it stands, or leave the transmitter out")
        return transmitter

    @field_validator("duration_s")
    @classmethod
    def _fits_window(cls, duration_s: int | None, info: ValidationInfo) -> int | None:
        if not info.data.keys() >= {"kind", "start", "end"}:
            return duration_s
        kind, window_s = info.data["kind"], info.data["end"] - info.data["start"]
        if duration_s is None and kind is not Kind.FIXED:
            raise ValueError(f"is required for a {kind} bid: give the seconds wanted")
        if duration_s is not None and duration_s > window_s:
            raise ValueError(f"is longer than the window of {window_s} s: shorten it or widen the window")
        if duration_s is not None and duration_s < window_s and kind is Kind.FIXED:
            raise ValueError(
                f"must equal the window of {window_s} s in a fixed bid: leave it out, or use kind window"
            )
        return duration_s

    @property
    def duration(self) -> int:
        return self.duration_s or self.end - self.start

    @property
    def labels(self) -> tuple[str | None, str | None]:
        """`all_of` and `one_of`, in the one form that all their spellings share."""
        return self.all_of and name_key(self.all_of), self.one_of and name_key(self.one_of)

    def to_bid(self, unnamed: str, radius_m: float | None = None) -> Bid:
        """The site goes by its `name_key`, so the conflict list's sites must too."""
        needs = NO_NEEDS
        if self.tuning_range or self.min_bandwidth_hz or self.channels or self.contiguous_hz:
            needs = Needs(
                (self.tuning_range.low_hz, self.tuning_range.high_hz) if self.tuning_range else None,
                self.min_bandwidth_hz or None,
                tuple(self.channels) if self.channels else None,
                self.contiguous_hz,
            )
        ref = unnamed if self.ref is None else self.ref
        terms = self.kind, self.value, self.start, self.end, self.duration
        site = self.site and name_key(self.site)
        transmitter = self.transmitter.to_transmitter() if self.transmitter else None
        return Bid(ref, *terms, location_of(self.location), needs, *self.labels, radius_m, site, transmitter)


class RoundSettings(Input):
    """How a round is decided."""

    allocator: Allocator = Allocator.PVG
    """Who wins: `pvg` is fast, `best` searches for more welfare, and `exact` proves small markets optimal."""
    beta: Annotated[
        Decimal,
        Field(ge=1, le=1000),
        PlainSerializer(float),
        WithJsonSchema({"type": "number", "minimum": 1, "maximum": 1000}),
    ] = Field(default=2, validate_default=True)
    """A bid pre-empts others only if it is worth more than beta times their total. Six places count."""
    pricing: Pricing = Pricing.PAY_AS_BID
    """What winners pay. `critical` goes with the allocator `greedy`, and `vcg` with `exact`."""
    time_limit_s: Annotated[float, Field(gt=0, le=10**7), Number] | None = None
    """Seconds that a search may take: 60 by default for `exact`, otherwise 5."""
    seed: Annotated[int, Field(ge=0, lt=2**53), Number] | None = None
    """Seed of a searching allocator's random choices; 0 if left out."""

    certify: bool = Field(default=False, strict=True)
    """Also find an `upper_bound`, within the time limit. `exact` and `best` always do."""

    @field_validator("beta")
    @classmethod
    def _six_places(cls, beta: Decimal) -> Decimal:
        return round(beta, 6)

    @field_validator("pricing")
    @classmethod
    def _suits_allocator(cls, pricing: Pricing, info: ValidationInfo) -> Pricing:
        needed = next((name for name, row in ALLOCATORS.items() if row.truthful_pricing is pricing), None)
        if needed and info.data.get("allocator", needed) is not needed:
            why = (
                "a higher bid never loses"
                if pricing is Pricing.CRITICAL
                else "the allocation is a proven optimum"
            )
            raise ValueError(
                f"{pricing} is truthful only if {why}: choose the allocator {needed}, or pay-as-bid"
            )
        return pricing

    def to_options(self) -> Options:
        beta, seed = Fraction(self.beta), self.seed or 0
        return Options(self.allocator, beta, self.pricing, self.time_limit_s, seed, self.certify)


class Replay(RoundSettings):
    """A finished round's settings, with the work that its search did in the time it had."""

    work: Annotated[list[Annotated[int, Field(ge=0, lt=2**63), Number]], Field(max_length=10**6)] | None = (
        None
    )

    def to_options(self) -> Options:
        return replace(super().to_options(), work=None if self.work is None else tuple(self.work))
