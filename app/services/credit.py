"""Credit limits: what an account owes, plus the most that its open bids could cost, stays within them."""

from app.services.context import Transaction


def require(tx: Transaction, market_id: int, price: int) -> None:
    """Refuse, with `credit_limit`, unless the caller can owe `price` more in this market's currency.

    Call it once, before anything of the sale is written, and post the charge in the same transaction. It
    takes the lock on the caller's credit, which the commit releases. That lock comes after the market's and
    its radii's, and before any lease's row, the ledger and the event log. A dry run calls it too.
    """
