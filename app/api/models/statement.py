from app.api.models.billing import Figures, LedgerFilter
from app.api.models.common import Page, PageQuery, Reply
from app.formats.fields import MoneyOut, Text, TimeOut, Timezone
from app.formats.table_export import SheetFormat
from app.services.ledger import EntryKind


class Entry(Reply):
    id: str
    """The entry's id."""
    at: TimeOut
    """When it was made. This decides which period it belongs to."""
    kind: EntryKind
    """A bidder is charged, a licence holder earns, and a refund runs back from the holder. A payment is money
    that moved elsewhere."""
    amount: MoneyOut
    """Above zero if the account is owed it, below zero if it owes."""
    currency: str
    """The market's currency."""
    market: str
    """The market's name."""
    lease_id: str | None
    """The lease that it is for, or null for a payment. All accounts' entries for one lease sum to zero."""
    ref: str | None
    """The bidder's label for the lease. Null in a licence holder's statement."""
    channels: list[str]
    """The lease's channels when the entry was made. A licence holder's entry has only its own."""
    start: TimeOut | None
    """When the lease's first slot began, as the entry left it. If it left none, as in the entry before."""
    end: TimeOut | None
    """When its last slot ended, likewise."""
    airtime_s: int | None
    """The seconds that the entry adds to those that the account has bought or sold, or takes from them."""
    note: str | None
    """The operator's reference for a payment."""


class Totals(Figures):
    market: str
    """The market's name."""
    balance: MoneyOut
    """The sum of the period's entries. With no `start`, it equals `closing`."""


class Statement(Page):
    account_id: str
    """Whose statement this is."""
    name: str
    """That account's name."""
    items: list[Entry]
    """The period's entries. They are never changed or removed."""
    totals: list[Totals]
    """For each market, the sums of all the account's entries in the period, whatever the page or lease."""
    due: dict[str, MoneyOut]
    """For each currency of `totals`, what the account owes at the period's end, rounded to the minor unit.
    Below zero if it is owed."""


class StatementFilter(LedgerFilter):
    lease_id: Text | None = None
    """Only this lease's entries."""
    account_id: Text | None = None
    """For operators: this account's statement instead of your own."""


class StatementQuery(PageQuery, StatementFilter):
    pass


class StatementExportQuery(StatementFilter):
    format: SheetFormat = "csv"
    """A sheet with a row for each entry. A workbook has the totals on a second worksheet."""
    timezone: Timezone | None = None
    """The IANA zone in which it shows times. Left out: that of `market`, or else UTC."""
