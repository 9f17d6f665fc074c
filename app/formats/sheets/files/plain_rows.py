"""The plain form of a worksheet's row, in which programs write nearly all of them. See `runs`."""

import re
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

from openpyxl.utils.cell import get_column_letter

from app.formats.sheets.files.runs import OPEN_T, TEXT, Match, attributes, plain_form, resolved

_MAX_WIDTH = 64
_LEAST_BYTES_A_PLACE = 6  # a cell takes about 30
_ROW_LOOKS = attributes(
    "spans s customFormat ht hidden customHeight outlineLevel collapsed thickTop thickBot x14ac:dyDescent"
)
# `(?:x|)` means `(?:x)?`, and is matched in half the time.
_ATTRIBUTES = r'(?: s="[0-9]{1,9}+"|)(?: t="[a-zA-Z]{1,9}+"|)'
_FORMULA = rf"<f{attributes('t aca ref ca si')}(?:/>|>{TEXT}</f>)"
_VALUE, _INLINE = "<v>(?=[^<]*+</v>)", f"<is>{OPEN_T}(?=[^<]*+</t>)"
_CONTENT = rf">(?:{_VALUE}|{_INLINE}|({_FORMULA}){_VALUE})({TEXT})(?:</v>|</t></is>)</c>| ?/>"


class PlainColumn(NamedTuple):
    """One column of a run. Each field has an item for each row, which is "" where the cell has none."""

    attributes: Sequence[str]
    formulas: Sequence[str]
    values: Sequence[str]


def pattern_for(run: bytes, width: int) -> re.Pattern[str] | None:
    """The pattern works on each column of each row, so it does not pay for a table that is mostly gaps."""
    sparse = len(run) < _LEAST_BYTES_A_PLACE * width * run.count(b"</row>")
    return None if sparse or width > _MAX_WIDTH else _pattern(width)


@cache
def _pattern(width: int) -> re.Pattern[str]:
    cells = "".join(
        rf'(?:<c r="{get_column_letter(column)}\1"({_ATTRIBUTES})(?:{_CONTENT})|)'
        for column in range(1, width + 1)
    )
    return plain_form(rf'<row r="([0-9]{{1,7}}+)"{_ROW_LOOKS}>{cells}</row>')


def by_column(matches: list[Match]) -> tuple[list[int], Iterator[PlainColumn]]:
    """The rows' numbers, and their columns from the first on."""
    numbers, *groups, _ = zip(*matches, strict=True)
    values = (list(map(resolved, texts)) if "&" in "".join(texts) else texts for texts in groups[2::3])
    return list(map(int, numbers)), map(PlainColumn, groups[::3], groups[1::3], values)


@lru_cache(maxsize=1024)
def kind_and_style(written: str) -> tuple[str, str]:
    given = dict(re.findall(r'(\w)="(\w+)"', written))
    return given.get("t", "n"), given.get("s", "0")
