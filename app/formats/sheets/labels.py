"""The columns whose labels join bids into packages and sets of alternatives."""

import re

from app.formats.names import name_key
from app.formats.sheets.cells import Number
from app.formats.sheets.spare import shown
from app.formats.sheets.table import Table
from app.formats.sheets.titles import Field, title_words
from app.formats.sheets.values.words import read_text

# A bare Package or Bundle is not among these titles: in a booking sheet it is as likely the customer's
# tariff.
ALL_OF = Field(
    "all_of",
    "text",
    "all of; all of group, all of label, all or none group, all or nothing group;"
    "package id, package label, package ref, bundle id;"
    "all or none, all or nothing",
)
ONE_OF = Field(
    "one_of",
    "text",
    "one of; one of group, one of label; alternative group, alternatives group, alternative set, xor group;"
    "alternatives; xor, either or",
)

# To take any of these for a label would join just the rows that are meant to stand alone.
_BLANK = r"[-\u2013\u2014]+|n/a"
_NO = rf"{_BLANK}|no|n|0|none|false"


def read_labels(table: Table, field: Field) -> list[str | None]:
    """Each row's label, as text. The spellings of one name are one label."""
    column = table.columns.get(field.name)
    exact = column is None or title_words(column.text).startswith(("all of", "one of"))
    if not exact and all(_is(f"|{_NO}", shown(cell)) for cell in set(table.cells[field.name])):
        table.dismiss(table.release(field.name))
    spellings: dict[str, str] = {}

    def read(cell: str | Number) -> str:
        label = read_text(cell)
        if _is(_BLANK if exact else f"{_NO}|yes|y|x|true", label):
            raise ValueError("must be a label that the rows of one group share, or else empty")
        return spellings.setdefault(name_key(label), label)

    return table.read(field.name, read)


def _is(pattern: str, text: str) -> bool:
    return re.fullmatch(pattern, text, re.IGNORECASE) is not None
