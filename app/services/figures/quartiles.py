"""Quartiles that give away no single price, by microaggregation.

Under pay-as-bid a price is a bid, and a plain quartile is one of the prices. So the prices are sorted and cut
into groups of neighbours, and a quartile is the mean of the group in which it falls. A group is made large
enough to pass the rule for figures without any one of its accounts, since each knows its own prices.

Three more steps keep a mean from pointing to one price. A group needs several different prices, as under
`critical` or `vcg` one losing bid can set many. Its highest price counts as its second highest, so that an
outlier does not show through. And the mean is rounded, so that it cannot be solved for an unknown term.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from decimal import Context, Decimal
from itertools import groupby
from math import fsum
from operator import itemgetter
from typing import NamedTuple

from app.services.figures.disclosure import MIN_ACCOUNTS, MIN_BIDS

MIN_DIFFERENT_PRICES = 3
_ROUNDING = Context(prec=2)  # significant digits

Paid = tuple[float, str]  # a price, and the account that paid it


class Quartiles(NamedTuple):
    lower_quartile: int | None = None
    median: int | None = None
    upper_quartile: int | None = None
    withheld_from: tuple[str, ...] = ()  # the accounts without whose own prices there are too few


class _Group:
    """Neighbouring prices, in rising order. Equal ones are never parted."""

    def __init__(self) -> None:
        self.prices: list[float] = []
        self.bids = Counter[str]()
        self._different = 0
        self._paid_only_by = Counter[str]()  # For each account, how many of the different prices.
        self._most_bids = self._most_paid_only_by = 0

    def add(self, price: float, accounts: list[str]) -> None:
        self.prices += [price] * len(accounts)
        self._different += 1
        for account in accounts:
            self.bids[account] += 1
            self._most_bids = max(self._most_bids, self.bids[account])
        if len(set(accounts)) == 1:
            self._paid_only_by[accounts[0]] += 1
            self._most_paid_only_by = max(self._most_paid_only_by, self._paid_only_by[accounts[0]])

    def is_enough_without(self, account: str | None) -> bool:
        if account is None:
            return self._is_enough_less(0, 0, 0)
        return self._is_enough_less(self.bids[account], 1, self._paid_only_by[account])

    def is_enough_without_any(self) -> bool:
        return self._is_enough_less(self._most_bids, 1, self._most_paid_only_by)

    def _is_enough_less(self, bids: int, accounts: int, different: int) -> bool:
        return (
            len(self.prices) - bids >= MIN_BIDS
            and len(self.bids) - accounts >= MIN_ACCOUNTS
            and self._different - different >= MIN_DIFFERENT_PRICES
        )


def quartiles_of(paid: Iterable[Paid]) -> Quartiles:
    """They are the same for everybody who is shown them, so two askers have nothing to subtract either."""
    rising = sorted(paid)
    sizes, group = [], _Group()
    for price, accounts in _ties(rising):
        group.add(price, accounts)
        if group.is_enough_without_any():
            sizes.append(len(group.prices))
            group = _Group()
    if sizes:
        sizes[-1] += len(group.prices)
        withheld_from: tuple[str, ...] = ()
    elif group.is_enough_without(None):
        sizes = [len(rising)]
        withheld_from = tuple(sorted(one for one in group.bids if not group.is_enough_without(one)))
    else:
        return Quartiles()
    lower, median, upper = (_mean_around(len(rising) * n // 4, rising, sizes) for n in (1, 2, 3))
    return Quartiles(lower, median, upper, withheld_from)


def _ties(rising: list[Paid]) -> Iterator[tuple[float, list[str]]]:
    for price, equal in groupby(rising, itemgetter(0)):
        yield price, [account for _, account in equal]


def _mean_around(rank: int, rising: list[Paid], sizes: list[int]) -> int:
    first = 0
    for size in sizes:
        if rank < first + size:
            break
        first += size
    prices = [price for price, _ in rising[first : first + size - 1]]
    return round(_ROUNDING.plus(Decimal(fsum([*prices, prices[-1]]) / size)))
