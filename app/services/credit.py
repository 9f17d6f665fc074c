"""Credit limits: what an account owes, plus the most that its open bids could cost, stays within them.

Both terms are running sums, so a check costs the same however many bids are open. The check and its locks are
functions in the database, which lets a single bid call them from its INSERT: see the migration `0010_credit`.
A round needs no check, since it never charges more than a bid's value.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from sqlalchemy import BigInteger, ColumnElement, bindparam, cast, delete, func, insert, select
from sqlalchemy.dialects.postgresql import JSONB

from app.db.columns import Total
from app.db.records import Document
from app.db.tables import markets
from app.db.tables.base import Id
from app.db.tables.parties import credit_limits
from app.errors import Conflict, Fault, Invalid
from app.formats.money import format_money, is_iso_currency
from app.services.context import Transaction


class Stake(NamedTuple):
    """As much of a bid as says what it could cost."""

    id: str
    value: int
    package_id: str | None
    alternatives_id: str | None


def most_cost(stakes: Iterable[Stake]) -> int:
    """Of a set of alternatives only the dearest choice counts, be it one bid or a whole package."""
    total, choices, dearest = 0, Counter[tuple[str, str]](), dict[str, int]()
    for bid_id, value, package_id, alternatives_id in stakes:
        if alternatives_id is None:
            total += value
        else:
            choices[alternatives_id, package_id or bid_id] += value
    for (alternatives_id, _), cost in choices.items():
        dearest[alternatives_id] = max(cost, dearest.get(alternatives_id, 0))
    return total + sum(dearest.values())


def shortfall(account_id: Any, market_id: Any, cost: Any, of_bids: bool) -> ColumnElement[Document]:
    """The check, as a column to pass to `refuse_if`. The arguments may be values or columns."""
    arguments = cast(account_id, Id), cast(market_id, BigInteger), cast(cost, Total), of_bids
    return func.use_credit(*arguments, type_=JSONB)


_CHECKS = {
    of_bids: select(shortfall(bindparam("account"), bindparam("market"), bindparam("cost"), of_bids))
    for of_bids in (False, True)
}


def refuse_if(short: Document | None, cost: int) -> None:
    if short is None:
        return
    limit, owed, open_bids = short["credit_limit"], short["owed"], short["open_bids"]
    left = max(0, limit - owed - open_bids)
    standing = f"owes {format_money(owed)}" if owed >= 0 else f"is owed {format_money(-owed)}"
    raise Conflict(
        "credit_limit",
        f"This could cost {format_money(cost)} {short['currency']} more, and {format_money(left)} is left "
        f"of the credit limit of {format_money(limit)}. The account {standing}, and its open "
        f"bids could cost {format_money(open_bids)}. Withdraw bids, pay, or ask for a higher limit.",
    )


def require(tx: Transaction, market_id: int, price: int) -> None:
    """Refuse, with `credit_limit`, unless the caller can owe `price` more in this market's currency.

    Call it once, before anything of the sale is written, and post the charge in the same transaction. It
    takes the lock on the caller's credit, which the commit releases. That lock comes after the market's and
    its radii's, and before any lease's row, the ledger and the event log. A dry run calls it too.
    """
    _use(tx, str(tx.actor.id), market_id, price, of_bids=False)


def count_bids(tx: Transaction, account_id: str, market_id: int, change: int) -> None:
    """Count a change in the most that the account's open bids could cost, or refuse a rise that does not fit.

    This takes the same lock as `require`. Call it after writing the bids, so that the lock is held briefly.
    """
    _use(tx, account_id, market_id, change, of_bids=True)


def set_limits(tx: Transaction, account_id: str, limits: Mapping[str, int]) -> bool:
    """Replace the account's limits, and say whether they changed.

    A limit may be below what is in use. That is how an operator stops an account: its bids and leases stand,
    and whatever could cost more is refused.
    """
    _refuse_unknown_currencies(tx, limits)
    tx.db.execute(select(func.pg_advisory_xact_lock(func.credit_lock("limits", account_id))))
    its_own = credit_limits.c.account_id == account_id
    before = tx.db.execute(select(credit_limits.c.currency, credit_limits.c.amount).where(its_own))
    if dict(before.all()) == limits:
        return False
    tx.db.execute(delete(credit_limits).where(its_own))
    if limits:
        rows = [{"currency": currency, "amount": amount} for currency, amount in limits.items()]
        tx.db.execute(insert(credit_limits).values(account_id=account_id), rows)
    tx.db.execute(select(func.recount_account(cast(account_id, Id))))
    return True


def _refuse_unknown_currencies(tx: Transaction, codes: Iterable[str]) -> None:
    """A misspelt code would leave the currency that was meant with no limit at all."""
    in_use = set(tx.db.scalars(select(markets.c.currency).distinct()))
    cause = "is no code of ISO 4217, and no market's currency; check its spelling"
    if unknown := [code for code in codes if code not in in_use and not is_iso_currency(code)]:
        raise Invalid.of(*(Fault(f"credit_limit.{code}", cause) for code in unknown))


def _use(tx: Transaction, account_id: str, market_id: int, cost: int, of_bids: bool) -> None:
    arguments = {"account": account_id, "market": market_id, "cost": cost}
    refuse_if(tx.db.scalar(_CHECKS[of_bids], arguments), cost)
