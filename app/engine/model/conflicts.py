"""A conflict list: the pairs of named sites that may not hold one channel at one time."""

from collections.abc import Iterable
from itertools import chain

import numpy as np

from app.engine.model.arrays import Ints, distinct, ints


class ConflictList:
    """It is never changed. Two lists are equal if they have the same sites and pairs, in whatever order."""

    def __init__(self, pairs: Iterable[tuple[str, str]], sites: Iterable[str] = ()) -> None:
        """`sites` may name those that are in no pair.

        A repeated pair, or a site with itself, adds nothing.
        """
        names = list(chain.from_iterable(pairs))
        self.sites = tuple(sorted({*names, *sites}))
        self.numbers = {site: number for number, site in enumerate(self.sites)}
        one, other = ints(map(self.numbers.__getitem__, names)).reshape(-1, 2).T
        count, differ = len(self.sites), one != other
        keys = distinct(np.concatenate(((one * count + other)[differ], (other * count + one)[differ])))
        # Site s has the rivals from `rivals[first[s]]` up to `rivals[first[s + 1]]`, in rising order.
        self.first: Ints = np.searchsorted(keys, np.arange(count + 1) * count)
        self.rivals: Ints = keys % max(count, 1)

    def rivals_of(self, site: str) -> Ints:
        """The numbers of the sites that are listed with this one, which need not be known."""
        number = self.numbers.get(site)
        return self.rivals[:0] if number is None else self.rivals[self.first[number] : self.first[number + 1]]

    def pairs(self) -> list[tuple[str, str]]:
        """Each pair once, in the order of the names."""
        one = np.arange(len(self.sites)).repeat(np.diff(self.first))
        ends = (map(self.sites.__getitem__, side[one < self.rivals].tolist()) for side in (one, self.rivals))
        return list(zip(next(ends), next(ends), strict=True))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ConflictList) and self._contents() == other._contents()

    def __hash__(self) -> int:
        return hash(self._contents())

    def _contents(self) -> tuple[tuple[str, ...], bytes, bytes]:
        return self.sites, self.first.tobytes(), self.rivals.tobytes()
