"""The allocators `pvg`, `pvg-paper` and `greedy`: plain for a small round, compiled for any other."""

from collections.abc import Callable
from functools import partial

from app.engine.allocators.pvg import plain
from app.engine.feasibility.bid_columns import bid_columns
from app.engine.feasibility.eligibility import Blocks
from app.engine.feasibility.occupancy import Occupancy
from app.engine.feasibility.size import is_small, plain_steps, supply_size
from app.engine.model.options import Options
from app.engine.model.problem import EMPTY, Problem
from app.engine.model.result import Allocation
from app.errors import Invalid

# At any of these limits the paper's version takes about a minute at worst.
PAPER_MAX_BIDS = 3_000
PAPER_MAX_PAIRS = 10_000_000
PAPER_MAX_STEPS = 500_000_000  # This one holds where some bids are wide or grouped.


def prepare_pvg(problem: Problem, options: Options) -> Callable[[], Allocation]:
    if is_small(problem):
        return partial(plain.pvg, problem, options.beta)
    from app.engine.allocators.pvg.compiled.run import pvg

    pvg(EMPTY, options.beta)
    return partial(pvg, problem, options.beta)


def prepare_greedy(problem: Problem, options: Options) -> Callable[[], Allocation]:
    if is_small(problem):
        return partial(plain.greedy, problem)
    from app.engine.allocators.pvg.compiled.run import greedy

    greedy(EMPTY)
    return partial(greedy, problem)


def prepare_paper(problem: Problem, options: Options) -> Callable[[], Allocation]:
    bids, supply = len(problem.bids), supply_size(problem)
    if bids > PAPER_MAX_BIDS:
        cause = f"at most {PAPER_MAX_BIDS:,} bids, and this round has {bids:,}"
    elif bids * supply > PAPER_MAX_PAIRS:
        cause = (
            f"at most {PAPER_MAX_PAIRS // supply:,} bids beside {supply:,} channels, intervals of "
            f"availability and leased slots, and this round has {bids:,}"
        )
    elif plain_steps(problem) > PAPER_MAX_STEPS and not bid_columns(problem).are_plain:
        cause = "fewer or narrower wide bids, or smaller packages, than this round has"
    else:
        return partial(plain.pvg_paper, problem, options.beta)
    raise Invalid("market_too_large", f"The allocator pvg-paper takes {cause}. Use pvg, which has no limit.")


def fit_alone(problem: Problem) -> list[bool]:
    """Which bids would win as the round's only bid, whatever group they are in."""
    if is_small(problem):
        occupancy, blocks = Occupancy(problem), Blocks(problem)
        return [any(occupancy.fit(bid, block) for block in blocks.eligible(bid)) for bid in problem.bids]
    from app.engine.allocators.pvg.compiled import run

    return run.fit_alone(problem)
