"""What winners pay. Each rule is a module with the name of its `Pricing` member, and with these functions."""

from collections.abc import Callable
from typing import Protocol

from app.engine.model.options import Options
from app.engine.model.problem import Problem
from app.engine.model.result import Allocation


class PricingRule(Protocol):
    def prepare(self, problem: Problem, options: Options) -> Callable[[], Allocation]:
        """As `allocators.table.prepare`. A truthful rule has a say in how its allocator runs."""

    def prices(self, problem: Problem, allocation: Allocation, cores: int) -> tuple[int, ...]:
        """One price for each award. The number of cores changes only how long that takes."""
