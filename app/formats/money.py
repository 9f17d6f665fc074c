"""Money: a decimal outside, integer millionths inside."""

import re
from decimal import ROUND_HALF_EVEN, Decimal, InvalidOperation

UNIT = 1_000_000
MAX_AMOUNT = 10**9

_MILLIONTH = Decimal("0.000001")
_PLAIN = re.compile(r"([0-9]{1,9})(?:\.([0-9]{1,6}))?")  # nearly every amount: in range, and nothing to round
# Decimal() alone would also take underscores, other scripts' digits, NaN and infinity.
_NUMBER = re.compile(r"[+-]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][+-]?[0-9]+)?")


def parse_money(amount: object) -> int:
    text = str(amount).strip() if type(amount) in (str, int, float, Decimal) else ""
    if plain := _PLAIN.fullmatch(text):
        return int(plain[1] + (plain[2] or "").ljust(6, "0"))
    try:
        number = Decimal(text) if _NUMBER.fullmatch(text) else None
    except InvalidOperation:  # an exponent too large to hold
        number = None
    if number is None:
        raise ValueError('must be a finite amount of money, such as 12.5 or "12.50"')
    if not 0 <= number <= MAX_AMOUNT:
        raise ValueError(f"must be from 0 to {MAX_AMOUNT:,}")
    return int(number.quantize(_MILLIONTH, ROUND_HALF_EVEN) * UNIT)


def format_money(millionths: int) -> str:
    whole, fraction = divmod(abs(millionths), UNIT)
    digits = f"{whole}.{fraction:06d}".rstrip("0") if fraction else str(whole)
    return f"-{digits}" if millionths < 0 else digits
