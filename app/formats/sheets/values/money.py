"""Amounts, and the currency signs beside them."""

import re

from app.formats.sheets.cells import Number
from app.formats.sheets.values.numbers import Numbers

# The currencies that each sign may stand for. Any other currency is known by its ISO 4217 code.
_SIGNS = {
    "$": "USD CAD AUD NZD SGD HKD TWD MXN ARS CLP COP UYU",
    "us$": "USD",
    "c$": "CAD",
    "ca$": "CAD",
    "a$": "AUD",
    "au$": "AUD",
    "nz$": "NZD",
    "s$": "SGD",
    "hk$": "HKD",
    "nt$": "TWD",
    "mx$": "MXN",
    "r$": "BRL",
    "€": "EUR",
    "euro": "EUR",
    "euros": "EUR",
    "£": "GBP EGP",
    "¥": "JPY CNY",
    "\uffe5": "JPY CNY",
    "円": "JPY",
    "元": "CNY TWD",
    "rmb": "CNY",
    "₹": "INR",
    "rs": "INR PKR LKR NPR MUR",
    "₩": "KRW",
    "₽": "RUB",
    "₺": "TRY",
    "₴": "UAH",
    "₪": "ILS",
    "₦": "NGN",
    "₱": "PHP",
    "₫": "VND",
    "฿": "THB",
    "fr": "CHF",
    "sfr": "CHF",
    "kr": "SEK NOK DKK ISK",
    "zł": "PLN",
    "kč": "CZK",
    "ft": "HUF",
    "lei": "RON",
    "r": "ZAR",
    "rm": "MYR",
    "rp": "IDR",
}
PER_HOUR = re.compile(r"(/|\bper\b) ?(hour|hr|h)\b|\bhourly\b")
_CODES = {code for codes in _SIGNS.values() for code in codes.split()}


def currencies(label: str, market: str | None) -> set[str]:
    """The currencies that a sign or code may mean; none if it is neither."""
    if signed := _SIGNS.get(label.lower().removesuffix(".")):
        return set(signed.split())
    code = label.upper()
    return {code} if code in _CODES or code == market else set()


class Money:
    """Reads a file's amounts, all of which must be in one currency."""

    def __init__(self, currency: str | None) -> None:
        self._market = currency and currency.upper()
        self._possible = {self._market} if self._market else None

    def read(self, numbers: Numbers, hourly: bool, cell: str | Number) -> str:
        if isinstance(cell, str) and numbers.is_plain(cell):
            return cell
        amount, label = numbers.read(cell)
        if label:
            self.check(PER_HOUR.sub("", label) if hourly else label)
        return str(amount)

    def check(self, label: str) -> None:
        for word in label.split():
            meant = currencies(word, self._market) or set(re.findall(r"^[A-Z]{3}$", word))
            if not meant:
                raise ValueError("must be an amount, with nothing beside it but a currency's sign or code")
            if self._possible is not None and not meant & self._possible:
                ours = f"the market's, {self._market}" if self._market else "the other amounts"
                raise ValueError(f"is in another currency than {ours}: convert it")
            self._possible = meant & (self._possible or meant)
