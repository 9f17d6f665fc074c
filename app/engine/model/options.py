"""How a round is to be decided. `allocators.table` says what each choice means."""

from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from math import inf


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


# How many steps each stage of a search took. `budget.StepBudget` writes these counts and reads them back.
Work = tuple[int, ...]


@dataclass(frozen=True)
class Options:
    allocator: Allocator = Allocator.PVG
    # A bid displaces others only if it is worth more than beta times their total. Beta is from 1 to 1,000,
    # and its numerator and denominator are each at most 10**9.
    beta: Fraction = Fraction(2)
    pricing: Pricing = Pricing.PAY_AS_BID
    time_limit_s: float | None = None  # None means the allocator's own default.
    seed: int = 0
    certify: bool = False  # Find an upper bound even though the allocator gives none.
    work: Work | None = None  # To replay a result, repeat exactly this work, however long it takes.
    cores: int = 1

    @property
    def limit_s(self) -> float:
        """The time limit, once `solve` has filled in the default."""
        return inf if self.time_limit_s is None else self.time_limit_s
