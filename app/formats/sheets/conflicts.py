"""A sheet of conflicts: a row a pair of rival sites, or a site that has no rival."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Set
from dataclasses import dataclass

from pydantic import TypeAdapter, ValidationError

from app.formats.documents import faults_of
from app.formats.fields import Site
from app.formats.names import name_key
from app.formats.sheets.cells import Number
from app.formats.sheets.conditions import FOR_CONFLICTS, unread_conditions
from app.formats.sheets.options import SheetLimits, SheetOptions
from app.formats.sheets.result import Reading
from app.formats.sheets.table import Table
from app.formats.sheets.titles import Field
from app.formats.sheets.values.words import read_names, read_text

# No title outranks another, or a choice between columns could pair one site's name with another's id.
FIELDS = [
    Field(
        "site",
        "text",
        "site, site name, site id, site a, site 1, station, station a, station 1, source",
        required=True,
    ),
    Field(
        "rival",
        "text",
        "rival, rival site, conflicts with, interferes with, rivals, rival name, rival id, other site,"
        "site b, site 2, station b, station 2, target",
        required=True,
    ),
]

_SITE = TypeAdapter(Site)
_PLACEHOLDER = re.compile(r"[-\u2013\u2014?]+|#?n/a|none|null|nan|all|any|\*", re.IGNORECASE)


@dataclass(frozen=True)
class ConflictSheet:
    conflicts: list[tuple[str, str]]
    """The pairs as they were written, repeats included."""
    sites: list[str]
    """Every name in either column, once for each of its spellings."""
    reading: Reading


def read_conflicts(data: bytes, options: SheetOptions, limits: SheetLimits) -> ConflictSheet:
    table = Table(data, FIELDS, options, limits)
    sites, rivals = table.read("site", _read_site), table.read("rival", _read_site)
    for index, site in enumerate(sites if None in sites else ()):
        if site is None:
            table.fault(index, "site", "is required: repeat the site in each of its rows")
    in_first_column = set(filter(None, sites))
    names = dict.fromkeys(filter(None, (*sites, *rivals)))
    doubts = {name: doubt for name in names.keys() - in_first_column if (doubt := _doubt(name, names.keys()))}
    for index, rival in enumerate(rivals if doubts else ()):
        if rival in doubts:
            table.fault(index, "rival", doubts[rival])
    alone = {site for site, rival in zip(sites, rivals, strict=True) if site and not rival}
    twins = {name: twin for name, twin in look_alikes(names) if not alone >= {name, twin}}
    for column, values in (("site", sites), ("rival", rivals)):
        for index, name in enumerate(values if twins else ()):
            if name in twins:
                cure = "spell them alike, or give each a row with no rival if they are two sites"
                table.fault(index, column, f"looks like {twins[name]!r}, but is another name: {cure}")
    reading = table.finish(unread_conditions(table, FOR_CONFLICTS))
    pairs = [(site, rival) for site, rival in zip(sites, rivals, strict=True) if site and rival]
    return ConflictSheet(pairs, list(names), reading)


def _read_site(cell: str | Number) -> str:
    try:
        return _SITE.validate_python(read_text(cell))
    except ValidationError as error:
        raise ValueError(faults_of(error.errors())[0].message) from None


def look_alikes(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each name that differs from an earlier one only in case, width, spacing or a full stop, with that one.

    If the two mean one site, the conflicts that are listed under one would be lost to a bid at the other.
    """
    firsts: dict[str, str] = {}
    for name in names:
        loosely = " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".")
        first = firsts.setdefault(loosely, name)
        if first != name and name_key(first) != name_key(name):
            yield name, first


def _doubt(rival: str, names: Set[str]) -> str | None:
    """Why a rival that has no row of its own may not be the name of one site."""
    if _PLACEHOLDER.fullmatch(rival):
        return "must name a site, or be empty for a site that has no rival"
    parts = read_names(rival)
    if len(parts) > 1 and ("," not in rival or not names.isdisjoint(parts)):
        return (
            "seems to list several sites: give each pair a row. If it is one name, give it a row of its own "
            "in the column of sites"
        )
    return None
