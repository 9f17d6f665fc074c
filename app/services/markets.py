"""Markets: sets of channels that are auctioned together."""

from dataclasses import dataclass, replace

from sqlalchemy import exists, func, select, update
from sqlalchemy.dialects.postgresql import insert

from app.db.event_log import Event, EventType
from app.db.records import Document
from app.db.tables import CHANNEL_IS_LIVE, balances, bids, channels, markets
from app.errors import Conflict, Fault, Invalid, NotFound
from app.formats.cron import next_firing
from app.services import radii
from app.services.context import Transaction
from app.services.names import names_like, reserve
from app.services.paging import Page, PageRequest, fetch_page
from app.services.rivalry import change_rule


@dataclass(frozen=True, slots=True)
class Market:
    id: int
    name: str
    interference_radius_m: float | None
    currency: str
    timezone: str
    schedule: Document | None  # `cron`, and the settings of the rounds that it starts
    next_round_at: int | None
    propagation: Document | None
    conflict_list_id: str | None
    conflict_list: Document | None  # its `site_count` and `conflict_count`
    instant_horizon_s: int
    publish_prices: bool


def create(tx: Transaction, fields: Document) -> Market:
    """`fields` is the request's body, which the market's first event repeats."""
    _check_schedule(tx, fields)
    row = fields | {"next_round_at": next_round_at(fields["schedule"], fields["timezone"], tx.now())}
    reserve(tx, "market", fields["name"])
    taken = names_like(tx, markets.c.name, fields["name"]).is_taken(fields["name"])
    inserted = insert(markets).values(row).on_conflict_do_nothing().returning(markets)
    if taken or (market := tx.first(Market, inserted)) is None:
        raise Conflict("market_exists", f"A market is already named {fields['name']!r}. Choose another name.")
    tx.events.append(Event(EventType.MARKET_CREATED, market.id, data=fields))
    return market


def get(tx: Transaction, name: str) -> Market:
    if market := tx.first(Market, select(markets).where(markets.c.name == name)):
        return market
    if stored := names_like(tx, markets.c.name, name).find(name):
        return tx.one(Market, select(markets).where(markets.c.name == stored))
    raise NotFound("market_not_found", f"There is no market named {name!r}. GET /v1/markets lists them.")


def with_id(tx: Transaction, market_id: int) -> Market:
    return tx.one(Market, select(markets).where(markets.c.id == market_id))


def named(tx: Transaction, name: str) -> Market:
    """The market that a field of a request refers to."""
    try:
        return get(tx, name)
    except NotFound:
        raise Invalid.of(unknown_market(name), code="unknown_market") from None


def id_of(tx: Transaction, name: str) -> int:
    if name not in tx.broker.market_ids:
        market = named(tx, name)
        name = market.name  # only stored spellings are remembered, since the others are countless
        tx.broker.market_ids[name] = market.id
    return tx.broker.market_ids[name]


def id_if_named(tx: Transaction, name: str | None) -> int | None:
    return None if name is None else id_of(tx, name)


def stored_name(tx: Transaction, name: str) -> str:
    return name if name in tx.broker.market_ids else named(tx, name).name


def all_names(tx: Transaction) -> list[str]:
    return list(tx.db.scalars(select(markets.c.name)))


def unknown_market(name: str) -> Fault:
    return Fault("market", f"there is no market named {name!r}; GET /v1/markets lists them")


def no_propagation(field: str, name: str) -> Fault:
    return Fault(field, f"needs a market with `propagation`, and {name!r} has none; leave it out")


def lock(tx: Transaction, market_id: int) -> Market:
    """Wait until nobody else is changing the market's channels or leases, and keep it so until the commit.

    Take this lock before any other. It does not hold up new bids.
    """
    return tx.one(Market, select(markets).where(markets.c.id == market_id).with_for_update(key_share=True))


def next_round_at(schedule: Document | None, timezone: str, now: int) -> int | None:
    return next_firing(schedule["cron"], timezone, now) if schedule else None


def check_time_limit(tx: Transaction, field: str, time_limit_s: float | None) -> None:
    if time_limit_s and time_limit_s > tx.settings.max_solver_s:
        limit = tx.settings.limit("max_solver_s", "s")
        raise Invalid.of(Fault(field, f"must be at most {limit}"), code="over_limit")


def _check_schedule(tx: Transaction, fields: Document) -> None:
    if fields.get("schedule"):
        check_time_limit(tx, "schedule.time_limit_s", fields["schedule"]["time_limit_s"])


def search(tx: Transaction, page: PageRequest) -> Page[Market]:
    return fetch_page(tx, Market, select(markets), markets.c.name, page)


def change(tx: Transaction, name: str, changes: Document) -> Market:
    _check_schedule(tx, changes)
    market = lock(tx, get(tx, name).id)
    changes = {field: value for field, value in changes.items() if value != getattr(market, field)}
    if not changes:
        return market
    after = replace(market, **changes)
    has_bids = exists().where(bids.c.market_id == market.id, bids.c.status.in_(["open", "won"]))
    has_entries = exists().where(balances.c.market_id == market.id)
    if after.currency != market.currency and tx.db.scalar(select(has_bids | has_entries)):
        cause = f"Bids, leases or payments here are in {market.currency}. Create another market."
        raise Conflict("currency_in_use", cause)
    tx.events.append(Event(EventType.MARKET_CHANGED, market.id, data=dict(changes)))
    if (after.schedule, after.timezone) != (market.schedule, market.timezone):
        changes["next_round_at"] = next_round_at(after.schedule, after.timezone, tx.now())
    statement, now = update(markets).where(markets.c.id == market.id).values(changes), tx.now()
    if "propagation" in changes:
        _refuse_channels_below(tx, after)
        if after.propagation is None and after.interference_radius_m is not None:
            radii.refuse_shrinking(tx, market.id, after.interference_radius_m, now)
        statement = statement.add_cte(radii.renew(tx, market.id, after.propagation, now))
        change_rule(tx, statement, now, "radius_conflicts_with_leases", "With the radii that this gives")
    elif "interference_radius_m" in changes:
        change_rule(tx, statement, now, "radius_conflicts_with_leases", "With this radius")
    else:
        tx.db.execute(statement)
    return get(tx, market.name)


def frequency_fault(market: Market, low_hz: int) -> Fault | None:
    """A signal carries further at a lower frequency, so there the market's radii would be too small."""
    if market.propagation is None or low_hz >= market.propagation["frequency_hz"]:
        return None
    lowest = f"{market.propagation['frequency_hz']:,} Hz"
    return Fault("low_hz", f"is below {lowest}, for which the market works out its radii; use another market")


def _refuse_channels_below(tx: Transaction, market: Market) -> None:
    in_service = channels.c.market_id == market.id, CHANNEL_IS_LIVE
    low_hz = tx.db.scalar(select(func.min(channels.c.low_hz)).where(*in_service))
    if low_hz is not None and frequency_fault(market, low_hz):
        cause = f"must be at most {low_hz:,}, where the market's lowest channel begins"
        fault = Fault("propagation.frequency_hz", cause)
        raise Conflict("channel_below_frequency", f"The frequency {cause}.", [fault])
