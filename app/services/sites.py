"""Looking up the sites of a market's conflict list. They go by their keys, which all spellings share.

A list can be replaced at any moment, and readers take no lock. So each statement here finds the market's
list anew, and never reads a part of one list with a part of another.
"""

from collections.abc import Collection, Set
from itertools import starmap
from typing import NamedTuple

from sqlalchemy import ARRAY, ColumnElement, Text, case, func, literal, select

from app.db.connections import fetch_tuples
from app.db.tables import markets, sites
from app.engine.model.conflicts import ConflictList
from app.errors import Fault
from app.formats.names import name_key
from app.services.context import Transaction
from app.services.markets import Market

_SINGLE_LOOK_UPS = 100  # A request that names more sites than this has all the names read at once.


class Site(NamedTuple):
    name: str
    number: int
    rivals: list[int] | None  # their numbers, if they were read


class SiteNames:
    """The listed name behind each spelling of a site."""

    def __init__(self, tx: Transaction, market: Market) -> None:
        self._tx, self._market = tx, market
        self._names: dict[str, str | None] = {}
        self._complete = market.conflict_list is None

    def find(self, written: str) -> str | None:
        key = name_key(written)
        if key not in self._names and not self._complete:
            query = select(sites.c.key, sites.c.name).where(in_list_of(self._market))
            self._complete = len(self._names) >= _SINGLE_LOOK_UPS
            self._names[key] = None
            self._names.update(
                fetch_tuples(self._tx.db, query if self._complete else query.where(sites.c.key == key))
            )
        return self._names.get(key)

    def unknown(self, written: str) -> Fault:
        market = self._market.name
        if self._market.conflict_list is None:
            return Fault("site", f"needs a conflict list, and market {market!r} has none; leave it out")
        return Fault(
            "site",
            f"is {written!r}, which is not in the conflict list of market {market!r}; "
            "GET /v1/markets/{name}/conflicts shows its sites",
        )


def in_list_of(market: Market) -> ColumnElement[bool]:
    current = select(markets.c.conflict_list_id).where(markets.c.id == market.id).scalar_subquery()
    return sites.c.list_id == current


def load_part(tx: Transaction, market: Market, of_bids: Set[str], of_leases: Set[str]) -> ConflictList:
    """The part of the list that can stand in a bid's way, so that few bids cost little however long it is.

    It has those of the given sites that are listed, and the pairs among them that have a bid's site.
    """
    rivals = case((sites.c.key.in_(select(_rows(of_bids))), sites.c.rivals))
    query = select(sites.c.key, sites.c.number, rivals).where(
        in_list_of(market), sites.c.key.in_(select(_rows(of_bids | of_leases)))
    )
    found = list(starmap(Site, fetch_tuples(tx.db, query)))
    return ConflictList(pairs_among(found), (site.name for site in found))


def pairs_among(found: Collection[Site]) -> list[tuple[str, str]]:
    """Each pair once. A site whose own rivals were not read is paired from the other end."""
    names = {site.number: site.name for site in found}
    unread = {site.number for site in found if site.rivals is None}
    return [
        (name, names[rival])
        for name, number, rivals in found
        for rival in rivals or ()
        if (rival > number and rival in names) or rival in unread
    ]


def _rows(keys: Collection[str]) -> ColumnElement[str]:
    return func.unnest(literal(list(keys), ARRAY(Text)))
