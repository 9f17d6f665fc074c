"""Placing a whole package, as the plain `Schedule.place` does."""

from app.engine.allocators.pvg import orders
from app.engine.allocators.pvg.compiled.board import Board
from app.engine.allocators.pvg.compiled.fitting import first_fit, place
from app.engine.allocators.pvg.compiled.holding import release
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.kernels.jit import inner
from app.engine.kernels.timeline import NOBODY

# What can become of a package, other than that one of its members, the witness, fits nowhere.
PLACED, NOT_ARRANGED, GROUP_SERVED = -1, -2, -3

_attempts_for, _reorder = inner(orders.attempts_for), inner(orders.reorder)


@inner
def accept(board: Board, rank: int) -> int:
    """Place the package unless its group has a winner already. Return the outcome, or a witness."""
    group = board.users[board.users[rank].group]
    if group.chosen != NOBODY:
        return GROUP_SERVED
    outcome = arrange(board, rank)
    if outcome == PLACED:
        group.chosen = rank
    return outcome


@inner
def withdraw(board: Board, rank: int) -> None:
    """Undo `accept`, whatever its outcome was."""
    package = board.users[rank]
    if package.channel != NO_CHANNEL:
        release(board, rank, rank + package.members)
        board.users[package.group].chosen = NOBODY


@inner
def arrange(board: Board, rank: int) -> int:
    """Hold slots for all the package's members or for none, whatever its alternatives do."""
    members, channels = board.users[rank].members, len(board.roots)
    witness = find_witness(board, rank) if members > 1 else NOBODY
    if witness != NOBODY:
        return witness
    order = board.order[:members]
    for n in range(members):
        order[n] = n
    for attempt in range(1, _attempts_for(members) + 1):
        placed = 0
        while placed < members and place(board, rank + order[placed], 0, channels):
            placed += 1
        if placed == members:
            return PLACED
        if members == 1:
            return rank
        release(board, rank, rank + members)
        _reorder(order, attempt, placed)
    return NOT_ARRANGED


@inner
def find_witness(board: Board, rank: int) -> int:
    """A member that fits nowhere even without the others, or NOBODY."""
    for j in range(rank, rank + board.users[rank].members):
        if first_fit(board, j, 0, len(board.roots)).channel == NO_CHANNEL:
            return j
    return NOBODY
