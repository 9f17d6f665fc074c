"""Recording money that moved elsewhere, between an account and whoever runs the broker."""

from typing import NamedTuple

from sqlalchemy import insert

from app.db.event_log import EventType
from app.db.ids import new_id
from app.db.tables import entries
from app.errors import Fault, Invalid, NotFound
from app.formats.money import format_money
from app.services import accounts, markets
from app.services.closing import entry_date
from app.services.context import Transaction
from app.services.events import account_event
from app.services.ledger import EntryKind


class Payment(NamedTuple):
    id: str
    at: int
    account_id: str
    market: str
    amount: int
    currency: str
    note: str | None


def record(tx: Transaction, account_id: str, market_name: str, amount: int, note: str | None) -> Payment:
    """`amount` is above zero when the account paid. No credit limit refuses it, since the money has moved."""
    try:
        account = accounts.get(tx, account_id)
    except NotFound:
        fault = Fault("account_id", "there is no account with this id; GET /v1/accounts lists them")
        raise Invalid.of(fault, code="unknown_account") from None
    market = markets.lock(tx, markets.named(tx, market_name).id)  # Its currency cannot change meanwhile.
    payment = Payment(new_id(), entry_date(tx), account.id, market.name, amount, market.currency, note)
    tx.db.execute(
        insert(entries).values(
            id=payment.id,
            at=payment.at,
            account_id=account.id,
            market_id=market.id,
            kind=EntryKind.PAYMENT,
            amount=amount,
            note=note,
        )
    )
    details = {
        "payment_id": payment.id,
        "amount": format_money(amount),
        "currency": market.currency,
        "note": note,
    }
    event = account_event(tx, EventType.PAYMENT_RECORDED, account.id, details)
    tx.events.append(event._replace(market_id=market.id))
    return payment
