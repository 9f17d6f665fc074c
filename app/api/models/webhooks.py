from typing import Literal, Self

from pydantic import Field, field_validator

from app.api.models.common import Page, PageQuery, Reply, example
from app.api.models.events import Event
from app.db.event_log import EventType
from app.formats.fields import Input, Text, TimeOut
from app.services.events import ShownEvent
from app.services.webhooks.outcomes import DeliveryStatus, Failure
from app.services.webhooks.records import WebhookStatus


def body_of(event: ShownEvent) -> bytes:
    """What a webhook is sent: the event just as `GET /v1/events` lists it."""
    return Event.of(event).model_dump_json().encode()


class NewWebhook(Input):
    # On loopback, so that trying the example sends nobody's events to a stranger.
    model_config = example({"url": "http://127.0.0.1:9000/events", "types": ["bid.won", "lease.revoked"]})

    url: Text
    """Where to post: `https` and a public address, unless the operator has opened the address's network."""
    types: list[EventType] | None = Field(default=None, max_length=100)
    """Only events of these types. Left out: all, including types that are added later."""

    @field_validator("types")
    @classmethod
    def _not_empty(cls, types: list[EventType] | None) -> list[EventType] | None:
        if types == []:
            raise ValueError("must name a type; leave it out for all of them")
        return types


class Webhook(Reply):
    id: str
    """The webhook's id."""
    account_id: str
    """Whose events it is sent."""
    url: str
    """Where they are posted."""
    types: list[EventType] | None
    """The types that it is sent. Null for all."""
    status: WebhookStatus
    """`active`, or why it has ended: its key was rotated or revoked, or its receiver answered 410."""
    cursor: str | None
    """The account's events after this one have not been tried. Pass it to `GET /v1/events` to read them."""
    retrying: int
    """How many events failed and wait for another attempt."""
    paused_until: TimeOut | None
    """Set while the receiver is unavailable: only a test is posted before this time."""
    created_at: TimeOut
    """When it was created."""


class WebhookWithSecret(Webhook):
    secret: str | None
    """It signs each post, and is shown only this once. Null when an `Idempotency-Key` repeats the request."""

    def without_secrets(self) -> Self:
        return self.model_copy(update={"secret": None})


class WebhookPage(Page):
    items: list[Webhook]
    """The webhooks."""


class WebhookQuery(PageQuery):
    account_id: Text | None = None
    """Only this account's. For operators, who see every account's."""


class Delivery(Reply):
    id: str
    """The event's id, which each attempt carries as `webhook-id`."""
    type: EventType
    """The event's type."""
    status: DeliveryStatus
    """`pending` until it is `delivered`, or has `failed` for good."""
    attempts: int
    """How often it has been posted."""
    created_at: TimeOut
    """When it was first posted or, for a test, asked for."""
    last_attempt_at: TimeOut | None
    """When it was last posted."""
    next_attempt_at: TimeOut | None
    """The earliest time of the next attempt, while it is `pending`."""
    response_status: int | None
    """The HTTP status that the last attempt got, if it got one."""
    error: Failure | None
    """Why the last attempt failed."""


class DeliveryPage(Page):
    items: list[Delivery]
    """The deliveries, in the order of their events."""


class DeliveryQuery(PageQuery):
    order: Literal["asc", "desc"] = "desc"
    """`desc` is newest first, `asc` oldest first."""
    status: DeliveryStatus | None = None
    """Only those in this state."""
