"""Latitudes and longitudes, as maps, licences and receivers write them."""

import re

from app.formats.sheets.cells import Number
from app.formats.sheets.values.numbers import MAX_LENGTH, check_shown_as_number, plain_signs

SEXAGESIMAL = "DMS"  # as a title's unit: the cells have minutes, and perhaps seconds

_PLAIN = re.compile(r"-?[0-9]{1,3}[.,][0-9]{1,20}")
_PART = r"([0-9]+(?:[.,][0-9]+)?)"
_MARKS = str.maketrans("\u00ba\u02da\u2032\u2018\u00b4\u2033\u201c\u201d", "°°'''\"\"\"")
# Each turns one spelling into the form with marks, 51°30'26"N. These two tell `s` from South by its case.
_BY_LETTERS = [
    (re.compile(rf"(?<=[0-9]) ?d ?{_PART} ?m ?{_PART} ?s(?![eo])"), "°\\1'\\2\""),
    (re.compile(rf"(?<=[0-9]) ?d ?{_PART} ?m(?!i)"), "°\\1'"),
]
_RESPELLINGS = [
    (re.compile(r"(?=NORTH|SOUTH|EAST|WEST)([NSEW])(?:ORTH|OUTH|AST|EST)"), r"\1"),
    (re.compile(r"(?<=[0-9]) ?(DEGREES?|DEG\.?|D(?= ?[0-9]))"), "°"),
    (re.compile(r"(?<=[0-9]) ?(SECONDS?|SEC\.?|'')"), '"'),
    (re.compile(r"(?<=[0-9]) ?(MINUTES?|MIN\.?)"), "'"),
    (re.compile(r"(?<![0-9.])([0-9]{1,3})\.([0-9]{2})\.([0-9]{2}(?:\.[0-9]+)?)(?![0-9])"), r"\1°\2'\3"),
    (re.compile(r"^([0-9]{1,3})([NSEW]) ?([0-9]{2})'?$"), r"\1°\3\2"),
    (re.compile(r"^([0-9]{1,3})([NSEW]) ?([0-9]{2})[ ']?([0-9]{2}(?:\.[0-9]+)?)\"?$"), r"\1°\3'\4\2"),
]
_DEGREES = re.compile(
    r"([NSEW]?) ?([+-]?)([0-9]*[.,]?[0-9]+(?:E[+-]?[0-9]+)?)"
    rf"(?:(?: ?[°:-] ?| ){_PART}(?:(?: ?[':-] ?| ){_PART}(?: ?\")?| ?')?| ?°)? ?([NSEW]?)"
)
# Degrees, minutes and perhaps seconds with nothing between them, as in 513026N and NMEA's 00007.650W.
_PACKED = {
    "NS": re.compile(r"([0-9]{2})([0-9]{2})([0-9]{2})?([.,][0-9]+)?"),
    "EW": re.compile(r"([0-9]{3}|[0-9]{2}(?=[0-9]{4}))([0-9]{2})([0-9]{2})?([.,][0-9]+)?"),
}
_ONE_NUMBER = re.compile(r"[NSEW]? ?[+-]?([0-9]+)(?:[.,][0-9]+)? ?[NSEW]?", re.IGNORECASE)
_NOT_DEGREES = "must be degrees, such as 47.3769, -8.5417 or 8 32 30 W"


def read_degrees(hemispheres: str, titled: str | None, cell: str | Number) -> float:
    """`hemispheres` is NS or EW, and `titled` is one of them, or `SEXAGESIMAL`, if the title says so.

    No coordinate has thousands, so either mark is a decimal mark.
    """
    if isinstance(cell, Number):
        check_shown_as_number(cell)
        if cell.style.label.strip("° ") in ("S", "W"):
            return -abs(cell.value)
        if titled is None:
            return cell.value
        cell = cell.digits
    if titled is None and _PLAIN.fullmatch(cell):
        return float(cell.replace(",", "."))
    if len(cell) > MAX_LENGTH or (match := _DEGREES.fullmatch(_with_marks(cell))) is None:
        raise ValueError(_NOT_DEGREES)
    before, sign, *parts, after = match.groups("")
    side = before + after
    if side not in ("", *hemispheres) or (side and sign):
        raise ValueError(f"must be degrees with either a sign or one of {' and '.join(hemispheres)}")
    if not parts[1] and (side or titled == SEXAGESIMAL):
        parts = _unpacked(parts[0], hemispheres, certain=titled == SEXAGESIMAL)
    if titled == hemispheres[1] and not side:
        if sign:
            raise ValueError(f"has a sign, though its title says {titled}: drop one or the other")
        side = titled
    degrees = _sum([part for part in parts if part])
    return -degrees if sign == "-" or side == hemispheres[1] else degrees


def whole_digits(cell: object) -> int | None:
    """How many digits stand before the decimal mark, in text that is one number and perhaps a hemisphere."""
    match = _ONE_NUMBER.fullmatch(cell) if isinstance(cell, str) else None
    return len(match[1]) if match else None


def _with_marks(text: str) -> str:
    text = " ".join(plain_signs(text).translate(_MARKS).split())
    for pattern, marked in _BY_LETTERS:
        text = pattern.sub(marked, text)
    text = text.upper()
    for pattern, respelt in _RESPELLINGS:
        text = pattern.sub(respelt, text)
    return text


def _unpacked(number: str, hemispheres: str, certain: bool) -> list[str]:
    if match := _PACKED[hemispheres].fullmatch(number):
        degrees, minutes, seconds, fraction = match.groups("")
        return [degrees, minutes, seconds + fraction] if seconds else [degrees, minutes + fraction]
    if certain:
        raise ValueError(
            "does not show where its minutes begin: write it as 8 32 30 W, or retitle the column"
        )
    return [number]


def _sum(parts: list[str]) -> float:
    numbers = [float(part.replace(",", ".")) for part in parts]
    if any(not number.is_integer() and any(numbers[place:]) for place, number in enumerate(numbers, 1)):
        raise ValueError("may have a fraction only in the last of its degrees, minutes and seconds")
    if max(numbers[1:], default=0) >= 60:
        raise ValueError("must have minutes and seconds below 60")
    return numbers[0] + sum(number / 60**place for place, number in enumerate(numbers[1:], 1))
