"""Accounts and their keys."""

import hashlib
import secrets
from collections.abc import Collection
from dataclasses import dataclass, field

from sqlalchemy import ARRAY, LargeBinary, any_, insert, literal, select, update

from app.db.connections import Lock, hold
from app.db.event_log import Event, EventType
from app.db.ids import as_id, new_id
from app.db.records import values_of
from app.db.tables import accounts
from app.errors import Conflict, NotFound
from app.services.context import Actor, Role, Transaction
from app.services.paging import Page, PageRequest, fetch_page, matching

_SHOWN = select(
    accounts.c.id,
    accounts.c.name,
    accounts.c.role,
    accounts.c.key_hash.is_not(None).label("has_key"),
    accounts.c.created_at,
)
_OPERATORS = _SHOWN.where(accounts.c.role == Role.OPERATOR).order_by(accounts.c.id)


@dataclass(frozen=True, slots=True)
class Account:
    id: str
    name: str
    role: str
    has_key: bool
    created_at: int


@dataclass(frozen=True, slots=True)
class AccountWithKey(Account):
    key: str = field(repr=False)


def new_key() -> str:
    return f"sb_{secrets.token_urlsafe(32)}"


def hash_key(key: str) -> bytes:
    # A key has 256 random bits, so a slow password hash would add cost and no safety.
    return hashlib.sha256(key.encode()).digest()


def authenticate(tx: Transaction, key: str) -> Actor | None:
    return holders_of(tx, [hash_key(key)]).get(hash_key(key))


def holders_of(tx: Transaction, key_hashes: Collection[bytes]) -> dict[bytes, Actor]:
    """Who holds each of these keys. Unknown and revoked ones are left out."""
    wanted = accounts.c.key_hash == any_(literal(list(key_hashes), ARRAY(LargeBinary)))
    found = tx.db.execute(select(accounts.c.key_hash, accounts.c.id, accounts.c.role).where(wanted))
    return {key_hash: Actor(account_id, Role(role)) for key_hash, account_id, role in found}


def create(tx: Transaction, name: str, role: Role, key: str | None = None) -> AccountWithKey:
    account_id, key = new_id(), key or new_key()
    tx.db.execute(
        insert(accounts).values(
            id=account_id, name=name, role=role, key_hash=hash_key(key), created_at=tx.now()
        )
    )
    tx.events.append(Event(EventType.ACCOUNT_CREATED, data={"account_id": account_id, "role": role}))
    return AccountWithKey(**values_of(get(tx, account_id)), key=key)


def get(tx: Transaction, account_id: str) -> Account:
    if found := tx.first(Account, _SHOWN.where(accounts.c.id == as_id(account_id))):
        return found
    raise NotFound("account_not_found", "There is no account with this id. GET /v1/accounts lists them.")


def me(tx: Transaction) -> Account:
    return get(tx, str(tx.actor.id))


def search(tx: Transaction, page: PageRequest, role: Role | None) -> Page[Account]:
    return fetch_page(tx, Account, _SHOWN.where(*matching((accounts.c.role, role))), accounts.c.id, page)


def rotate_key(tx: Transaction, account_id: str, key: str | None = None) -> AccountWithKey:
    key = key or new_key()
    account = _set_key(tx, account_id, hash_key(key), EventType.KEY_ROTATED)
    return AccountWithKey(**values_of(account), key=key)


def revoke_key(tx: Transaction, account_id: str) -> Account:
    hold(tx.db, Lock.OPERATORS)
    account = _set_key(tx, account_id, None, EventType.KEY_REVOKED)
    if not tx.first(Account, _OPERATORS.where(accounts.c.key_hash.is_not(None))):
        raise Conflict("last_operator", "This is the last operator key. Rotate it, or add an operator first.")
    return account


def first_operator(tx: Transaction) -> Account | None:
    """Also keeps other starting brokers waiting, so that only one of them creates it."""
    hold(tx.db, Lock.OPERATORS)
    return tx.first(Account, _OPERATORS.limit(1))


def _set_key(tx: Transaction, account_id: str, key_hash: bytes | None, event: EventType) -> Account:
    tx.db.execute(update(accounts).where(accounts.c.id == as_id(account_id)).values(key_hash=key_hash))
    tx.events.append(Event(event, data={"account_id": account_id}))
    return get(tx, account_id)
