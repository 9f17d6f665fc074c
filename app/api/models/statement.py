from app.api.models.common import MarketPageQuery, Page, Reply
from app.formats.fields import MoneyOut, Text, TimeOut
from app.services.ledger import EntryKind


class Entry(Reply):
    id: str
    """The entry's id."""
    at: TimeOut
    """When it was made."""
    kind: EntryKind
    """A bidder is charged, a licence holder earns, and a refund runs back from the holder."""
    amount: MoneyOut
    """Above zero if the account is owed it, below zero if it owes."""
    currency: str
    """The market's currency."""
    market: str
    """The market's name."""
    lease_id: str
    """The lease that it is for. All accounts' entries for one lease sum to zero."""


class Totals(Reply):
    market: str
    """The market's name."""
    currency: str
    """Its currency."""
    charges: MoneyOut
    """The sum of charges: zero or below."""
    earnings: MoneyOut
    """The sum of earnings: zero or above."""
    refunds: MoneyOut
    """The sum of refunds: above zero if received, below if paid."""
    balance: MoneyOut
    """The sum of the three."""


class Statement(Page):
    items: list[Entry]
    """The entries. They are never changed or removed."""
    totals: list[Totals]
    """For each market, the sums of all the account's entries, whatever the page or the lease."""


class StatementQuery(MarketPageQuery):
    lease_id: Text | None = None
    """Only this lease's entries."""
    account_id: Text | None = None
    """For operators: this account's statement instead of your own."""
