"""What an account has at stake, worked out from scratch without the broker's running sums."""

from collections import Counter, defaultdict
from decimal import Decimal

from sqlalchemy import select

from app.db import tables


def limit(operator, user, **amounts):
    return operator.patch(f"accounts/{user.get('me')['id']}", {"credit_limit": amounts})


def left(user, currency="USD"):
    return Decimal(user.get("me")["credit_left"][currency])


def most_cost(bids):
    """`bids` are triples of a value, a package and a set of alternatives. The last two may be None."""
    sets = defaultdict(Counter)
    for number, (value, package, alternatives) in enumerate(bids):
        sets[alternatives or number][package or number] += value
    return sum(max(choices.values()) for choices in sets.values())


def at_stake(engine, account_id, currency="USD"):
    """The debt and the most that the open bids could cost, from the entries and bids of one moment."""
    bids, entries, markets = tables.bids, tables.entries, tables.markets
    in_currency = select(markets.c.id).where(markets.c.currency == currency)
    with engine.connect().execution_options(isolation_level="REPEATABLE READ") as db:
        amounts, open_bids = (
            db.execute(
                query.where(table.c.account_id == account_id, table.c.market_id.in_(in_currency))
            ).all()
            for table, query in (
                (entries, select(entries.c.amount)),
                (
                    bids,
                    select(bids.c.value, bids.c.package_id, bids.c.alternatives_id).filter_by(status="open"),
                ),
            )
        )
    return Decimal(most_cost(open_bids) - sum(amount for (amount,) in amounts)) / 10**6
