"""Accounts."""

from dataclasses import dataclass, field

from sqlalchemy import insert, select

from app.db.event_log import Event, EventType
from app.db.ids import as_id, new_id
from app.db.records import values_of
from app.db.tables.parties import ACCOUNT_HAS_KEY, accounts
from app.errors import NotFound
from app.services import keys
from app.services.context import Role, Scope, Transaction
from app.services.paging import Page, PageRequest, fetch_page, matching

_SHOWN = select(accounts, ACCOUNT_HAS_KEY.label("has_key"))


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


def create(tx: Transaction, name: str, role: Role, key: str | None = None) -> AccountWithKey:
    keys.lock(tx)
    account_id = new_id()
    tx.db.execute(insert(accounts).values(id=account_id, name=name, role=role, created_at=tx.now()))
    key = keys.add(tx, account_id, keys.MAIN_KEY, Scope.FULL, key).key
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
    _end_keys(tx, account_id, EventType.KEY_ROTATED)
    key = keys.add(tx, account_id, keys.MAIN_KEY, Scope.FULL, key).key
    return AccountWithKey(**values_of(get(tx, account_id)), key=key)


def revoke_key(tx: Transaction, account_id: str) -> Account:
    _end_keys(tx, account_id, EventType.KEY_REVOKED)
    keys.refuse_lockout(tx)
    return get(tx, account_id)


def first_operator(tx: Transaction) -> Account | None:
    """Also keeps other starting brokers waiting, so that only one of them creates it."""
    keys.lock(tx)
    return tx.first(Account, _SHOWN.where(accounts.c.role == Role.OPERATOR).order_by(accounts.c.id).limit(1))


def _end_keys(tx: Transaction, account_id: str, event: EventType) -> None:
    """All of them end, since a stolen one may have made others."""
    keys.lock(tx)
    keys.end_all(tx, get(tx, account_id).id)
    tx.events.append(Event(event, data={"account_id": account_id}))
