"""Splitting a package's price over its members."""

from collections.abc import Sequence
from fractions import Fraction

from app.engine.feasibility.eligibility import block_reserve
from app.engine.model.problem import Problem
from app.engine.model.result import Award


def split_price(problem: Problem, awards: Sequence[Award], price: int) -> dict[int, int]:
    """Each member pays its reserve, and a part of the rest by value, but never more than its value.

    The price must lie between the members' reserves and their values, each taken together.
    """
    value = {j: problem.bids[j].value for j, _, _ in awards}
    paid = {j: block_reserve(problem, block, problem.bids[j].duration) for j, block, _ in awards}
    rest, weight = price - sum(paid.values()), sum(value.values())
    # Whoever has the least headroom for its value comes first, so that what it cannot pay passes to the
    # others.
    for j in sorted(value, key=lambda j: Fraction(-paid[j], value[j] or 1)):
        share = min(value[j] - paid[j], -(-rest * value[j] // (weight or 1)))
        paid[j], rest, weight = paid[j] + share, rest - share, weight - value[j]
    return paid
