"""Frequencies and durations."""

import re
from decimal import Decimal

from app.formats.sheets.cells import Number
from app.formats.sheets.values.numbers import MAX_LENGTH, Numbers, plain_signs

HERTZ = {"Hz": 1, "kHz": 10**3, "MHz": 10**6, "GHz": 10**9}
FREQUENCY_UNITS = {unit.lower(): unit for unit in HERTZ} | {
    "hertz": "Hz",
    "kilohertz": "kHz",
    "megahertz": "MHz",
    "gigahertz": "GHz",
}
SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400}
DURATION_UNITS = {
    word: unit
    for unit, words in {
        "s": "s sec secs second seconds",
        "min": "m min mins minute minutes",
        "h": "h hr hrs hour hours",
        "d": "d day days",
    }.items()
    for word in words.split()
}

# In any larger unit such a number would lie above 300 GHz, where no channel is leased.
_SURELY_HERTZ = 300_000_000
_CLOCK = re.compile(
    r"(?:([0-9]+) days?,? )?([0-9]+):([0-5][0-9])(?::([0-5][0-9])(?:[.,](?:0+|000[0-9]+))?)?(?: ?h)?"
)
_ISO_DURATION = re.compile(r"p(?:([0-9]+)d)?(?:t(?:([0-9]+)h)?(?:([0-9]+)m)?(?:([0-9]+)(?:[.,]0+)?s)?)?")
_SPELLED = re.compile(
    r"(?:([0-9]+) ?d(?:ays?)?,? ?)?(?:([0-9]+) ?h(?:ours?|rs?)?,? ?)?"
    r"(?:([0-9]+) ?m(?:in(?:ute)?s?)?,? ?|(?<=h)([0-5][0-9])$)?(?:([0-9]+) ?s(?:ec(?:ond)?s?)?)?"
)


def _as_shown(numbers: Numbers, cell: str | Number, stored_unit: bool = False) -> tuple[Decimal, str]:
    """A format that scales a number and names a unit, as in 470.0 MHz for 470000, means what it shows.

    One that names none is in doubt, unless `stored_unit` says that the column's unit is the stored number's.
    """
    if not isinstance(cell, Number) or cell.style.scale == 1 or not (cell.style.label or stored_unit):
        return numbers.read(cell)
    number, label = numbers.read(Number(cell.value, cell.style._replace(scale=1)))
    return number / cell.style.scale if label else number, label


def read_frequency(numbers: Numbers, column_unit: str | None, cell: str | Number) -> int:
    number, label = _as_shown(numbers, cell, stored_unit=column_unit in (None, "Hz"))
    unit = FREQUENCY_UNITS.get(label.lower()) if label else column_unit
    if label and not unit:
        raise ValueError("must be a frequency in Hz, kHz, MHz or GHz, such as 3.55 GHz")
    if unit is None and 0 < number < _SURELY_HERTZ:
        raise ValueError(
            "has no unit: add one such as MHz to it or its title, or set the option frequency_unit"
        )
    hertz = number * HERTZ[unit or "Hz"]
    if hertz >= 10**12 and unit != "Hz":
        raise ValueError("would be 1,000 GHz or more: check its unit and its decimal mark")
    if abs(hertz - round(hertz)) > Decimal("0.001"):  # less is the noise of a program's arithmetic
        raise ValueError("must be a whole number of hertz: check its unit and its decimal mark")
    return round(hertz)


def read_duration(numbers: Numbers, column_unit: str | None, cell: str | Number) -> int:
    if isinstance(cell, Number):
        if cell.style.kind == "time":
            return round(Decimal(cell.value) * 86_400)
    elif not cell.isdigit() and len(cell) <= MAX_LENGTH:
        seconds = _compound(plain_signs(cell).lower(), column_unit)
        if seconds is not None:
            return seconds
    number, label = _as_shown(numbers, cell)
    unit = DURATION_UNITS.get(label.lower().removesuffix(".")) if label else column_unit
    if label and not unit:
        raise ValueError("must be a duration, such as 90 min, 1.5 h or 1:30")
    if unit not in SECONDS:
        raise ValueError(
            "has no unit: add one such as min to it or its title, or set the option duration_unit"
        )
    if unit == "s" and abs(number - round(number)) > Decimal("0.001"):
        raise ValueError("must be a whole number of seconds: check its unit and its decimal mark")
    return round(number * SECONDS[unit])  # 0.3333 h is 20 minutes


def _compound(text: str, column_unit: str | None) -> int | None:
    if match := _CLOCK.fullmatch(text):
        parts = match.groups()
        if match[4] is None and column_unit == "mm:ss":
            parts = (match[1], None, match[2], match[3])
        elif match[4] is None and column_unit == "min" and not text.endswith("h"):
            raise ValueError(
                "may be h:mm or mm:ss in a column of minutes: write it as h:mm:ss, or in minutes"
            )
    elif match := _ISO_DURATION.fullmatch(text):
        parts = match.groups()
    elif match := _SPELLED.fullmatch(text):
        parts = (match[1], match[2], match[3] or match[4], match[5])
    else:
        return None
    return sum(int(part or 0) * size for part, size in zip(parts, (86_400, 3600, 60, 1), strict=True))
