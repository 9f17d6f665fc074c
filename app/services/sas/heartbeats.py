"""Heartbeats. This waits for no lock, so that one busy lease cannot hold up a proxy's other radios.

A radio may stay on the air for `GRACE_S` after its `transmitExpireTime`. So it is told a time that much
before the end of its permission, and on a refusal one that much before now.
"""

from sqlalchemy import text

from app.formats.sas.answers import GRACE_S, HEARTBEAT_INTERVAL_S, Code, Outcome
from app.formats.sas.requests import Heartbeat
from app.formats.times import format_time
from app.services.context import Transaction
from app.services.devices import Grant
from app.services.permissions import Ask, Verdict, lock_free_leases, permit
from app.services.sas.screening import Answer, Item, Request, screen

BUSY_INTERVAL_S = 5  # How soon a radio is to ask again when its lease was locked.

_ENDED = Outcome(Code.TERMINATED_GRANT, "The grant has expired, or its lease has no time left in this range.")
_NO_TIME_NOW = Outcome(Code.SUSPENDED_GRANT, "The lease has no time now. Keep sending heartbeats.")
_BUSY = Outcome(Code.SUSPENDED_GRANT, "The lease is being changed. Keep sending heartbeats.")
_NEVER_AUTHORIZED = Outcome(Code.UNSYNC_OP_PARAM, "No heartbeat has authorized this grant yet.")

# A grant that is locked is being deleted, or changed by another heartbeat, so it is skipped.
_SAVE = text("""
    WITH free AS MATERIALIZED (
        SELECT id FROM device_grants
        WHERE id = ANY(CAST(:ids AS uuid[])) AND status <> 'ended' FOR NO KEY UPDATE SKIP LOCKED
    )
    UPDATE device_grants
    SET status = new.status, expires_at = new.expires_at,
        was_authorized = was_authorized OR new.status = 'authorized'
    FROM unnest(CAST(:ids AS uuid[]), CAST(:statuses AS text[]), CAST(:ends AS bigint[]))
         AS new (id, status, expires_at)
    JOIN free USING (id)
    WHERE device_grants.id = new.id
""")


def heartbeat(tx: Transaction, request: Request) -> list[Answer]:
    answers, passed, grants = screen(tx, request, Heartbeat)
    locked = lock_free_leases(tx, {one for asked, _ in passed for one in grants[asked.grant_id].lease_ids})
    now = tx.now()
    too_late = format_time(now - GRACE_S)
    for answer in answers:
        answer.fields["transmitExpireTime"] = too_late
    due: list[Item[Heartbeat]] = []
    after: dict[str, Grant] = {}
    for item in passed:
        grant = grants[item.asked.grant_id]
        if not grant.is_live(now):
            item.answer.outcome, after[grant.id] = _ENDED, grant._replace(status="ended")
        elif item.asked.operation_state == "AUTHORIZED" and not grant.was_authorized:
            item.answer.outcome = _NEVER_AUTHORIZED
        else:
            due.append(item)
    verdicts = permit(tx, [_ask(asked, grants[asked.grant_id]) for asked, _ in due], locked, now)
    for item, verdict in zip(due, verdicts, strict=True):
        grant_id = item.asked.grant_id  # A request may name a grant twice.
        after[grant_id] = _tell(item, after.get(grant_id, grants[grant_id]), verdict, now)
    _save(tx, [grant for grant in after.values() if grant != grants[grant.id]])
    return answers


def _ask(asked: Heartbeat, grant: Grant) -> Ask:
    ask = Ask(grant.lease_ids, (grant.low_hz, grant.high_hz), stopping_s=GRACE_S)
    # A `transmitExpireTime` is never after the `grantExpireTime` that the radio knows.
    return ask if asked.grant_renew else ask._replace(latest=grant.expires_at + GRACE_S)


def _tell(item: Item[Heartbeat], grant: Grant, verdict: Verdict, now: int) -> Grant:
    """Fill in the item's answer, and return the grant as it is to be stored."""
    asked, answer = item
    if verdict.last_end <= now + GRACE_S:
        answer.outcome = _ENDED
        return grant._replace(status="ended")
    if asked.grant_renew:
        grant = grant._replace(expires_at=verdict.last_end)
        answer.fields["grantExpireTime"] = format_time(grant.expires_at)
    if verdict.until:
        answer.fields["transmitExpireTime"] = format_time(verdict.until - GRACE_S)
        left_s = verdict.until - GRACE_S - now
        # A permission that could not be renewed leaves time for a few more tries.
        interval_s = left_s // 3 + 1 if verdict.held_up else left_s
    elif verdict.held_up:
        answer.outcome, answer.held_up, interval_s = _BUSY, True, BUSY_INTERVAL_S
    else:
        answer.outcome, interval_s = _NO_TIME_NOW, (verdict.next_start or verdict.last_end) - now
    answer.fields["heartbeatInterval"] = min(interval_s, HEARTBEAT_INTERVAL_S)
    return grant._replace(status="authorized" if verdict.until else "suspended")


def _save(tx: Transaction, changed: list[Grant]) -> None:
    if changed:
        ids, statuses, ends = zip(*((one.id, one.status, one.expires_at) for one in changed), strict=True)
        tx.db.execute(_SAVE, {"ids": list(ids), "statuses": list(statuses), "ends": list(ends)})
