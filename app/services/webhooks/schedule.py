"""Which webhooks have something to be sent, and when.

The jobs follow from the webhooks and the event log alone. So a job that is lost, however that happens, is
made again by the next look.
"""

from dataclasses import replace
from functools import cache
from typing import Any

from sqlalchemy import BigInteger, Column, ColumnElement, Select, any_, bindparam, case, exists, func, select
from sqlalchemy.dialects.postgresql import array

from app.db import webhook_queue
from app.db.tables import accounts, events
from app.db.tables.notices import deliveries, webhooks
from app.db.webhook_queue import Lane
from app.services.context import Actor, Role, Transaction
from app.services.events import reader
from app.services.webhooks.outcomes import DeliveryStatus
from app.services.webhooks.records import IS_ACTIVE, IS_WAITING_TEST, WITH_ACCOUNT

# While this many of a webhook's events wait for a retry, later ones stay in the log, where they cost nothing.
MAX_RETRYING = 10_000

_Reader = tuple[Column[Any], str | None] | None


def schedule_turns(tx: Transaction, webhook_id: str | None = None) -> None:
    """Give a job to each webhook that needs one, or to the one that is named."""
    readers = tuple((role, reader(replace(tx, actor=Actor(None, role)))) for role in Role)
    query = _lacking_a_job(readers, just_one=webhook_id is not None)
    due = tx.db.execute(query, {"now": tx.now(), "webhook_id": webhook_id, "most": MAX_RETRYING})
    webhook_queue.schedule(tx.db, [webhook_queue.Due(*row) for row in due])


@cache  # building it costs more than running it, and each turn needs it
def _lacking_a_job(readers: tuple[tuple[Role, _Reader], ...], just_one: bool) -> Select[*tuple[Any, ...]]:
    now = bindparam("now", type_=BigInteger)
    has_test = exists().where(deliveries.c.webhook_id == webhooks.c.id, IS_WAITING_TEST)
    has_news = (webhooks.c.retrying < bindparam("most")) & case(
        {role.value: _next_event(own).is_not(None) for role, own in readers}, value=accounts.c.role
    )
    at = case(
        (has_test, now),
        (has_news, func.greatest(now, webhooks.c.paused_until)),
        (webhooks.c.retry_at.is_not(None), func.greatest(now, webhooks.c.paused_until, webhooks.c.retry_at)),
    )
    wanted = (
        select(webhooks.c.id.label("webhook_id"), at.label("at"), webhooks.c.slow)
        .select_from(WITH_ACCOUNT)
        .where(IS_ACTIVE, *([webhooks.c.id == bindparam("webhook_id")] if just_one else []))
        .cte()
        .prefix_with("MATERIALIZED")
    )
    has_delivered = exists().where(
        deliveries.c.webhook_id == wanted.c.webhook_id, deliveries.c.status == DeliveryStatus.DELIVERED
    )
    lane = case(
        (wanted.c.slow, Lane.SLOW.value), (has_delivered, Lane.SOUND.value), else_=Lane.UNPROVEN.value
    )
    return select(wanted.c.webhook_id, wanted.c.at, lane).where(
        wanted.c.at.is_not(None), ~webhook_queue.is_scheduled(wanted.c.webhook_id, wanted.c.at)
    )


def _next_event(own: _Reader) -> ColumnElement[Any]:
    """The id of the account's first event after the webhook's cursor."""
    query = select(events.c.id).where(events.c.id > webhooks.c.cursor)
    if own:
        # As in `fetch_page`, this form keeps the planner from walking past everybody else's events.
        query = query.where(own[0] == any_(array([webhooks.c.account_id]))).order_by(own[0])
    return query.order_by(events.c.id).limit(1).correlate(webhooks).scalar_subquery()
