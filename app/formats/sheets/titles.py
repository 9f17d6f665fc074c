"""Which field a column's title names, and in what unit."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Literal, NamedTuple

from app.formats.sheets.values.money import PER_HOUR, currencies
from app.formats.sheets.values.quantities import DURATION_UNITS, FREQUENCY_UNITS
from app.formats.sheets.values.zones import LOCAL, zone_name

Measure = Literal["text", "money", "rate", "time", "duration", "frequency", "degrees"]

MAX_TITLE_LENGTH = 100
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_WORD = re.compile(r"[^\W_]+")
# Where words were run together, as in startTime and lowmhz.
_JOINT = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?i:(?<=[a-z]{3})(?=[kmg]hz$)|(?<=[a-z]{2}[whe])(?=hz$))")
_PER = re.compile(r"/|(?<![a-z])per(?![a-z])", re.IGNORECASE)
_REMARK = re.compile(r"\b(optional|required|in)\b")
_DEGREES = re.compile(r"(°|deg(rees)?|dec(imal)?|dd|wgs ?84|[ ,])*")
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
            for rank, group in enumerate(field.titles.split(";"))
            for title in group.split(",")
        }

    def read(self, text: str) -> Title | None:
        if len(text) > MAX_TITLE_LENGTH:
            return None
        text = unicodedata.normalize("NFKC", text)
        bracketed = " ".join(_BRACKETS.findall(text))
        text = _JOINT.sub(" ", _BRACKETS.sub(" ", text))
        # The longest run of leading words that is a title; the words after it must then be its unit.
        for end in reversed([word.end() for word in _WORD.finditer(text)][:6]):
            if known := self._known.get(_key(text[:end])):
                field, rank = known
                rest = text[end:].strip(" _.,:*?-")
                if field.measure == "text":
                    if rest in ("", "#"):
                        return Title(field, rank)
                elif self._qualified(field, rank, rest) or (field.measure == "rate" and _PER.search(rest)):
                    # To pass over "(cents)" or "per day" would misread every row.
                    remark = f"{rest} {bracketed}".strip()
                    fault = (
                        f"has a unit or remark that is not understood, {remark!r}: convert it, or retitle it"
                    )
                    return self._qualified(field, rank, remark) or Title(field, rank, fault=fault)
        return None

    def _qualified(self, field: Field, rank: int, remark: str) -> Title | None:
        remark = " ".join(remark.lower().split())
        if "/" not in remark:  # a zone's name may have underscores
            remark = remark.replace("_", " ")
        remark = _REMARK.sub("", remark).strip(" ,")
        if field.measure == "time":
            return _time_title(field, rank, remark)
        if field.measure == "rate":
            remark = PER_HOUR.sub("", remark).strip(" ,")
        if not remark or (field.measure == "degrees" and _DEGREES.fullmatch(remark)):
            return Title(field, rank)
        unit = self._unit(field.measure, remark.strip("/ ."))
        return Title(field, rank, unit) if unit else None

    def _unit(self, measure: Measure, remark: str) -> str | None:
        if measure == "frequency":
            return FREQUENCY_UNITS.get(remark.replace(" ", ""))
        if measure == "duration":
            if re.fullmatch(r"hh?:mm(:ss)?|mm?:ss", remark):
                return "h:mm" if remark[0] == "h" else "mm:ss"
            return None if remark == "m" else DURATION_UNITS.get(remark)  # a length in metres is no duration
        if measure in ("money", "rate") and currencies(remark, self._currency):
            return remark.upper()
        return None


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


def _key(title: str) -> str:
    return "".join(filter(str.isalnum, title.casefold()))
