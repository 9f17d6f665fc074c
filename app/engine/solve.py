"""The engine's one entry: allocate, price, explain and verify."""

from dataclasses import replace
from importlib import import_module
from time import perf_counter
from typing import cast

from app.engine.allocators.table import needs_certificate, time_limit_s
from app.engine.model.intervals import length
from app.engine.model.options import Options
from app.engine.model.overtaken import Overtaken
from app.engine.model.problem import EMPTY, Problem
from app.engine.model.result import Allocation, Result, welfare_of
from app.engine.model.stages import Stage, report
from app.engine.pricing import PricingRule
from app.engine.reasons import loser_reasons
from app.engine.verify import verify


def solve(problem: Problem, options: Options) -> Result:
    if isinstance(problem, Overtaken):
        return make_way(problem, solve(problem.at_start, options))
    options = replace(options, time_limit_s=time_limit_s(options))
    report(Stage.ALLOCATING)
    rule = cast(PricingRule, import_module(f"app.engine.pricing.{options.pricing.name.lower()}"))
    allocate = rule.prepare(problem, options)
    started = perf_counter()
    allocation = allocate()
    allocate_s = perf_counter() - started
    if needs_certificate(options):
        from app.engine.bounds.lagrangian import certify

        allocation = certify(problem, allocation, options.limit_s, options.work)
    report(Stage.PRICING)
    prices = rule.prices(problem, allocation, options.cores)
    report(Stage.VERIFYING)
    return _verified(problem, allocation, prices, allocate_s)


def make_way(problem: Overtaken, decided: Result) -> Result:
    """Repair what was `decided` at the problem's start.

    Late leases can only lower the optimum. So the bound holds, as does a proof if no welfare is lost.
    """
    from app.engine.pricing.repair import repair

    priced = repair(problem, decided.awards, decided.prices)
    optimal = decided.allocation.optimal and welfare_of(problem, priced) == decided.welfare
    allocation = replace(decided.allocation, awards=tuple(priced), optimal=optimal, prices=())
    return _verified(problem.at_end, allocation, tuple(priced.values()), decided.allocate_s)


def _verified(problem: Problem, allocation: Allocation, prices: tuple[int, ...], allocate_s: float) -> Result:
    awarded = sum(problem.bids[award.bid].duration * len(award.channels) for award in allocation.awards)
    available = sum(length(channel.availability) for channel in problem.channels)
    result = Result(
        allocation=allocation,
        prices=prices,
        losers=loser_reasons(problem, allocation.awards),
        welfare=welfare_of(problem, allocation.awards),
        utilisation=awarded / available if available else 0.0,
        allocate_s=allocate_s,
    )
    verify(problem, result)
    return result


def warm_up() -> None:
    """Compile every kernel and keep it on disk, or load it from there."""
    from app.engine.allocators.best import allocator as best
    from app.engine.allocators.pvg.compiled import run
    from app.engine.pricing import near_misses
    from app.engine.pricing.critical import compiled as critical

    # What the default allocator needs comes first, in case a large round is already waiting.
    run.pvg(EMPTY, Options().beta)
    run.fit_alone(EMPTY)
    near_misses.warm_up()
    list(critical.places_without_each(EMPTY, [], cores=1))
    best.warm_up()
