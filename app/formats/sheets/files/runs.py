"""Reading long runs of alike XML elements with a pattern, which is several times as fast as with handlers.

A worksheet is millions of tags, and the XML parser calls Python for each. But spreadsheet programs write
nearly all rows in one plain form. So where a chunk holds a run of such rows, a regular expression takes their
values out and the parser passes over them. Anything else in the run, be it a comment or an unknown attribute,
leaves the whole run to the parser.

A pattern must therefore match only well-formed XML. References such as `&amp;` are the exception: the parser
checks a run that has any.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Match = tuple[str, ...]

# An element's text. Longer ones are left to the handlers, which limit their length. So are the characters
# that XML forbids, and the carriage return, which it turns into a line feed.
TEXT = r"[^<>\x00-\x08\x0b-\x1f\ufffe\uffff]{0,4000}+"
OPEN_T = r'<t(?: xml:space="preserve")?>'

_REFERENCE = re.compile(r"&(#x?)?(\w+);")
_ENTITIES = {"amp": "&", "lt": "<", "gt": ">", "quot": '"', "apos": "'"}


class Runs(NamedTuple):
    """How to read the elements that end in `closing` and lie within `depth` others."""

    closing: bytes
    depth: int
    pattern_for: Callable[
        [bytes], re.Pattern[str] | None
    ]  # gives a run's `plain_form`, if one is worth trying
    take: Callable[[list[Match]], None]

    def split(self, chunk: bytes) -> tuple[bytes, bytes, bytes, bytes]:
        """What precedes the first closing tag, that tag, the run that ends with the last, and the rest."""
        before, closing, after = chunk.partition(self.closing)
        run, last, rest = after.rpartition(self.closing)
        return before, closing, run + last, rest

    def matches(self, run: bytes) -> list[Match]:
        """There are none unless the whole run has the plain form."""
        pattern = self.pattern_for(run)
        found: list[Match] = pattern.findall(run.decode()) if pattern else []
        return found if found and not found[-1][-1] else []


def plain_form(element: str) -> re.Pattern[str]:
    """Matches one element. Where none fits, its last group takes all that is left."""
    return re.compile(f"{element}|(.+)", re.DOTALL)


def attributes(names: str) -> str:
    """A pattern for any of these attributes, in this order, so that none comes twice."""
    return "".join(rf'(?: {name}="[0-9A-Za-z.: ]*+"|)' for name in names.split())


def count_tags(run: bytes) -> int:
    """The tags that a plain run opens. NumPy counts them several times as fast as `bytes.count`."""
    codes = np.frombuffer(run, np.uint8)
    return int(np.count_nonzero((codes[:-1] == ord("<")) & (codes[1:] != ord("/"))))


def resolved(text: str) -> str:
    """Text that the parser has checked, with `&amp;` and `&#233;` turned into their characters."""
    return _REFERENCE.sub(_character, text)


def _character(reference: re.Match[str]) -> str:
    mark, name = reference.groups()
    return chr(int(name.lstrip("0"), 16 if mark == "#x" else 10)) if mark else _ENTITIES[name]
