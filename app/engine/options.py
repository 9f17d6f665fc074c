"""How a round is to be decided."""

from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction


class Allocator(StrEnum):
    PVG = "pvg"
    PVG_PAPER = "pvg-paper"
    GREEDY = "greedy"
    EXACT = "exact"
    BEST = "best"


class Pricing(StrEnum):
    PAY_AS_BID = "pay-as-bid"
    CRITICAL = "critical"
    VCG = "vcg"


# A truthful rule is truthful only with its own allocator.
PRICED_WITH = {Pricing.CRITICAL: Allocator.GREEDY, Pricing.VCG: Allocator.EXACT}

# Counts of the steps that a search took. Only the search that wrote them knows what each one counts.
Work = tuple[int, ...]


@dataclass(frozen=True)
class Options:
    allocator: Allocator = Allocator.PVG
    beta: Fraction = Fraction(2)  # from 1 to 1,000; numerator and denominator are each at most 10**9
    pricing: Pricing = Pricing.PAY_AS_BID
    time_limit_s: float | None = None  # None is the allocator's own default
    seed: int = 0
    certify: bool = False  # find an upper bound even though the allocator gives none
    work: Work | None = None  # repeat exactly this work, however long it takes, to replay a result
    cores: int = 1

    @property
    def search_limit_s(self) -> float:
        default_s = 60 if self.allocator is Allocator.EXACT else 5
        return default_s if self.time_limit_s is None else self.time_limit_s
