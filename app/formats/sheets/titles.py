"""Which field a column's title names, and in what unit."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Literal, NamedTuple

from app.formats.sheets.values.degrees import SEXAGESIMAL
from app.formats.sheets.values.money import PER_HOUR, currencies
from app.formats.sheets.values.quantities import DURATION_UNITS, FREQUENCY_UNITS
from app.formats.sheets.values.radio import (
    ABOVE_GROUND,
    DOUBTFUL_UNIT,
    HEIGHT_UNITS,
    IN_TEN_MEGAHERTZ,
    POWER_UNITS,
)
from app.formats.sheets.values.zones import LOCAL, zone_name

Measure = Literal["text", "money", "rate", "time", "duration", "frequency", "degrees", "power", "height"]

MAX_TITLE_LENGTH = 100
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_WORD = re.compile(r"[^\W_]+")
# Where words were run together, as in startTime and lowmhz.
_JOINT = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?i:(?<=[a-z]{3})(?=[kmg]hz$)|(?<=[a-z]{2}[whe])(?=hz$))")
_PER = re.compile(r"/|(?<![a-z])per(?![a-z])", re.IGNORECASE)
_REMARK = re.compile(r"\b(optional|required|in)\b")
_DEGREES = re.compile(r"(°|deg(rees)?|dec(imal)?|dd|wgs ?84|[ ,])*")
_SEXAGESIMAL = re.compile(r"d+ ?m+( ?s+)?|deg(rees)?[ ,/]+min(utes)?([ ,/]+sec(onds)?)?")
_HEMISPHERE = re.compile(r"(?:° ?|deg(?:rees)? )?(n|s|e|w|north|south|east|west)")
# The titles of the columns that complete a coordinate, less the word for its axis.
COORDINATE_PARTS = {
    "minutes": re.compile(r"m|mm|mins?|minutes?"),
    "seconds": re.compile(r"ss|secs?|seconds?"),
    "hemisphere": re.compile(
        r"h|hem|hemi|hemisphere|dir|direction|ref|sign|n ?s|e ?w|w ?e|north south|east west"
    ),
}
# The mark of minutes or seconds of arc at the end of a title, as in Lat (').
_ARC_MARK = re.compile(r"([\w ]*)[(\[]?(?:(\"|\u201d|['\u2032]{2})|['\u2032\u2019])[)\]]?")
_NEGATION = re.compile(r"\b(not|no(?!$)|exclu\w*|except|avoid|forbidden|blocked)\b")
_IMPLIED = {"rate": PER_HOUR, "power": IN_TEN_MEGAHERTZ, "height": ABOVE_GROUND}
_LAST_RANK = 99
_TIME_REMARK = re.compile(
    r"&|\b(local|time|date|and|iso( ?8601)?|rfc ?3339|24 ?h|hh?:?mm(:ss)?|y+-m+-d+"
    r"|(epoch|unix)( (m?s|seconds))?)\b"
)
_DATE_ORDER = re.compile(r"\b([dmy])\1*[-/.]([dmy])\2*[-/.]([dmy])\3*\b")


class Field(NamedTuple):
    name: str
    measure: Measure
    titles: str
    """Comma-separated. Of two columns, the one whose title is in an earlier `;` group is read."""
    required: bool = False
    with_unit: str = ""
    """Titles that name it only if a unit follows. They yield to all of `titles`."""
    tentative: bool = False
    """Its column is left spare, for the reader to take if it has need of it."""
    derived_from: tuple[str, ...] = ()
    """Other fields from which the reader may work it out, if it has no column."""


class Title(NamedTuple):
    field: Field
    rank: int
    unit: str | None = None  # a unit, a currency or a zone
    date_order: str | None = None
    fault: str | None = None


class Titles:
    def __init__(self, fields: Sequence[Field], currency: str | None) -> None:
        self._currency = currency and currency.upper()
        self._known = {
            _key(title): (field, rank)
            for field in fields
            for rank, group in reversed(list(enumerate(field.titles.split(";"))))
            for title in group.split(",")
        }
        self._with_unit = {
            _key(title): field for field in fields if field.with_unit for title in field.with_unit.split(",")
        }

    def read(self, text: str) -> Title | None:
        if len(text) > MAX_TITLE_LENGTH:
            return None
        text = unicodedata.normalize("NFKC", text)
        bracketed = " ".join(_BRACKETS.findall(text))
        text = _JOINT.sub(" ", _BRACKETS.sub(" ", text))
        # The longest run of leading words that is a title; the words after it must then be its unit.
        for end in reversed([word.end() for word in _WORD.finditer(text)][:6]):
            key, rest = _key(text[:end]), text[end:].strip(" _.,:*?-")
            remark = f"{rest} {bracketed}".strip()
            known = self._known.get(key)
            if key in self._with_unit and not (known and known[0] == self._with_unit[key]):
                title = self._qualified(self._with_unit[key], _LAST_RANK, remark)
                if title and title.unit:
                    return title
            if known:
                field, rank = known
                if field.measure == "degrees" and any(
                    part.fullmatch(title_words(remark)) for part in COORDINATE_PARTS.values()
                ):
                    return None
                if field.measure == "text":
                    # "Channels (excluded)" lists the very channels that will not do.
                    negated = field.name == "channels" and _NEGATION.search(title_words(bracketed))
                    if rest in ("", "#"):
                        return None if negated else Title(field, rank)
                elif self._qualified(field, rank, rest) or (field.measure == "rate" and _PER.search(rest)):
                    # To pass over "(cents)" or "per day" would misread every row.
                    fault = (
                        f"has a unit or remark that is not understood, {remark!r}: convert it, or retitle it"
                    )
                    return self._qualified(field, rank, remark) or Title(field, rank, fault=fault)
        return None

    def _qualified(self, field: Field, rank: int, remark: str) -> Title | None:
        if field.measure == "power" and DOUBTFUL_UNIT in remark:
            return None
        remark = " ".join(remark.lower().split())
        if "/" not in remark:  # a zone's name may have underscores
            remark = remark.replace("_", " ")
        remark = _REMARK.sub("", remark).strip(" ,")
        if field.measure == "time":
            return _time_title(field, rank, remark)
        if implied := _IMPLIED.get(field.measure):
            remark = implied.sub("", remark).strip(" ,")
        if not remark:
            return Title(field, rank)
        if field.measure == "degrees":
            return _degrees_title(field, rank, remark)
        unit = self._unit(field.measure, remark.strip("/ ."))
        return Title(field, rank, unit) if unit else None

    def _unit(self, measure: Measure, remark: str) -> str | None:
        if measure == "frequency":
            return FREQUENCY_UNITS.get(remark.replace(" ", ""))
        if measure in ("power", "height"):
            return (POWER_UNITS if measure == "power" else HEIGHT_UNITS).get(remark.replace(" ", ""))
        if measure == "duration":
            if re.fullmatch(r"hh?:mm(:ss)?|mm?:ss", remark):
                return "h:mm" if remark[0] == "h" else "mm:ss"
            return None if remark == "m" else DURATION_UNITS.get(remark)  # a length in metres is no duration
        if measure in ("money", "rate") and currencies(remark, self._currency):
            return remark.upper()
        return None


def _degrees_title(field: Field, rank: int, remark: str) -> Title | None:
    """A list may give a place in several ways, of which plain degrees are the surest."""
    if _DEGREES.fullmatch(remark):
        return Title(field, rank)
    if remark == "d":
        return Title(field, _LAST_RANK)
    if _SEXAGESIMAL.fullmatch(remark):
        return Title(field, _LAST_RANK + 1, SEXAGESIMAL)
    side = match[1][0].upper() if (match := _HEMISPHERE.fullmatch(remark)) else "?"
    return Title(field, _LAST_RANK + 2, side) if side in ("NS" if field.name == "lat" else "EW") else None


def _time_title(field: Field, rank: int, remark: str) -> Title | None:
    order = None
    if match := _DATE_ORDER.search(remark):
        order, remark = "".join(match.groups()), remark.replace(match[0], "")
    local = LOCAL if LOCAL in remark.split() else None
    remark = _TIME_REMARK.sub("", remark).strip(" ,/")
    zone = zone_name(remark)
    if (remark and not zone) or order not in (None, "dmy", "mdy", "ymd"):
        return None
    return Title(field, rank, zone or local, None if order == "ymd" else order)


def title_words(text: str) -> str:
    """In lower case and one space apart: "maxEIRP_(dBm)" is "max eirp dbm"."""
    text = unicodedata.normalize("NFKC", text)
    if mark := _ARC_MARK.fullmatch(text):
        text = f"{mark[1]} {'sec' if mark[2] else 'min'}"
    return " ".join(_WORD.findall(_JOINT.sub(" ", text))).casefold()


def _key(title: str) -> str:
    return "".join(filter(str.isalnum, title.casefold()))
