"""Money: a decimal outside, integer millionths inside."""

import re
from decimal import ROUND_HALF_EVEN, Decimal, InvalidOperation

from iso4217 import Currency

UNIT = 1_000_000
MAX_AMOUNT = 10**9

_MILLIONTH = Decimal("0.000001")
_PLAIN = re.compile(r"([0-9]{1,9})(?:\.([0-9]{1,6}))?")  # nearly every amount: in range, and nothing to round
# Decimal() alone would also take underscores, other scripts' digits, NaN and infinity.
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")
_ISO_CODES = frozenset(money.code for money in Currency)
# In millionths. Some codes, such as gold's, have no minor unit.
_MINOR_UNITS: dict[str, int] = {
    money.code: UNIT // 10**money.exponent for money in Currency if money.exponent is not None
}


def parse_money(amount: object, least: int = 0) -> int:
    text = str(amount).strip() if type(amount) in (str, int, float, Decimal) else ""
    if plain := _PLAIN.fullmatch(text):
        return int(plain[1] + (plain[2] or "").ljust(6, "0"))
    try:
        number = Decimal(text) if _NUMBER.fullmatch(text) else None
    except InvalidOperation:  # an exponent too large to hold
        number = None
    if number is None:
        raise ValueError('must be a finite amount of money, such as 12.5 or "12.50"')
    if not least <= number <= MAX_AMOUNT:
        raise ValueError(f"must be from {least:,} to {MAX_AMOUNT:,}")
    return int(number.quantize(_MILLIONTH, ROUND_HALF_EVEN) * UNIT)


def is_iso_currency(code: str) -> bool:
    return code in _ISO_CODES


def round_to_minor_unit(millionths: int, currency: str) -> int:
    """The nearest amount that can be paid, with a half going away from zero.

    A currency for which ISO 4217 gives no minor unit, or which it does not list, keeps all six places.
    """
    unit = _MINOR_UNITS.get(currency, 1)
    rounded = (abs(millionths) + unit // 2) // unit * unit
    return -rounded if millionths < 0 else rounded


def format_money(millionths: int) -> str:
    whole, fraction = divmod(abs(millionths), UNIT)
    digits = f"{whole}.{fraction:06d}".rstrip("0") if fraction else str(whole)
    return f"-{digits}" if millionths < 0 else digits
