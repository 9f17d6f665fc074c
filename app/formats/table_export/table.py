"""A table to export, and what its columns may hold."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

# In a workbook `money` is text, since a number there has only 15 digits and a sum may have more. A workbook's
# times have no zone, so a `zone` column names it, with the offset of the row's first time. A CSV has none.
Content = Literal["text", "time", "zone", "money", "money as number", "number"]


class Table(NamedTuple):
    title: str
    columns: Mapping[str, Content]
    rows: Iterable[Mapping[str, Any]]  # A cell is empty if its column's name is missing, or has None.
