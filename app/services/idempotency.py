"""Doing a repeated request once. The reply is saved in the transaction that does the work."""

from typing import NamedTuple

from sqlalchemy import delete, select, update
from sqlalchemy.dialects.postgresql import insert

from app.db.tables import saved_replies
from app.errors import Fault, Invalid
from app.services.context import Scope, Transaction

KEPT_S = 7 * 86_400


class _Saved(NamedTuple):
    fingerprint: bytes
    reply: bytes


def claim(tx: Transaction, key: str, fingerprint: bytes) -> bytes | None:
    """The first reply if this is a repeat. A repeat of a request that is still running waits for it here."""
    row = {**_place(tx, key), "fingerprint": fingerprint, "created_at": tx.now()}
    if tx.db.scalar(
        insert(saved_replies).values(row).on_conflict_do_nothing().returning(saved_replies.c.key)
    ):
        return None
    saved = tx.first(_Saved, select(saved_replies).filter_by(**_place(tx, key)))
    if saved is None:  # it expired just now
        return claim(tx, key, fingerprint)
    if saved.fingerprint != fingerprint:
        fault = Fault("Idempotency-Key", "was already used for a different request; send a new key")
        raise Invalid.of(fault, code="idempotency_key_reused")
    return bytes(saved.reply)


def save(tx: Transaction, key: str, reply: bytes) -> None:
    tx.db.execute(update(saved_replies).filter_by(**_place(tx, key)).values(reply=reply))


def forget_old(tx: Transaction) -> None:
    tx.db.execute(delete(saved_replies).where(saved_replies.c.created_at < tx.now() - KEPT_S))


def _place(tx: Transaction, key: str) -> dict[str, str | None]:
    """An account's full API keys share their labels, so a request can be repeated after a rotation.

    A narrower API key has labels of its own, and so can neither read another's reply nor use up its label. No
    label holds a line break.
    """
    shared = tx.actor.scope is Scope.FULL
    return {"account_id": tx.actor.id, "key": key if shared else f"{tx.actor.key_id}\n{key}"}
