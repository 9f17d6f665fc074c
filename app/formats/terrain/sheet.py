"""A conflict list, as a sheet for `POST /v1/markets/{name}/conflicts/import`."""

import csv
import io
import re
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from app.formats.sheets.conflicts import look_alikes
from app.formats.terrain.search import Conflicts

TITLES = ("site", "rival")

_FORMULA = re.compile("[=+@\uff1d\uff0b\uff20\uff0d-]")
_WORD_JOINER = "\u2060"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"
# What a spreadsheet would make a number, a date or a truth value. A short whole number survives that.
_CONVERTED = re.compile(
    r"(?![1-9][0-9]{0,10}$)(?=.*[0-9])"
    rf"([0-9 .,:/%$€£()+-]|(?<=[0-9])e|{_MONTH}|[ap]m?$){{1,40}}|true|false",
    re.IGNORECASE,
)
# The import takes such a rival for a list or a placeholder, unless it is in the first column too.
_DOUBTFUL = re.compile(r".*[,;|].*|\W+|#?n/a|none|null|nan|all|any", re.IGNORECASE)


def write_sheet(out: BinaryIO, conflicts: Conflicts) -> int:
    """A row for each pair and for each site that has no rival, in order of name. Returns how many."""
    names = [site.name for site in conflicts.sites]
    cells = [_as_text(name) for name in sorted(names)]
    # Without the byte-order mark, Excel takes the file for its country's code page.
    text = io.TextIOWrapper(out, encoding="utf-8" if "".join(cells).isascii() else "utf-8-sig", newline="")
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(TITLES)
    rows = 0
    for site, rival in _rows(names, conflicts):
        writer.writerow([cells[site], "" if rival == site else cells[rival]])
        rows += 1
    text.detach()
    return rows


def _rows(names: list[str], conflicts: Conflicts) -> Iterator[list[int]]:
    """Pairs of places in the sorted names. A site that needs a row of its own is paired with itself."""
    places = np.argsort(sorted(range(len(names)), key=names.__getitem__))
    pairs = np.sort(places[conflicts.pairs], axis=1)
    doubtful = places[[_DOUBTFUL.fullmatch(name) is not None for name in names]]
    alone = np.union1d(np.setdiff1d(places, pairs), np.setdiff1d(doubtful, pairs[:, 0]))
    # The import takes names that look alike for a misspelling, unless each has a row with no rival.
    twins = {name for pair in look_alikes(sorted(names)) for name in pair}
    alone = np.union1d(alone, places[[name in twins for name in names]])
    rows = np.concatenate([pairs, np.column_stack([alone, alone])])
    return (row.tolist() for row in rows[np.lexsort(rows.T[::-1])])


def _as_text(name: str) -> str:
    """A cell that a spreadsheet shows as this very name, and from which the import reads it back."""
    if _FORMULA.match(name):
        return _WORD_JOINER + name  # invisible, and not a part of any name
    # The import passes over a row that only repeats the titles.
    return f'="{name}"' if _CONVERTED.fullmatch(name) or name in TITLES else name
