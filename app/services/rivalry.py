"""Changing the rule that says who are rivals in a market: its radius, propagation or conflict list."""

from sqlalchemy import Update
from sqlalchemy.exc import IntegrityError

from app.db.connections import violated, violation_detail
from app.db.tables import markets
from app.errors import Conflict
from app.services.context import Transaction


def change_rule(tx: Transaction, change: Update, since: int, code: str, condition: str) -> None:
    """Update a market's row, whose lock the caller holds. The database then checks every live lease again.

    Slots that have ended by `since` were sold under the old rule, and are not held to the new one. If others
    break it, the refusal has this `code` and opens with `condition`, as in "With this radius".
    """
    try:
        tx.db.execute(change.values({markets.c.radius_since: since}))
    except IntegrityError as error:
        if violated(error) != "slots_do_not_interfere":
            raise
        raise Conflict(
            code,
            f"{condition}, leases that share a channel would interfere. One of them is "
            f"{violation_detail(error)}. Wait for them to end, or reclaim their time first.",
        ) from None
