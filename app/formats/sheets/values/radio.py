"""Powers and antenna heights."""

import re
from decimal import Decimal

from app.formats.sheets.cells import Number
from app.formats.sheets.values.numbers import Numbers

_DBM_OF_ONE = {"mW": 0, "W": 30, "kW": 60}
_DBM_OF_ZERO = {"dBm": 0, "dBW": 30}
POWER_UNITS = {unit.lower(): unit for unit in _DBM_OF_ZERO | _DBM_OF_ONE} | {
    word + plural: unit
    for word, unit in (("milliwatt", "mW"), ("watt", "W"), ("kilowatt", "kW"))
    for plural in ("", "s")
}
# In capitals it may be megawatts or milliwatts, which are 90 dB apart. So it is no unit at all.
DOUBTFUL_UNIT = "MW"

_METRES = {"m": Decimal(1), "ft": Decimal("0.3048")}
HEIGHT_UNITS = dict.fromkeys(("m", "metre", "metres", "meter", "meters"), "m")
HEIGHT_UNITS |= dict.fromkeys(("ft", "foot", "feet", "'", "\u2032"), "ft")

# What a title may add to the unit, since it is what the field means in any case.
IN_TEN_MEGAHERTZ = re.compile(r" *(/|per)? *10 ?mhz$")
ABOVE_GROUND = re.compile(r"\b(agl|above (the )?ground( level)?)\b")

# A kilowatt. Few transmitters have more, so a larger number with no unit is more likely in watts.
_MOST_BARE_DBM = 60


def read_power(numbers: Numbers, column_unit: str | None, cell: str | Number) -> float:
    """In dBm. A power in watts is rounded to a hundredth of a decibel."""
    number, label = numbers.read(cell)
    unit = POWER_UNITS.get(label.lower()) if label else column_unit
    if label == DOUBTFUL_UNIT or (label and not unit):
        raise ValueError("must be an EIRP in dBm, dBW, mW, W or kW, such as 30 dBm")
    if unit is None and number > _MOST_BARE_DBM:
        raise ValueError(
            "has no unit, and is more likely in watts than in dBm: add W or dBm to it or its title"
        )
    if unit not in _DBM_OF_ONE:
        return float(number + _DBM_OF_ZERO[unit or "dBm"])
    if number <= 0:
        raise ValueError(f"must be above 0 {unit}")
    return float(round(10 * number.log10() + _DBM_OF_ONE[unit], 2))


def read_height(numbers: Numbers, column_unit: str, cell: str | Number) -> float:
    """In metres above the ground."""
    number, label = numbers.read(cell)
    label = ABOVE_GROUND.sub("", label.lower()).strip(" .")
    unit = HEIGHT_UNITS.get(label) if label else column_unit
    if unit is None:
        raise ValueError("must be a height above the ground in m or ft, such as 30 m")
    return float(number * _METRES[unit])
