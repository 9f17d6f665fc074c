"""Reading, replacing and removing a market's conflict list.

A bid or a lease keeps the name of its site when a new list drops it. For as long as the list lacks that name,
nothing is known of its rivals, so it counts as having no site and shares a channel with nobody.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, starmap
from typing import NamedTuple

from sqlalchemy import delete, func, select, update

from app.db.connections import copy_rows, fetch_tuples
from app.db.event_log import Event, EventType
from app.db.ids import new_id
from app.db.records import Document
from app.db.tables import BID_IS_OPEN, bids, markets, sites
from app.engine.model.conflicts import ConflictList
from app.errors import Fault, Invalid, NotFound
from app.formats.names import name_key
from app.services import markets as market_service
from app.services.context import Transaction
from app.services.markets import Market
from app.services.rivalry import change_rule
from app.services.sites import Site, in_list_of, pairs_among

Pair = tuple[str, str]


class ShownList(NamedTuple):
    conflicts: list[Pair]
    sites: list[str]


class Changed(NamedTuple):
    """The list as a change leaves it, or would."""

    dry_run: bool
    site_count: int
    conflict_count: int
    stranded_bids: int


def get(tx: Transaction, name: str) -> ShownList:
    market = _with_list(market_service.get(tx, name))
    query = select(sites.c.name, sites.c.number, sites.c.rivals).where(in_list_of(market))
    found = list(starmap(Site, fetch_tuples(tx.db, query.order_by(sites.c.number))))
    if not found:  # The list may have been removed just now, and an empty one would mean something else.
        _with_list(market_service.get(tx, name))
    return ShownList(pairs_among(found), [site.name for site in found])


def replace(
    tx: Transaction, name: str, pairs: Sequence[Pair], more_sites: Sequence[str], dry_run: bool
) -> Changed:
    market, list_id = market_service.get(tx, name), new_id()
    spellings = dict.fromkeys(chain(chain.from_iterable(pairs), more_sites))
    keys = {written: name_key(written) for written in spellings}
    listed = ConflictList(((keys[one], keys[other]) for one, other in pairs), keys.values())
    site_count, conflict_count = len(listed.sites), len(listed.rivals) // 2
    _check_size(tx, site_count, conflict_count)
    with tx.undone_if(dry_run):
        # Nobody sees these rows before the market takes them up, so the market is not locked meanwhile.
        copy_rows(tx.db, sites, sites.c.keys(), _site_rows(list_id, listed, keys))
        summary = {"site_count": site_count, "conflict_count": conflict_count}
        _take_up(tx, market_service.lock(tx, market.id), list_id, summary)
        return Changed(dry_run, site_count, conflict_count, _count_stranded(tx, market, listed))


def remove(tx: Transaction, name: str, dry_run: bool) -> Changed:
    market = _with_list(market_service.lock(tx, market_service.get(tx, name).id))
    with tx.undone_if(dry_run):
        _take_up(tx, market, None, None)
    return Changed(dry_run, site_count=0, conflict_count=0, stranded_bids=0)


def _with_list(market: Market) -> Market:
    if market.conflict_list is None:
        raise NotFound(
            "conflict_list_not_found", f"Market {market.name!r} has no conflict list: distance decides there."
        )
    return market


def _check_size(tx: Transaction, site_count: int, conflict_count: int) -> None:
    for field, count, unit in (("conflicts", conflict_count, "pairs"), ("sites", site_count, "sites")):
        if count > tx.settings.max_conflicts:
            limit = tx.settings.limit("max_conflicts", unit)
            raise Invalid.of(Fault(field, f"has more than {limit}"), code="over_limit")


def _site_rows(list_id: str, listed: ConflictList, keys: dict[str, str]) -> Iterator[tuple[object, ...]]:
    """Each site under its first spelling. An array is given as text, which is far quicker than as a list."""
    names = {key: written for written, key in reversed(keys.items())}
    numerals = list(map(str, range(len(listed.sites))))
    for number, key in enumerate(listed.sites):
        rivals = ",".join(map(numerals.__getitem__, listed.rivals_of(key).tolist()))
        yield list_id, key, names[key], number, f"{{{rivals}}}"


def _take_up(tx: Transaction, market: Market, list_id: str | None, summary: Document | None) -> None:
    change = update(markets).filter_by(id=market.id).values(conflict_list_id=list_id, conflict_list=summary)
    condition = "With this list" if list_id else "Without the list"
    change_rule(tx, change, tx.now(), "list_conflicts_with_leases", condition)
    if market.conflict_list_id:
        tx.db.execute(delete(sites).filter_by(list_id=market.conflict_list_id))
    tx.events.append(Event(EventType.MARKET_CHANGED, market.id, data={"conflict_list": summary}))


def _count_stranded(tx: Transaction, market: Market, listed: ConflictList) -> int:
    """How many open bids are at none of the list's sites."""
    by_site = select(bids.c.site, func.count()).where(bids.c.market_id == market.id, BID_IS_OPEN)
    return sum(
        count
        for site, count in fetch_tuples(tx.db, by_site.group_by(bids.c.site))
        if site is None or name_key(site) not in listed.numbers
    )
