from typing import Any

from app.api.models.common import MarketPageQuery, Page, Reply
from app.db.event_log import EventType
from app.formats.fields import Input, Name, Text, TimeOut


class Event(Reply):
    id: str
    """Pass it as `cursor`, or as `Last-Event-ID`, to get what came after."""
    type: EventType
    """What happened."""
    at: TimeOut
    """When it was committed."""
    actor_id: str | None
    """Who did it; null for the broker itself. Only operators are shown other accounts' ids."""
    key_id: str | None = None
    """The id of the key that did it. Null where `actor_id` is, and for what a round decided."""
    bidder_id: str | None
    """The bidder concerned."""
    owner_id: str | None
    """The licence holder concerned."""
    market: str | None
    """The market's name."""
    round_id: str | None
    """The round concerned."""
    bid_id: str | None
    """The bid concerned."""
    lease_id: str | None
    """The lease concerned."""
    channel_id: str | None
    """The channel concerned."""
    data: dict[str, Any]
    """Details that depend on the type, such as `ref`, `reason`, `price`, `slots` or `refund`."""


class EventPage(Page):
    items: list[Event]
    """The events, in the order of their commits."""


class EventQuery(MarketPageQuery):
    type: EventType | None = None
    """Only events of this type."""


class StreamQuery(Input):
    cursor: Text | None = None
    """Start after the event with this id. Left out: from the first event."""
    market: Name | None = None
    """Only this market. Left out: every market."""
    type: EventType | None = None
    """Only events of this type."""
