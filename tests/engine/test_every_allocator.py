"""What holds whichever allocator decides."""

import pytest

from app.engine.model.options import Allocator, Options
from app.engine.model.problem import Problem
from app.engine.solve import solve
from tests.support.markets import bid, brute_force, channel, random_market

pytestmark = pytest.mark.parametrize("allocator", Allocator)


def test_a_result_is_valid_and_its_claims_are_true(allocator):
    for seed in range(25):
        problem = random_market(seed)
        result = solve(problem, Options(allocator, time_limit_s=0.1, seed=seed, certify=True))  # verifies
        optimum = brute_force(problem)
        assert result.welfare <= optimum <= result.allocation.upper_bound, seed
        assert result.welfare == optimum or not result.allocation.optimal, seed


@pytest.mark.parametrize(
    ("problem", "welfare"),
    [
        (Problem((), ()), 0),
        (Problem((), (bid(5, 0, 1),)), 0),
        (Problem((channel(),), (bid(5, 0, 1),)), 0),
        (Problem((channel((0, 9)),), ()), 0),
        (Problem((channel((0, 9)),), (bid(0, 0, 1),)), 0),
        (
            Problem(
                (channel((0, 3 * 10**9)),),
                (bid(10**15, 0, 3 * 10**9, 10**9, "sliced"), bid(1, 2 * 10**9, 2 * 10**9 + 1)),
            ),
            10**15 + 1,
        ),
    ],
)
def test_an_empty_or_extreme_market_is_decided(allocator, problem, welfare):
    assert solve(problem, Options(allocator, time_limit_s=1, certify=True)).welfare == welfare
