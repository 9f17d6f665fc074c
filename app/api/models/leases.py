from typing import Literal

from app.api.models.common import Page, PageQuery, QueryTime, Reply, Span
from app.engine.model.problem import Kind
from app.formats.fields import Input, MoneyOut, Name, Text, TimeOut
from app.formats.inputs import LocationInput
from app.services.leases import Filter

Status = Literal["active", "relinquished", "revoked"]


class Lease(Reply):
    id: str
    """The lease's id."""
    market: str
    """Its market's name."""
    round_id: str
    """The round that granted it."""
    bid_id: str
    """The bid that won it."""
    ref: str | None
    """The bidder's label. Null for a primary, as are `kind` and `location`."""
    kind: Kind | None
    """The bid's kind."""
    location: LocationInput | None
    """Where it may transmit."""
    channel_id: str
    """The channel's id."""
    channel: str
    """The channel's name."""
    low_hz: int
    """The channel's lower edge, in hertz."""
    high_hz: int
    """The channel's upper edge, in hertz."""
    price: MoneyOut
    """What was charged for it."""
    refunded: MoneyOut
    """How much of that was paid back for reclaimed time."""
    currency: str
    """The currency of both amounts."""
    status: Status
    """`revoked` when all its remaining time was reclaimed. A lease that ran its course stays `active`."""
    slots: list[Span]
    """When it may transmit, in time order."""


class Permission(Reply):
    transmit: bool
    """Whether the radio may transmit now."""
    until: TimeOut | None
    """When it must stop unless it has renewed: at most 240 s ahead. Null if it may not transmit."""
    next_start: TimeOut | None
    """When the lease's next slot begins. Null if there is none."""
    channel_id: str
    """The channel that this is about."""
    low_hz: int
    """Its lower edge, in hertz."""
    high_hz: int
    """Its upper edge, in hertz."""


class LeasePage(Page):
    items: list[Lease]
    """The leases."""


class LeaseFilter(Input):
    market: Name | None = None
    """Only this market. Left out: every market."""
    round_id: Text | None = None
    """Only leases that this round granted."""
    channel_id: Text | None = None
    """Only leases on this channel."""
    bid_id: Text | None = None
    """Only this bid's lease."""
    status: Status | None = None
    """Only leases in this state."""
    start: QueryTime | None = None
    """Only leases with time from here on."""
    end: QueryTime | None = None
    """Only leases with time before this."""

    @property
    def wanted(self) -> Filter:
        return Filter(*(getattr(self, name) for name in Filter._fields))


class LeaseQuery(PageQuery, LeaseFilter):
    pass
