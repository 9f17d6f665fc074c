"""Accounts."""

from dataclasses import dataclass, field

from sqlalchemy import ColumnElement, func, insert, literal_column, select, update

from app.db.event_log import Event, EventType
from app.db.ids import as_id, new_id
from app.db.records import Document, values_of
from app.db.tables.parties import ACCOUNT_HAS_KEY, accounts, credit_use
from app.errors import NotFound
from app.formats.money import format_money
from app.services import credit, keys
from app.services.context import Role, Scope, Transaction
from app.services.events import account_event
from app.services.paging import Page, PageRequest, fetch_page, matching


def _by_currency(amount: ColumnElement[int]) -> ColumnElement[dict[str, int]]:
    amounts = select(func.jsonb_object_agg(credit_use.c.currency, amount))
    its_own = amounts.where(credit_use.c.account_id == accounts.c.id).scalar_subquery()
    return func.coalesce(its_own, literal_column("'{}'"))


_SHOWN = select(
    accounts,
    ACCOUNT_HAS_KEY.label("has_key"),
    _by_currency(credit_use.c.credit_limit).label("credit_limit"),
    _by_currency(credit_use.c.credit_limit - credit_use.c.owed - credit_use.c.open_bids).label("credit_left"),
)


@dataclass(frozen=True, slots=True)
class Account:
    id: str
    name: str
    role: str
    has_key: bool
    created_at: int
    credit_limit: dict[str, int]  # by currency, as is the next
    credit_left: dict[str, int]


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


def change(tx: Transaction, account_id: str, changes: Document) -> Account:
    account_id, changed = get(tx, account_id).id, Document()
    if "credit_limit" in changes and credit.set_limits(
        tx, account_id, limits := changes["credit_limit"] or {}
    ):
        changed["credit_limit"] = {currency: format_money(amount) for currency, amount in limits.items()}
    if name := changes.get("name"):
        renamed = (
            update(accounts).where(accounts.c.id == account_id, accounts.c.name != name).values(name=name)
        )
        if tx.db.execute(renamed).rowcount:
            changed["name"] = name
    if changed:
        tx.events.append(account_event(tx, EventType.ACCOUNT_CHANGED, account_id, changed))
    return get(tx, account_id)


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
