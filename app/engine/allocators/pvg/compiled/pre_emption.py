"""Step 2 for a whole package, as in the plain `_pre_empt`.

Victims are only lifted at first, since a later member may find none that it can afford. If so, they are
restored, and nothing has changed.
"""

from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.fitting import place
from app.engine.allocators.pvg.compiled.holding import lift, release, restore
from app.engine.allocators.pvg.compiled.victims import find_victims
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.kernels.heap import pop, push, size
from app.engine.kernels.jit import inner
from app.engine.kernels.timeline import NOBODY
from app.engine.model.arrays import Ints


@inner
def pre_empt(board: Board, rank: int, budget: int, victims: Ints, lifted: Ints) -> bool:
    """Place the package, at the cost of victims that are worth less than the budget, and say if that worked.

    If it did, the heap `lifted` has the victims' ranks, and their slots are lifted but not yet discarded.
    `victims` is an empty heap for scratch.
    """
    package, tally = board.users[rank], board.tally[0]
    alternative, stop = board.users[package.group].chosen, rank + package.members
    if alternative != NOBODY:
        if board.users[alternative].value >= budget:
            return False
        push(victims, alternative, alternative)
        budget -= _lift_victims(board, victims, lifted)
    tally.pre_empting, j = rank if package.members > 1 else NOBODY, rank
    known_not_to_fit = package.members == 1 and alternative == NOBODY
    while j < stop and budget > 0:
        if known_not_to_fit or not place(board, j, 0, len(board.roots)):
            channel = find_victims(board, j, budget, victims)
            if channel == NO_CHANNEL:
                break
            budget -= _lift_victims(board, victims, lifted)
            place(board, j, channel, channel + 1)
        j += 1
    tally.pre_empting = NOBODY
    if j < stop:
        release(board, rank, j)
        while size(lifted) > 0:
            victim = pop(lifted)
            restore(board, victim, victim + board.users[victim].members)
    elif package.members > 1:  # Its slots were held as priceless, and now get their real value.
        lift(board, rank, stop)
        restore(board, rank, stop)
    return j == stop


@inner
def _lift_victims(board: Board, victims: Ints, lifted: Ints) -> int:
    """Move each victim once from one heap to the other, lift its slots, and return their total value."""
    worth, last = 0, NOBODY
    while size(victims) > 0:
        victim = pop(victims)
        if victim != last:
            lift(board, victim, victim + board.users[victim].members)
            push(lifted, victim, victim)
            worth, last = worth + board.users[victim].value, victim
    return worth
