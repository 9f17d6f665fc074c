"""Field types shared by request bodies, replies and scenario files."""

import re
from collections.abc import Callable
from decimal import Decimal
from math import log10
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
)

from app.formats.money import MAX_AMOUNT, format_money, parse_money
from app.formats.names import name_key
from app.formats.times import check_timezone, format_time, parse_time
from app.propagation.radius import CONTOUR_RANGE_DBM, EIRP_RANGE_DBM, HEIGHT_RANGE_M

MAX_HZ = 2**63 - 1
# A name is part of a database index, whose rows cannot pass 2,700 bytes.
MAX_TEXT_LENGTH = 500

# Control characters garble terminals and logs; PostgreSQL cannot store NUL or half a surrogate pair.
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff]")
_IN_WATTS = re.compile(r"[\d.\s]([mkM]?W|[Ww]atts?)\s*$")


class Input(BaseModel):
    """Something that a user wrote. A misspelt field is refused, never ignored."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False)


def _printable(text: str) -> str:
    if _UNPRINTABLE.search(text):
        raise ValueError("must not hold control characters")
    return text


def _not_zero(width_hz: int) -> int:
    if width_hz == 0:
        raise ValueError("must be above 0: give the width in hertz, or leave it out to bid for one channel")
    return width_hz


def _not_blank(text: str) -> str:
    if not text.strip():
        raise ValueError("must not be blank")
    return text


def _number(value: Any) -> Any:
    """Refuse true for 1, and keep 1e999999 from being written out as an integer."""
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return float(value) if isinstance(value, Decimal) and not -30 < value.adjusted() < 30 else value


def _visible(text: str) -> str:
    if not name_key(text):
        raise ValueError("must not be blank")
    return text


def _not_in_watts(value: Any) -> Any:
    if isinstance(value, str) and _IN_WATTS.search(value):
        raise ValueError("must be a number of dBm, not of watts: 1 W is 30 dBm, and 10 W is 40 dBm")
    return value


def _is_a_power(eirp_dbm: float) -> float:
    least, most = EIRP_RANGE_DBM
    if least <= eirp_dbm <= most:
        return eirp_dbm
    hint = f": if you mean {eirp_dbm:g} W, give {30 + 10 * log10(eirp_dbm):.1f}" if eirp_dbm > most else ""
    raise ValueError(f"must be from {least} to {most} dBm{hint}")


def _within(least: float, most: float, unit: str) -> Callable[[float], float]:
    def check(value: float) -> float:
        if not least <= value <= most:
            raise ValueError(f"must be from {least:,} to {most:,} {unit}")
        return value

    return check


def _range_schema(least: float, most: float) -> WithJsonSchema:
    return WithJsonSchema({"type": "number", "minimum": least, "maximum": most})


Number = BeforeValidator(_number)
_TIME_SCHEMA = WithJsonSchema({"type": "string", "format": "date-time"})
_AMOUNT_SCHEMA = {
    "anyOf": [
        {"type": "string", "pattern": r"^[0-9]+(\.[0-9]+)?$"},
        {"type": "number", "minimum": 0, "maximum": MAX_AMOUNT},
    ]
}

Time = Annotated[int, PlainValidator(parse_time), PlainSerializer(format_time), _TIME_SCHEMA]
Money = Annotated[
    int, PlainValidator(parse_money), PlainSerializer(format_money), WithJsonSchema(_AMOUNT_SCHEMA)
]
Text = Annotated[str, Field(max_length=MAX_TEXT_LENGTH), AfterValidator(_printable)]
Name = Annotated[Text, AfterValidator(_not_blank)]
Site = Annotated[Text, AfterValidator(_visible)]
Timezone = Annotated[Text, AfterValidator(check_timezone)]
Hertz = Annotated[int, Field(ge=0, le=MAX_HZ), Number]
Width = Annotated[
    Hertz, AfterValidator(_not_zero), WithJsonSchema({"type": "integer", "minimum": 1, "maximum": MAX_HZ})
]
Seconds = Annotated[int, Field(ge=1, le=2**38), Number]
# At the upper limit the circles of any two places on Earth all but meet.
Radius = Annotated[float, Field(ge=0.01, le=10_000_000), Number]
Eirp = Annotated[
    float, Number, BeforeValidator(_not_in_watts), AfterValidator(_is_a_power), _range_schema(*EIRP_RANGE_DBM)
]
Height = Annotated[
    float, Number, AfterValidator(_within(*HEIGHT_RANGE_M, "m")), _range_schema(*HEIGHT_RANGE_M)
]
Contour = Annotated[
    float, Number, AfterValidator(_within(*CONTOUR_RANGE_DBM, "dBm")), _range_schema(*CONTOUR_RANGE_DBM)
]

# Time and money for replies, which are built from stored values rather than parsed.
TimeOut = Annotated[int, PlainSerializer(format_time), _TIME_SCHEMA]
MoneyOut = Annotated[
    int,
    PlainSerializer(format_money),
    WithJsonSchema({"type": "string", "pattern": r"^-?[0-9]+(\.[0-9]+)?$"}),
]
