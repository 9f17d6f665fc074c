"""Lower bounds on what a pre-emption costs, which let a bid leap over the starts that it cannot afford."""

from app.engine.allocators.pvg.compiled.board import Board, BoardUser
from app.engine.allocators.pvg.compiled.unaffordable import NO_ROW, class_of, learn, row_for
from app.engine.feasibility.compiled import next_in_block
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.kernels.jit import inner
from app.engine.kernels.records import Records
from app.engine.kernels.timeline import NIL, NOBODY
from app.engine.kernels.timeline_search import first_gap, idle_between, next_start, too_costly_until
from app.engine.model.arrays import NEVER


@inner
def buyable(users: Records[BoardUser], last_rank: int, budget: int) -> int:
    """No more time than this can be had, for less than the budget, from packages down to this rank.

    Within a period, every accepted package has at least the value density of the last-ranked one. Packages of
    other periods may be less dense, but the bid at hand cannot meet them.
    """
    seconds = 0.0 if last_rank == NOBODY else (budget - 1) * users[last_rank].inverse_density
    return int(min(seconds * (1 + 1e-14), NEVER))  # The factor makes up for any rounding down.


@inner
def first_affordable(board: Board, bid: BoardUser, lowest: int, at: int, budget: int) -> int:
    """A start from `at` before which some channel of the block alone puts the bid out of budget, or NEVER."""
    channel, stop = lowest, bid.end - bid.duration + 1
    is_long = (bid.end - bid.start) // bid.duration >= board.memo.long_window
    while channel != NO_CHANNEL and at < stop and budget > 0:
        root, timeline = board.roots[channel, bid.timeline], channel * board.roots.shape[1] + bid.timeline
        row = row_for(board.memo, timeline) if is_long and root != NIL else NO_ROW
        if row == NO_ROW:
            at = _leap(board, root, at, stop, bid.duration, budget)
        else:
            at = _leap_with_memo(board, root, row, at, stop, bid.duration, budget)
        channel = next_in_block(board.spectrum, lowest, bid.width_hz, channel)
    return at if at < stop and budget > 0 else NEVER


@inner
def _leap_with_memo(board: Board, root: int, row: int, at: int, stop: int, duration: int, budget: int) -> int:
    """`_leap`, past what the memo rules out. Elsewhere it first leaps for the whole class, and teaches it.

    It does that with the class's shortest duration, and with the budget of its longest at this bid's value
    density. Later bids are no denser, so what is ruled out then is ruled out for them too.
    """
    memo, kind = board.memo, class_of(board.memo, duration)
    generous = budget + int(budget * ((memo.longest[kind] - duration) / duration))
    while at < stop:
        known = memo.roots[row, kind]
        at = min(stop, first_gap(memo.nodes, memo.stack, known, at, stop, 1, budget))
        until = min(stop, next_start(memo.nodes, known, at))
        later = _leap(board, root, at, until, memo.shortest[kind], generous)
        if later > at:
            learn(memo, row, kind, at, later, generous)
        else:
            later = _leap(board, root, at, min(stop, at + duration), duration, budget)
            if later == at:
                break
        at = later
    return at


@inner
def _leap(board: Board, root: int, at: int, stop: int, duration: int, budget: int) -> int:
    """The first start in [at, stop) that none of three bounds on the timeline rules out, or else `stop`."""
    nodes, stack = board.nodes, board.stack
    idle_needed = duration - buyable(board.users, nodes[root].last_rank, budget)
    while at < stop:
        # First, too little time is idle for the budget to buy the rest. The stride doubles while that holds.
        later, stride = at, duration
        while later < stop and idle_between(nodes, root, at, at + stride + duration) < idle_needed:
            later, stride = at + stride, 2 * stride
        # Second, one rival alone is over the budget. Third, the rivals' shares together are.
        later = first_gap(nodes, stack, root, later, stop + duration - 1, duration, budget)
        if later == at:
            later = too_costly_until(nodes, stack, root, at, at + duration, budget)
        if later == at:
            return at
        at = later
    return stop
