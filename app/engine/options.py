"""How a round is to be decided."""

from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction


class Allocator(StrEnum):
    PVG = "pvg"
    PVG_PAPER = "pvg-paper"


class Pricing(StrEnum):
    PAY_AS_BID = "pay-as-bid"


@dataclass(frozen=True)
class Options:
    allocator: Allocator = Allocator.PVG
    beta: Fraction = Fraction(2)  # at least 1; numerator and denominator are each at most 10**9
    pricing: Pricing = Pricing.PAY_AS_BID
    time_limit_s: float | None = None  # None is the allocator's own default
    seed: int = 0
