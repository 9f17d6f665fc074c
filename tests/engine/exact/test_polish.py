from dataclasses import replace

from app.engine.exact.clock import Deadline
from app.engine.exact.parts import awards_of, split, standings_of
from app.engine.exact.polish import polish
from app.engine.options import Options
from app.engine.reasons import loser_reasons
from app.engine.result import Allocation
from app.engine.solve import solve
from app.engine.verify import verify
from tests.support.markets import random_market


def test_polishing_keeps_every_rule_and_only_gains():
    gained = 0
    for seed in range(8):
        problem = random_market(seed, bids=24, horizon=30)
        start = solve(problem, Options())
        standings = standings_of(split(problem), start.awards)
        awards = awards_of(polish(standing, Deadline.after(0.5), seed) for standing in standings)
        values = tuple(problem.bids[award.bid].value for award in awards)
        losers = loser_reasons(problem, awards)
        result = replace(
            start, allocation=Allocation(awards), prices=values, losers=losers, welfare=sum(values)
        )
        verify(problem, result)
        assert result.welfare >= start.welfare
        gained += result.welfare - start.welfare
    assert gained > 0
