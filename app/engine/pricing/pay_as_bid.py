"""First-price payments: each winner pays its own value."""

from app.engine.allocators.table import prepare as prepare
from app.engine.model.problem import Problem
from app.engine.model.result import Allocation


def prices(problem: Problem, allocation: Allocation, cores: int) -> tuple[int, ...]:
    return tuple(problem.bids[award.bid].value for award in allocation.awards)
