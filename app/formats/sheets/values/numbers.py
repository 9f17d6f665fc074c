"""Numbers written with either decimal mark, and with thousands separators."""

import re
from collections.abc import Iterable
from decimal import Decimal

from app.formats.sheets.cells import Cell, Number
from app.formats.sheets.options import DecimalMark

MAX_LENGTH = 80
_PLAIN_SIGNS = str.maketrans("\u00a0\u202f\u2009\u2019\u2212\u2013\u2014", "   '---") | {
    0xFEE0 + code: code
    for code in range(0x21, 0x7F)  # full-width forms, from East Asian keyboards
}
# The number, and the unit or currency on either side. `12.-` is a round amount in Switzerland and Germany.
_PARTS = re.compile(
    r"([+-]?)((?:[^\d.,+-]+\.?(?= )|[^\d.,+-]*)) *([+-]?)"
    r"([.,]?[0-9](?:[0-9.,' ]*[0-9])?(?:[eE][+-]?[0-9]{1,2})?)(?:[.,]-{0,2})? *(\D*)"
)


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<by>[{other}' ])[0-9]{{3}}(?:(?P=by)[0-9]{{3}})*"
    lakhs = rf"[1-9][0-9]?(?:[{other}][0-9]{{2}})+[{other}][0-9]{{3}}" if other == "," else "(?!)"
    return re.compile(rf"(?:[0-9]*|{grouped}|{lakhs})(?:[{mark}][0-9]+)?(?:[eE][+-]?[0-9]+)?")


_GRAMMARS: dict[DecimalMark, re.Pattern[str]] = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}
_TO_PLAIN = {"point": str.maketrans("", "", ",' "), "comma": str.maketrans(",", ".", ".' ")}
_SEPARATORS: list[tuple[DecimalMark, str, str]] = [("point", ".", ","), ("comma", ",", ".")]
_BEYOND_DOUBT = re.compile(r"[0-9]{1,20}(?:([.,])(?:[0-9]{1,2}|[0-9]{4,20}))?")
_PLAIN = re.compile(r"(?:0|[1-9][0-9]{0,19})(?:\.[0-9]{1,2}|)")
_NOT_A_NUMBER = "must be a number"


def plain_signs(text: str) -> str:
    return text if text.isascii() else text.translate(_PLAIN_SIGNS)


def check_shown_as_number(cell: Number) -> None:
    if cell.style.kind != "number":
        raise ValueError(f"is formatted as a {cell.style.kind}: format it as a number, and check it")
    if cell.style.scale != 1:
        raise ValueError(
            "is formatted to show thousands or millions, so it holds another number than it shows: "
            "format it as a plain number, and check it"
        )


def split(text: str) -> tuple[str, str, str] | None:
    """The sign, the digits, and the label that stands before or after them."""
    match = _PARTS.fullmatch(plain_signs(text)) if len(text) <= MAX_LENGTH else None
    if match is None or (match[1] and match[3]):
        return None
    return match[1] or match[3], match[4], f"{match[2].strip()} {match[5]}".strip()


def _marks(digits: str) -> list[DecimalMark]:
    """The decimal marks under which the digits are a number."""
    return [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(digits)]


def marks_shown(cells: Iterable[Cell]) -> set[DecimalMark]:
    """The marks that some cell proves: 1,5 and 1.234,50 do, but 1,234 does not."""
    shown: set[DecimalMark] = set()
    texts = [cell for cell in cells if isinstance(cell, str)]
    for mark, own, other in _SEPARATORS:
        for text in texts:
            if (
                (own in text or text.count(other) > 1)
                and (parts := split(text))
                and _marks(parts[1]) == [mark]
            ):
                shown.add(mark)
                break
    return shown


class Numbers:
    """Reads one column's numbers, given what is known of the decimal mark."""

    def __init__(self, stated: DecimalMark | None, shown: set[DecimalMark], comma_separated: bool) -> None:
        self._stated = stated
        self._mark = stated or (next(iter(shown)) if len(shown) == 1 else None)
        # Where the comma is the decimal mark, programs do not put it between cells.
        self._point_is_decimal = comma_separated and not shown

    def is_plain(self, text: str) -> bool:
        """Whether the text is its number already, as Python would write it."""
        return self._stated != "comma" and _PLAIN.fullmatch(text) is not None

    def read(self, cell: str | Number) -> tuple[Decimal, str]:
        """The number and its label."""
        if isinstance(cell, Number):
            check_shown_as_number(cell)
            return Decimal(cell.digits), cell.style.label
        if (plain := _BEYOND_DOUBT.fullmatch(cell)) and not (plain[1] and self._stated):
            return Decimal(cell.replace(",", ".")), ""
        if (parts := split(cell)) is None:
            raise ValueError(_NOT_A_NUMBER)
        sign, digits, label = parts
        return Decimal(sign + digits.translate(_TO_PLAIN[self._mark_of(digits)])), label

    def _mark_of(self, digits: str) -> DecimalMark:
        marks = _marks(digits)
        if not marks:
            raise ValueError(f"{_NOT_A_NUMBER}, with any thousands in groups of three digits")
        if self._stated and self._stated not in marks:
            raise ValueError(f"is not written with a decimal {self._stated}, as the option decimal says")
        if len(marks) == 1 or ("." not in digits and "," not in digits):
            return marks[0]
        if self._mark:
            return self._mark
        if self._point_is_decimal and "." in digits:
            return "point"
        raise ValueError(
            f"is ambiguous, since its {'point' if '.' in digits else 'comma'} may mark decimals or "
            "thousands: set the option decimal to point or comma"
        )
