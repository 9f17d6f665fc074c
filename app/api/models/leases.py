from typing import Literal

from app.api.models.common import Page, PageQuery, QueryTime, Reply, Span
from app.engine.model.problem import Kind
from app.formats.fields import Input, MoneyOut, Name, Text, TimeOut
from app.formats.inputs import LocationInput, TransmitterInput
from app.services.leases import Filter

Status = Literal["active", "relinquished", "revoked"]


class Lease(Reply):
    id: str
    """The lease's id."""
    market: str
    """Its market's name."""
    round_id: str | None
    """The round that granted it. Null if it was bought at a posted price."""
    bid_id: str
    """The bid that won it."""
    account_id: str | None = None
    """The bidder's account. Null unless you are an operator."""
    account_name: str | None = None
    """That account's name. Null unless you are an operator."""
    ref: str | None
    """The bidder's label. Null for a primary, as are `kind` and `location`."""
    kind: Kind | None
    """The bid's kind."""
    location: LocationInput | None
    """Where it may transmit."""
    transmitter: TransmitterInput | None = None
    """The most power and height that it may use. Null if the bid stated none, and for a primary."""
    radius_m: int | None = None
    """Its own radius in metres. Null if it has the market's, and for a primary."""
    site: str | None = None
    """Its site in the market's conflict list. Null for a primary."""
    all_of: str | None
    """The label of the bid's package. Null for a primary."""
    package_cut: bool | None
    """Whether a reclaim has cut its package, which may then be given up for a refund. Null for a primary."""
    channel_id: str
    """The id of its lowest channel."""
    channel: str
    """The name of its lowest channel."""
    channel_ids: list[str]
    """The ids of `channels`."""
    channels: list[str]
    """Its channels' names, in rising frequency. A primary is shown only its own, in every field."""
    low_hz: int
    """The lower edge of its lowest channel, in hertz."""
    high_hz: int
    """The upper edge of its highest channel, in hertz."""
    price: MoneyOut | None
    """What was charged for it. A primary is shown its own share. Null for a `radio` key, as is `refunded`."""
    refunded: MoneyOut | None
    """How much of that was paid back, for reclaimed time or a package that was given up."""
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
    """The channel that this is about. Of a block, the lowest."""
    low_hz: int
    """The lower edge of the channel or block, in hertz."""
    high_hz: int
    """The upper edge of the channel or block, in hertz."""
    transmitter: TransmitterInput | None = None
    """The most power and height that the radio may use. Null if the bid stated none."""


class RelinquishQuery(Input):
    package: bool | None = None
    """True gives up the lease's whole package for a refund, and false this lease alone for none. Left out:
    true if the lease shows `package_cut`."""


class LeasePage(Page):
    items: list[Lease]
    """The leases."""


class LeaseFilter(Input):
    market: Name | None = None
    """Only this market. Left out: every market."""
    round_id: Text | None = None
    """Only leases that this round granted."""
    channel_id: Text | None = None
    """Only leases that have this channel, alone or in a block."""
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
