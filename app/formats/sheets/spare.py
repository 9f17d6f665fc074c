"""Spare columns: those that no field claims by its title alone."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from app.formats.sheets.cells import Cell, Number
from app.formats.sheets.titles import Title, title_words

# Free text, and the records of who wrote a row and when. These never bear on what a row means.
_REMARK = re.compile(
    r"\b((foot)?notes?|comments?|remarks?|description|memo|created|updated|modified|submitted|received)\b"
)
_ENOUGH = 500  # characters of a cell, to tell what it holds


@dataclass(eq=False)
class Spare:
    place: int
    text: str
    """Its title as shown to the user, or "column K" if it has none."""
    title: Title | None
    """The field that its title names, if that field is tentative or went to another column."""
    load: Callable[[], list[Cell]]
    """Gives its cells. Those of most spare columns are never needed."""
    titled: bool = True

    @cached_property
    def cells(self) -> list[Cell]:
        return self.load()

    @cached_property
    def words(self) -> str:
        return title_words(self.text) if self.titled else ""

    @property
    def is_remark(self) -> bool:
        return _REMARK.search(self.words) is not None

    @cached_property
    def values(self) -> list[str]:
        """The different things that its cells show."""
        return [text[:_ENOUGH] for cell in dict.fromkeys(self.cells) if (text := shown(cell))]

    @property
    def holds_dates(self) -> bool:
        return any(isinstance(cell, Number) and cell.style.kind == "date" for cell in self.cells)

    def is_titled_as(self, field: str) -> bool:
        return self.title is not None and self.title.field.name == field


def shown(cell: Cell) -> str:
    """Roughly what a spreadsheet shows. That is enough to tell what kind of thing a column holds."""
    if not isinstance(cell, Number):
        return cell if isinstance(cell, str) else ""
    if cell.style.kind == "time":
        return "{}:{:02.0f}".format(*divmod(round(cell.value % 1 * 1440), 60))
    return f"{cell.digits} {cell.style.label}".strip()
