from dataclasses import replace

from app.engine.allocators.exact.parts import awards_of, incumbents_of, split
from app.engine.allocators.exact.polish import polish
from app.engine.model.budget import Deadline
from app.engine.model.options import Options
from app.engine.model.result import Allocation
from app.engine.reasons import loser_reasons
from app.engine.solve import solve
from app.engine.verify import verify
from tests.support.markets import random_market


def test_polishing_keeps_every_rule_and_only_gains():
    gained = 0
    for seed in range(8):
        problem = random_market(seed, bids=24, horizon=30)
        start = solve(problem, Options())
        incumbents = incumbents_of(split(problem), start.awards)
        awards = awards_of(polish(incumbent, Deadline.after(0.5), seed) for incumbent in incumbents)
        values = tuple(problem.bids[award.bid].value for award in awards)
        losers = loser_reasons(problem, awards)
        result = replace(
            start, allocation=Allocation(awards), prices=values, losers=losers, welfare=sum(values)
        )
        verify(problem, result)
        assert result.welfare >= start.welfare
        gained += result.welfare - start.welfare
    assert gained > 0
