"""An account's keys: making, finding and ending them. Only their hashes are stored."""

import hashlib
import secrets
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import NamedTuple

from sqlalchemy import ARRAY, LargeBinary, any_, delete, exists, func, insert, literal, select, update

from app.db.connections import Lock, hold
from app.db.event_log import EventType
from app.db.ids import among, as_id, new_id
from app.db.records import values_of
from app.db.tables.parties import accounts, keys
from app.errors import Conflict, Fault, Invalid, NotFound, Unauthenticated
from app.services.context import Actor, Role, Scope, Transaction
from app.services.events import account_event
from app.services.paging import Page, PageRequest, fetch_page

MAIN_KEY = "main"  # the name of the key that comes with an account, or from rotating


@dataclass(frozen=True, slots=True)
class Key:
    id: str
    account_id: str
    name: str
    scope: str
    created_at: int
    last_used_at: int | None


@dataclass(frozen=True, slots=True)
class KeyWithSecret(Key):
    key: str = field(repr=False)


class Holder(NamedTuple):
    actor: Actor
    last_used_at: int | None


def new_key() -> str:
    return f"sb_{secrets.token_urlsafe(32)}"


def hash_key(key: str) -> bytes:
    # A key has 256 random bits, so a slow password hash would add cost and no safety.
    return hashlib.sha256(key.encode()).digest()


def invalid_key() -> Unauthenticated:
    return Unauthenticated("key_invalid", "This key is unknown or revoked. Ask the operator for a new one.")


def authenticate(tx: Transaction, key: str) -> Actor | None:
    holder = holders_of(tx, [hash_key(key)]).get(hash_key(key))
    return holder.actor if holder else None


def holders_of(tx: Transaction, key_hashes: Collection[bytes]) -> dict[bytes, Holder]:
    """Who holds each of these keys. Unknown and revoked ones are left out."""
    wanted = keys.c.key_hash == any_(literal(list(key_hashes), ARRAY(LargeBinary)))
    return {
        key.key_hash: Holder(
            Actor(key.account_id, Role(key.role), Scope(key.scope), key.id), key.last_used_at
        )
        for key in tx.db.execute(select(keys, accounts.c.role).join(accounts).where(wanted))
    }


def record_use(tx: Transaction, key_ids: Collection[str]) -> None:
    """A key whose row is locked is being revoked, or recorded by another process, so it is passed over."""
    free = (
        select(keys.c.id).where(among(keys.c.id, key_ids)).with_for_update(key_share=True, skip_locked=True)
    )
    tx.db.execute(update(keys).where(keys.c.id.in_(free)).values(last_used_at=tx.now()))


def create(tx: Transaction, name: str, scope: Scope) -> KeyWithSecret:
    lock(tx)
    account_id = str(tx.actor.id)
    count = tx.db.execute(select(func.count()).where(keys.c.account_id == account_id)).scalar_one()
    if count >= tx.settings.max_keys:
        limit = tx.settings.limit("max_keys", "keys")
        raise Invalid.of(Fault("", f"An account may have {limit}. Revoke one first."), code="over_limit")
    created = add(tx, account_id, name, scope)
    _announce(tx, EventType.KEY_CREATED, created)
    return created


def search(tx: Transaction, page: PageRequest, account_id: str | None) -> Page[Key]:
    """The caller's keys. An operator may name another account."""
    if account_id not in (None, tx.actor.id) and not tx.is_operator:
        raise NotFound("account_not_found", "You can list only your own keys. Leave account_id out.")
    owner = as_id(account_id or str(tx.actor.id))
    if not tx.db.scalar(select(exists().where(accounts.c.id == owner))):
        raise NotFound("account_not_found", "There is no account with this id. GET /v1/accounts lists them.")
    return fetch_page(tx, Key, select(keys), keys.c.id, page, only=(keys.c.account_id, owner))


def revoke(tx: Transaction, key_id: str) -> Key:
    """One of the caller's keys. An operator may revoke anybody's."""
    lock(tx)
    mine = [] if tx.is_operator else [keys.c.account_id == tx.actor.id]
    revoked = tx.first(Key, delete(keys).where(keys.c.id == as_id(key_id), *mine).returning(keys))
    if revoked is None:
        raise NotFound("key_not_found", "You have no key with this id. GET /v1/keys lists yours.")
    if tx.is_operator:
        refuse_lockout(tx)
    _announce(tx, EventType.KEY_REVOKED, revoked)
    return revoked


def lock(tx: Transaction) -> None:
    """Whoever makes or ends a key calls this first, so such changes happen one at a time.

    The caller's own key is then looked up again. A stolen key that races its revocation therefore either
    comes first, and what it made is there to be ended, or comes second and is refused.
    """
    hold(tx.db, Lock.KEYS)
    if tx.actor.key_id and not tx.db.scalar(select(exists().where(keys.c.id == tx.actor.key_id))):
        raise invalid_key()


def add(tx: Transaction, account_id: str, name: str, scope: Scope, key: str | None = None) -> KeyWithSecret:
    """The caller holds the lock."""
    added, key = Key(new_id(), account_id, name, scope, tx.now(), None), key or new_key()
    tx.db.execute(insert(keys).values(**values_of(added), key_hash=hash_key(key)))
    return KeyWithSecret(**values_of(added), key=key)


def end_all(tx: Transaction, account_id: str) -> None:
    """The caller holds the lock."""
    tx.db.execute(delete(keys).where(keys.c.account_id == account_id))


def refuse_lockout(tx: Transaction) -> None:
    """Only an operator's full key can give anybody a new one, so one of those must remain."""
    full = (
        select(keys.c.id).join(accounts).where(accounts.c.role == Role.OPERATOR, keys.c.scope == Scope.FULL)
    )
    if not tx.db.scalar(full.limit(1)):
        raise Conflict(
            "last_operator", "This is the last full key of any operator. Rotate it, or add another first."
        )


def _announce(tx: Transaction, kind: EventType, key: Key) -> None:
    data = {"key_id": key.id, "name": key.name, "scope": key.scope}
    tx.events.append(account_event(tx, kind, key.account_id, data))
