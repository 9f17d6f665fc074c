"""The allocators `pvg`, `pvg-paper` and `greedy`: plain for a small round, compiled for any other."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

from app.engine.options import Allocator, Options, Pricing
from app.engine.pricing.critical import cheapest_first
from app.engine.problem import Problem
from app.engine.pvg import plain
from app.engine.result import Allocation
from app.engine.size import is_small, supply_size
from app.errors import Invalid

# Either takes about a minute at worst.
PAPER_MAX_BIDS = 3_000
PAPER_MAX_PAIRS = 10_000_000

_EMPTY = Problem((), ())


def prepare(problem: Problem, options: Options) -> Callable[[], Allocation]:
    if options.allocator is Allocator.PVG_PAPER:
        _check_paper_size(problem)
        return partial(plain.pvg_paper, problem, options.beta)
    pvg, greedy = plain.pvg, plain.greedy
    if not is_small(problem):
        from app.engine.pvg.compiled.rounds import greedy, pvg

    allocate = greedy if options.allocator is Allocator.GREEDY else partial(pvg, beta=options.beta)
    allocate(_EMPTY)  # loads or compiles the kernels
    if options.pricing is Pricing.CRITICAL:
        return partial(_on_cheapest_channels, allocate, problem)
    return partial(allocate, problem)


def warm_up() -> None:
    """Compile and cache the kernels of `pvg`, `greedy`, the losers' reasons and `critical` prices."""
    from app.engine.columns import columns_of
    from app.engine.pricing.blockers.choice import find_blockers
    from app.engine.pvg.compiled import rounds

    rounds.pvg(_EMPTY, Fraction(2))
    rounds.fit_alone(columns_of(_EMPTY))
    rounds.greedy(_EMPTY)
    find_blockers(_EMPTY, [])


def _on_cheapest_channels(allocate: Callable[[Problem], Allocation], problem: Problem) -> Allocation:
    reordered, positions = cheapest_first(problem)
    allocation = allocate(reordered)
    awards = tuple(award._replace(channel=positions[award.channel]) for award in allocation.awards)
    return replace(allocation, awards=awards)


def _check_paper_size(problem: Problem) -> None:
    bids, supply = len(problem.bids), supply_size(problem)
    if bids > PAPER_MAX_BIDS:
        cause = f"at most {PAPER_MAX_BIDS:,} bids, and this round has {bids:,}"
    elif bids * supply > PAPER_MAX_PAIRS:
        cause = (
            f"at most {PAPER_MAX_PAIRS // supply:,} bids beside {supply:,} channels, intervals of "
            f"availability and leased slots, and this round has {bids:,}"
        )
    else:
        return
    raise Invalid("market_too_large", f"The allocator pvg-paper takes {cause}. Use pvg, which has no limit.")
