"""Markets: sets of channels that are auctioned together."""

from sqlalchemy import exists, select, update
from sqlalchemy.dialects.postgresql import insert
from sqlalchemy.exc import IntegrityError

from app.db.connections import violated
from app.db.event_log import Event, EventType
from app.db.tables import bids, markets
from app.errors import Conflict, Fault, Invalid, NotFound
from app.formats.cron import next_firing
from app.services.context import Record, Transaction
from app.services.names import names_like, reserve
from app.services.paging import PageRequest, fetch_page


def create(tx: Transaction, fields: Record) -> Record:
    _check_schedule(tx, fields)
    row = fields | {"next_round_at": next_round_at(fields, tx.now())}
    reserve(tx, "market", fields["name"])
    taken = names_like(tx, markets.c.name, fields["name"]).is_taken(fields["name"])
    inserted = insert(markets).values(row).on_conflict_do_nothing().returning(markets)
    if taken or (market := tx.first(inserted)) is None:
        raise Conflict("market_exists", f"A market is already named {fields['name']!r}. Choose another name.")
    tx.events.append(Event(EventType.MARKET_CREATED, market["id"], data=fields))
    return market


def get(tx: Transaction, name: str) -> Record:
    if market := tx.first(select(markets).where(markets.c.name == name)):
        return market
    if stored := names_like(tx, markets.c.name, name).find(name):
        return tx.one(select(markets).where(markets.c.name == stored))
    raise NotFound("market_not_found", f"There is no market named {name!r}. GET /v1/markets lists them.")


def named(tx: Transaction, name: str) -> Record:
    """The market that a field of a request refers to."""
    try:
        return get(tx, name)
    except NotFound:
        raise Invalid.of(unknown_market(name), code="unknown_market") from None


def id_if_named(tx: Transaction, name: str | None) -> int | None:
    if name is not None and name not in tx.broker.market_ids:
        market = named(tx, name)
        name = market["name"]  # only stored spellings are remembered, since the others are countless
        tx.broker.market_ids[name] = market["id"]
    return None if name is None else tx.broker.market_ids[name]


def stored_name(tx: Transaction, name: str) -> str:
    return name if name in tx.broker.market_ids else named(tx, name)["name"]


def all_names(tx: Transaction) -> list[str]:
    return list(tx.db.scalars(select(markets.c.name)))


def unknown_market(name: str) -> Fault:
    return Fault("market", f"there is no market named {name!r}; GET /v1/markets lists them")


def lock(tx: Transaction, market_id: int) -> Record:
    """Wait until nobody else is changing the market's channels or leases, and keep it so until the commit.

    Take this lock before any other. It does not hold up new bids.
    """
    return tx.one(select(markets).where(markets.c.id == market_id).with_for_update(key_share=True))


def next_round_at(market: Record, now: int) -> int | None:
    return next_firing(market["schedule"]["cron"], market["timezone"], now) if market["schedule"] else None


def check_time_limit(tx: Transaction, field: str, time_limit_s: float | None) -> None:
    if time_limit_s and time_limit_s > tx.settings.max_solver_s:
        limit = tx.settings.limit("max_solver_s", "s")
        raise Invalid.of(Fault(field, f"must be at most {limit}"), code="over_limit")


def _check_schedule(tx: Transaction, fields: Record) -> None:
    if fields.get("schedule"):
        check_time_limit(tx, "schedule.time_limit_s", fields["schedule"]["time_limit_s"])


def search(tx: Transaction, page: PageRequest) -> Record:
    return fetch_page(tx, select(markets), markets.c.name, page)


def change(tx: Transaction, name: str, changes: Record) -> Record:
    _check_schedule(tx, changes)
    market = lock(tx, get(tx, name)["id"])
    changes = {field: value for field, value in changes.items() if value != market[field]}
    if not changes:
        return market
    has_bids = exists().where(bids.c.market_id == market["id"], bids.c.status.in_(["open", "won"]))
    if "currency" in changes and tx.db.scalar(select(has_bids)):
        raise Conflict(
            "currency_in_use", f"Bids and leases here are in {market['currency']}. Create another market."
        )
    tx.events.append(Event(EventType.MARKET_CHANGED, market["id"], data=dict(changes)))
    if "interference_radius_m" in changes:
        changes["radius_since"] = tx.now()
    if changes.keys() & {"schedule", "timezone"}:
        changes["next_round_at"] = next_round_at(market | changes, tx.now())
    try:
        return tx.one(update(markets).where(markets.c.id == market["id"]).values(changes).returning(markets))
    except IntegrityError as error:
        if violated(error) != "slots_do_not_interfere":
            raise
        raise Conflict(
            "radius_conflicts_with_leases",
            "With this radius, leases that share a channel would interfere. Wait for them to end, "
            "or reclaim their time first.",
        ) from None
