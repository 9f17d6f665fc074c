"""A webhook's turn: `begin` reads what to post, and `record` stores what came of it.

No transaction is open between the two. The cursor moves only in `record`, so a turn that is lost is taken
again, and its events may arrive twice but cannot go missing.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, zip_longest
from typing import Any, NamedTuple
from uuid import UUID

from sqlalchemy import delete, func, select, update
from sqlalchemy.dialects.postgresql import insert

from app.db.event_log import EventType
from app.db.records import fields_of, values_of
from app.db.tables import accounts, events
from app.db.tables.notices import deliveries, webhooks
from app.services import events as event_service
from app.services.context import Actor, Role, Transaction
from app.services.events import ShownEvent
from app.services.paging import PageRequest, fetch_page
from app.services.webhooks.outcomes import DeliveryStatus, Outcome, next_attempt_at, pause_s
from app.services.webhooks.records import DELIVERIES, IS_ACTIVE, IS_WAITING_TEST, WITH_ACCOUNT, Delivery
from app.services.webhooks.schedule import MAX_RETRYING

BATCH = 100  # new events in a turn, and as many retries
BATCH_BYTES = 256 * 1024  # a turn takes no more messages once their bodies pass this
SCAN = 2000  # events looked at in a turn, by a webhook that wants only some types
HISTORY = 100  # deliveries kept that succeeded, and as many that were given up

BodyOf = Callable[[ShownEvent], bytes]


class Message(NamedTuple):
    delivery: Delivery  # as it stands before this attempt
    body: bytes


class Attempt(NamedTuple):
    delivery: Delivery
    outcome: Outcome


@dataclass(frozen=True, slots=True)
class _Webhook:
    id: str
    account_id: str
    role: str
    url: str = field(repr=False)
    secret: bytes = field(repr=False)
    types: list[str] | None
    cursor: str
    turn: int
    failures: int
    paused_until: int
    retrying: int


@dataclass(frozen=True, slots=True)
class Turn:
    webhook: _Webhook
    messages: list[Message]
    new_ids: list[str]  # of the wanted events after the cursor, in order. Not all need be among the messages
    scanned_to: str  # where the cursor stands once all of those have been tried


class _Heading(NamedTuple):
    id: str
    type: str


def begin(tx: Transaction, webhook_id: str, body_of: BodyOf) -> Turn | None:
    """None if the webhook has ended or is deleted."""
    this = webhooks.c.id == webhook_id
    tx.db.execute(update(webhooks).where(this).values(turn=webhooks.c.turn + 1))
    active = select(webhooks, accounts.c.role).select_from(WITH_ACCOUNT).where(this, IS_ACTIVE)
    if (webhook := tx.first(_Webhook, active)) is None:
        return None
    as_account = replace(tx, actor=Actor(webhook.account_id, Role(webhook.role)))
    its_deliveries = DELIVERIES.where(deliveries.c.webhook_id == webhook_id)
    tests = tx.all(Delivery, its_deliveries.where(IS_WAITING_TEST))
    new, retries, scanned_to = list[Delivery](), list[Delivery](), webhook.cursor
    if webhook.paused_until <= tx.now():
        batch = 1 if webhook.failures else BATCH  # one post is enough to learn whether the receiver is back
        new, scanned_to = _new_events(as_account, webhook, min(batch, MAX_RETRYING - webhook.retrying))
        due = its_deliveries.where(
            deliveries.c.status == DeliveryStatus.PENDING,
            deliveries.c.next_attempt_at <= tx.now(),
            ~IS_WAITING_TEST,
        )
        retries = tx.all(Delivery, due.order_by(deliveries.c.next_attempt_at, deliveries.c.id).limit(batch))
    # A turn may end after one post, so new events and retries take turns to lead, and neither starves.
    kinds = (new, retries) if (webhook.failures or webhook.turn) % 2 else (retries, new)
    pairs = zip_longest(*(_with_events(as_account, kind) for kind in kinds))
    to_post = chain(
        ((test, _test_event(webhook, test)) for test in tests), filter(None, chain.from_iterable(pairs))
    )
    messages, size = [], 0
    for delivery, event in to_post:
        messages.append(Message(delivery, body_of(event)))
        if (size := size + len(messages[-1].body)) > BATCH_BYTES:
            break
    # Asked again after the events were read, so that none from after a revocation is ever posted.
    if tx.first(_Webhook, active) is None:
        return None
    return Turn(webhook, messages, [delivery.id for delivery in new], scanned_to)


def record(tx: Transaction, turn: Turn, attempts: Sequence[Attempt], slow: bool) -> None:
    """Store the attempts that were made, unless the webhook is deleted or a later turn has begun."""
    webhook, now = turn.webhook, tx.now()
    this = (webhooks.c.id == webhook.id) & (webhooks.c.turn == webhook.turn)
    if not tx.db.scalar(select(webhooks.c.id).where(this).with_for_update()):
        return
    changes: dict[str, Any] = {"cursor": _cursor_after(turn, attempts)}
    if attempts or slow:
        changes["slow"] = slow
    if attempts:
        _store(tx, webhook.id, [_after(attempt, now) for attempt in attempts])
        changes |= _retries(tx, webhook.id) | _availability(webhook, attempts, now)
    tx.db.execute(update(webhooks).where(this).values(changes))


def _new_events(tx: Transaction, webhook: _Webhook, limit: int) -> tuple[list[Delivery], str]:
    """The next events that the webhook wants, and how far the log was read for them."""
    if limit <= 0:
        return [], webhook.cursor
    page = PageRequest(webhook.cursor, limit if webhook.types is None else SCAN)
    headings = select(events.c.id, events.c.type)
    found = fetch_page(tx, _Heading, headings, events.c.id, page, only=event_service.reader(tx)).items
    wanted = [event for event in found if webhook.types is None or event.type in webhook.types][:limit]
    passed, now = wanted if len(wanted) == limit else found, tx.now()
    new = [Delivery(event.id, event.type, DeliveryStatus.PENDING, 0, now) for event in wanted]
    return new, passed[-1].id if passed else webhook.cursor


def _with_events(tx: Transaction, wanted: list[Delivery]) -> Iterator[tuple[Delivery, ShownEvent]]:
    """The events come from the very list that the account reads, so a webhook can show it nothing else."""
    page: dict[str, ShownEvent] = {}
    limit = 1
    for delivery in wanted:
        if delivery.id not in page:
            just_before = str(UUID(int=UUID(delivery.id).int - 1))
            # Pages grow while all of their events are wanted, so scattered ones are read one by one.
            limit = 1 if page else min(4 * limit, BATCH)
            found = event_service.search(tx, PageRequest(just_before, limit), None, None)
            page = {event.id: event for event in found.items}
        yield delivery, page.pop(delivery.id)


def _test_event(webhook: _Webhook, test: Delivery) -> ShownEvent:
    blank: dict[str, Any] = dict.fromkeys(fields_of(ShownEvent))
    return ShownEvent(**blank)._replace(
        id=test.id, type=test.type, at=test.created_at, data={"webhook_id": webhook.id}
    )


def _cursor_after(turn: Turn, attempts: Sequence[Attempt]) -> str:
    tried, cursor = {attempt.delivery.id for attempt in attempts}, turn.webhook.cursor
    for event_id in turn.new_ids:
        if event_id not in tried:
            return cursor
        cursor = event_id
    return turn.scanned_to


def _after(attempt: Attempt, now: int) -> Delivery:
    delivery, outcome = attempt
    attempts, again_at = delivery.attempts + 1, None
    if outcome.error and not outcome.gone and delivery.type != EventType.WEBHOOK_TEST:
        again_at = next_attempt_at(delivery.created_at, now, attempts, outcome)
    ended = DeliveryStatus.FAILED if outcome.error else DeliveryStatus.DELIVERED
    return replace(
        delivery,
        status=DeliveryStatus.PENDING if again_at else ended,
        attempts=attempts,
        last_attempt_at=now,
        next_attempt_at=again_at,
        response_status=outcome.response_status,
        error=outcome.error,
    )


def _store(tx: Transaction, webhook_id: str, changed: list[Delivery]) -> None:
    """Also forgets the oldest of those that have ended."""
    add = insert(deliveries)
    upsert = add.on_conflict_do_update(
        index_elements=deliveries.primary_key,
        set_={name: add.excluded[name] for name in fields_of(Delivery)[1:]},
    )
    tx.db.execute(upsert, [{"webhook_id": webhook_id, **values_of(delivery)} for delivery in changed])
    its = deliveries.c.webhook_id == webhook_id
    for status in {delivery.status for delivery in changed} - {DeliveryStatus.PENDING}:
        newest_first = (deliveries.c.last_attempt_at.desc(), deliveries.c.id.desc())
        ended = select(deliveries.c.id).where(its, deliveries.c.status == status).order_by(*newest_first)
        if old := tx.db.scalars(ended.offset(HISTORY)).all():
            tx.db.execute(delete(deliveries).where(its, deliveries.c.id.in_(old)))


def _retries(tx: Transaction, webhook_id: str) -> dict[str, Any]:
    waiting = select(func.count(), func.min(deliveries.c.next_attempt_at)).where(
        deliveries.c.webhook_id == webhook_id, deliveries.c.status == DeliveryStatus.PENDING, ~IS_WAITING_TEST
    )
    count, first_at = tx.db.execute(waiting).one()
    return {"retrying": count, "retry_at": first_at}


def _availability(webhook: _Webhook, attempts: Sequence[Attempt], now: int) -> dict[str, Any]:
    """A turn ends at the first post that finds the receiver unavailable or gone, so the last one decides."""
    last = attempts[-1].outcome
    if not last.unavailable:
        return {"failures": 0, "paused_until": 0, "gone_at": now if last.gone else None}
    failures = 1 if len(attempts) > 1 else webhook.failures + 1
    return {"failures": failures, "paused_until": now + pause_s(failures, last)}
