"""What a rule is, and the tests of cells and tables from which rules are made."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from app.errors import Fault
from app.formats.sheets.spare import Spare, shown
from app.formats.sheets.table import Table

Test = Callable[[str], object]


def like(pattern: str) -> Test:
    return re.compile(pattern, re.IGNORECASE).fullmatch


def unlike(pattern: str) -> Test:
    matches = like(pattern)
    return lambda text: not matches(text)


NO, YES = r"no|n|false|0|off", r"yes|y|true|1|x|on"
NOTHING = rf"{NO}|0[.,]0+|[-\u2013\u2014?]+|n/?a|none|nil|null|any|all|unlimited|unrestricted|tb[cd]"
says_something = unlike(NOTHING)

START, END = "start|begin|from", "end|stop|finish|to|until"
SIXTIETHS = r"[0-5]?[0-9]([.,][0-9]+)?"
PRICE = r"price|pricing|value|amount|bid|rate|reserve|cost"
DELETE_ROWS = "delete the rows that do not count, and then the column"
STATUS = r"((bid|channel|row|licen[cs]e|offer) )?(status|state|action|availability)"
_UNIT = r"( (in )?([kmg]?hz|k?m|mi|miles|[km]?w|db[mw]|h|min|s|utc|local))?"
NO_SUCH_TERM = "the broker has no such term, so delete the column if the rows hold without it"


class Rule(NamedTuple):
    title: str
    """Matches all of the title's words, which are in lower case and one space apart, less a last unit.

    A column with no title has no words.
    """
    cause: str
    cure: str
    cell: Test = says_something
    """The column counts if this is true of one of its cells."""
    when: Callable[[Table, Spare], object] = lambda table, spare: True


def all_like(pattern: str, spare: Spare) -> bool:
    return all(map(like(pattern), spare.values))


def without(*fields: str) -> Callable[[Table, Spare], bool]:
    return lambda table, _: not table.columns.keys() & fields


def beside(field: str) -> Callable[[Table, Spare], bool]:
    return lambda table, _: field in table.columns


def after(*measures: str) -> Callable[[Table, Spare], bool]:
    return lambda table, spare: table.measure_at(spare.place - 1) in measures


def has_digit(text: str) -> bool:
    return bool(says_something(text) and re.search("[0-9]", text))


def _whole_numbers(table: Table, name: str) -> bool:
    return all(re.fullmatch(r"[+-]?[0-9]*", shown(cell)) for cell in table.cells.get(name, ["?"]))


def continues(*names: str) -> Callable[[Table, Spare], bool]:
    """Whether a column directly follows whole numbers, of which it could be the sixtieths."""
    return lambda table, spare: any(
        _whole_numbers(table, name) and table.columns[name].place == spare.place - 1 for name in names
    )


def unread_conditions(table: Table, rules: Sequence[Rule]) -> Iterator[Fault]:
    """A fault for each spare column that a rule knows. Call it once all that can be read has been."""
    for spare in table.candidates():
        for rule in rules:
            if (
                re.fullmatch(f"(?:{rule.title}){_UNIT}", spare.words)
                and spare.values
                and rule.when(table, spare)
                and any(map(rule.cell, spare.values))
            ):
                yield table.unread(spare, rule.cause, rule.cure)
                break
