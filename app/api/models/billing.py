from typing import Annotated

from pydantic import PlainSerializer, PlainValidator, ValidationInfo, WithJsonSchema, field_validator

from app.api.models.common import Page, PageQuery, QueryTime, Reply, example
from app.formats.fields import Input, MoneyOut, Name, Text, TimeOut
from app.formats.inputs import DEFAULT_MARKET
from app.formats.money import MAX_AMOUNT, format_money, parse_money
from app.formats.table_export import SheetFormat
from app.services.balances import Filter
from app.services.closing import Period


def _paid(amount: object) -> int:
    if millionths := parse_money(amount, least=-MAX_AMOUNT):
        return millionths
    raise ValueError("must not be 0: give more if the account paid, and less if it was paid")


_PAID_SCHEMA = {
    "anyOf": [
        {"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]+)?$"},
        {"type": "number", "minimum": -MAX_AMOUNT, "maximum": MAX_AMOUNT},
    ]
}
Paid = Annotated[int, PlainValidator(_paid), PlainSerializer(format_money), WithJsonSchema(_PAID_SCHEMA)]


class NewPayment(Input):
    model_config = example(
        {"account_id": "01c1d6a4-9e00-7a3f-8b21-5d0c7e9f4a68", "amount": "2863.06", "note": "Invoice 17"}
    )

    account_id: Text
    """The account that paid, or was paid."""
    market: Name = DEFAULT_MARKET
    """The market in whose books, and so in whose currency, it is entered."""
    amount: Paid
    """Above zero if the account paid, below zero if it was paid."""
    note: Text | None = None
    """A reference for people, such as an invoice's number. The account sees it."""


class Payment(Reply):
    id: str
    """The id of its entry in the account's statement."""
    at: TimeOut
    """When it was recorded."""
    account_id: str
    """The account that paid, or was paid."""
    market: str
    """The market's name."""
    amount: MoneyOut
    """Above zero if the account paid, below zero if it was paid."""
    currency: str
    """The market's currency."""
    note: str | None
    """The operator's reference."""


class Figures(Reply):
    currency: str
    """The currency of every amount here."""
    opening: MoneyOut
    """The sum of all entries before the period: above zero if the account was owed it."""
    charges: MoneyOut
    """The sum of the period's charges: zero or below."""
    earnings: MoneyOut
    """The sum of its earnings: zero or above."""
    refunds: MoneyOut
    """The sum of its refunds: above zero if received, below if paid."""
    payments: MoneyOut
    """The sum of its payments: above zero if the account paid, below if it was paid."""
    closing: MoneyOut
    """`opening` plus those four."""


class Balance(Figures):
    account_id: str
    """The account's id."""
    name: str
    """Its name."""
    due: MoneyOut
    """What it owes at the period's end, rounded to the currency's minor unit. Below zero if it is owed."""


class BalancePage(Page):
    items: list[Balance]
    """One for each account and currency that has an entry before the period's end."""


class LedgerFilter(Input):
    market: Name | None = None
    """Only this market. Left out: every market."""
    account_id: Text | None = None
    """Only this account."""
    start: QueryTime | None = None
    """The period's first second. Left out: from the first entry."""
    end: QueryTime | None = None
    """The second after its last. Left out: up to the latest entry."""

    @field_validator("end")
    @classmethod
    def _not_before_start(cls, end: int | None, info: ValidationInfo) -> int | None:
        if end is not None and end < (info.data.get("start") or 0):
            raise ValueError("must not be before start")
        return end

    @property
    def wanted(self) -> Filter:
        return Filter(Period(self.start, self.end), self.market, self.account_id)


class BalanceQuery(PageQuery, LedgerFilter):
    pass


class BalanceExportQuery(LedgerFilter):
    format: SheetFormat = "csv"
    """The kind of sheet."""
