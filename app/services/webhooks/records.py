"""Webhooks and their deliveries as accounts see them: creating, listing, testing and deleting."""

import base64
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from sqlalchemy import case, delete, exists, func, insert, literal_column, select

from app.db.event_log import EventType
from app.db.ids import NO_SUCH_ID, as_id, new_id
from app.db.records import columns_of, values_of
from app.db.tables import accounts
from app.db.tables.notices import deliveries, webhooks
from app.db.tables.parties import keys as key_rows
from app.errors import Conflict, Fault, Invalid, NotFound
from app.services import events, keys
from app.services.context import Transaction
from app.services.paging import Page, PageRequest, fetch_page, matching
from app.services.webhooks.addresses import check_url
from app.services.webhooks.outcomes import DeliveryStatus

SECRET_BYTES = 32


class WebhookStatus(StrEnum):
    ACTIVE = "active"
    KEY_ENDED = "key_ended"
    GONE = "gone"


# A thief may have used a stolen key to create a webhook, so a webhook lasts only as long as that key.
_KEY_LASTS = exists().where(key_rows.c.id == webhooks.c.key_id).correlate_except(key_rows)
WITH_ACCOUNT = webhooks.join(accounts)
IS_ACTIVE = _KEY_LASTS & webhooks.c.gone_at.is_(None)

_SHOWN = select(
    *webhooks.c["id", "account_id", "url", "types", "created_at", "retrying"],
    case(
        (IS_ACTIVE, WebhookStatus.ACTIVE.value),
        (_KEY_LASTS, WebhookStatus.GONE.value),
        else_=WebhookStatus.KEY_ENDED.value,
    ).label("status"),
    case((webhooks.c.cursor != NO_SUCH_ID, webhooks.c.cursor)).label("cursor"),
    func.nullif(webhooks.c.paused_until, 0).label("paused_until"),
).select_from(WITH_ACCOUNT)


@dataclass(frozen=True, slots=True)
class Webhook:
    id: str
    account_id: str
    url: str = field(repr=False)
    types: list[str] | None
    status: str
    cursor: str | None
    retrying: int
    paused_until: int | None
    created_at: int


@dataclass(frozen=True, slots=True)
class WebhookWithSecret(Webhook):
    secret: str = field(repr=False)


@dataclass(frozen=True, slots=True)
class Delivery:
    id: str
    type: str
    status: str
    attempts: int
    created_at: int
    last_attempt_at: int | None = None
    next_attempt_at: int | None = None
    response_status: int | None = None
    error: str | None = None


DELIVERIES = select(*columns_of(Delivery, deliveries))
IS_WAITING_TEST = deliveries.c.attempts == literal_column("0")  # a literal, so that its index always serves


def create(tx: Transaction, url: str, types: Sequence[EventType] | None) -> WebhookWithSecret:
    """It is sent the events from its own `webhook.created` on."""
    check_url(url, tx.settings.webhook_networks)
    keys.lock(tx)  # so that simultaneous requests count each other's webhooks, and a revoked key makes none
    count = tx.db.execute(select(func.count()).where(webhooks.c.account_id == tx.actor.id)).scalar_one()
    if count >= tx.settings.max_webhooks:
        limit = tx.settings.limit("max_webhooks", "webhooks")
        raise Invalid.of(Fault("", f"An account may have {limit}. Delete one first."), code="over_limit")
    newest = events.search(tx, PageRequest(limit=1, order="desc"), None, None).items
    webhook_id, secret = new_id(), secrets.token_bytes(SECRET_BYTES)
    tx.db.execute(
        insert(webhooks).values(
            id=webhook_id,
            account_id=tx.actor.id,
            url=url,
            types=types and sorted({kind.value for kind in types}),
            secret=secret,
            key_id=tx.actor.key_id,
            created_at=tx.now(),
            cursor=newest[0].id if newest else NO_SUCH_ID,
        )
    )
    webhook = get(tx, webhook_id)
    _note(tx, EventType.WEBHOOK_CREATED, webhook)
    return WebhookWithSecret(**values_of(webhook), secret=f"whsec_{base64.b64encode(secret).decode()}")


def get(tx: Transaction, webhook_id: str) -> Webhook:
    own = matching((webhooks.c.account_id, None if tx.is_operator else tx.actor.id))
    if found := tx.first(Webhook, _SHOWN.where(webhooks.c.id == as_id(webhook_id), *own)):
        return found
    raise NotFound("webhook_not_found", "You have no webhook with this id. GET /v1/webhooks lists yours.")


def search(tx: Transaction, page: PageRequest, account_id: str | None) -> Page[Webhook]:
    query = _SHOWN.where(*matching((webhooks.c.account_id, account_id)))
    only = None if tx.is_operator else (webhooks.c.account_id, tx.actor.id)
    return fetch_page(tx, Webhook, query, webhooks.c.id, page, only)


def remove(tx: Transaction, webhook_id: str) -> Webhook:
    webhook = _locked(tx, webhook_id)
    tx.db.execute(delete(webhooks).where(webhooks.c.id == webhook.id))
    _note(tx, EventType.WEBHOOK_DELETED, webhook)
    return webhook


def send_test(tx: Transaction, webhook_id: str) -> Delivery:
    """While one test waits to be posted, asking again gives that one."""
    webhook = _locked(tx, webhook_id)
    if webhook.status != WebhookStatus.ACTIVE:
        raise Conflict("webhook_ended", f"This webhook has ended ({webhook.status}). Create another.")
    if waiting := tx.first(
        Delivery, DELIVERIES.where(deliveries.c.webhook_id == webhook.id, IS_WAITING_TEST)
    ):
        return waiting
    now = tx.now()
    test = Delivery(new_id(), EventType.WEBHOOK_TEST, DeliveryStatus.PENDING, 0, now, next_attempt_at=now)
    tx.db.execute(insert(deliveries).values(webhook_id=webhook.id, **values_of(test)))
    return test


def recent_deliveries(
    tx: Transaction, webhook_id: str, page: PageRequest, status: DeliveryStatus | None
) -> Page[Delivery]:
    filters = matching((deliveries.c.webhook_id, get(tx, webhook_id).id), (deliveries.c.status, status))
    return fetch_page(tx, Delivery, DELIVERIES.where(*filters), deliveries.c.id, page)


def _locked(tx: Transaction, webhook_id: str) -> Webhook:
    """Whatever changes a webhook's deliveries holds its row."""
    tx.db.execute(select(webhooks.c.id).where(webhooks.c.id == get(tx, webhook_id).id).with_for_update())
    return get(tx, webhook_id)


def _note(tx: Transaction, kind: EventType, webhook: Webhook) -> None:
    """Without the URL, which may hold a token."""
    tx.events.append(events.account_event(tx, kind, webhook.account_id, {"webhook_id": webhook.id}))
