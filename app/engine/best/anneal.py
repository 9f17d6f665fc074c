"""Many steps on one patch, accepting some losses to get out of local optima."""

from typing import NamedTuple

import numpy as np

from app.engine.best.market import Market, Uses
from app.engine.best.moves import Board, renew_dues
from app.engine.best.patch import Patch, board_of, won_in
from app.engine.best.recreate import STEP, Walk, ruin_and_recreate, undo
from app.engine.best.rows import LOST, Records, copy_row
from app.engine.bound.chance import uniform
from app.engine.jit import inner, kernel

_ORDERS = 24
_NOISE = 0.2
_TRUST_IN_PRICES = 0.7
_USUAL_ROW = 40


class Visit(NamedTuple):
    """The slots of the patch's winners."""

    last: Uses
    best: Uses


def visit(market: Market, patch: Patch, heat: float, effort: int, seed: int) -> Visit:
    """`heat` is the mean loss that a step may make, as a share of the median winner's value."""
    board = board_of(market, patch)
    walk = walk_on(board, len(patch.bids), seed)
    bids = board.users[: len(patch.bids)]
    values = bids["value"][bids["channel"] != LOST]
    temperature = heat * float(np.median(values)) if len(values) else 0.0
    slowdown = 1 + int(np.bincount(patch.uses.channel).max(initial=0)) // _USUAL_ROW
    best = board.rows.copy()
    anneal(board, walk, best, temperature, 1 + effort // slowdown)
    return Visit(won_in(patch, board.rows), won_in(patch, best))


def walk_on(board: Board, count: int, seed: int) -> Walk:
    rng, bids = np.random.default_rng(seed), board.users[:count]
    value, duration = bids["value"], bids["duration"]
    noise = _NOISE * (2 * rng.random((2, _ORDERS // 2, count)) - 1)
    # Half the orders go by value per second, some as if each winner also wasted time. The others go by
    # the bound's prices, which know when and where time is scarce.
    waste = rng.random((_ORDERS // 2, 1)) * np.median(duration) / 2
    density = value / (duration + waste) * (1 + noise[0])
    surplus = value - _TRUST_IN_PRICES * bids["cost"] + np.median(value) * noise[1]
    slack = 2 * int(np.median(bids["end"] - bids["start"] - bids["duration"]))
    orders = np.argsort(-np.concatenate((density, surplus)), axis=1, kind="stable")
    return Walk(orders, slack, rng.integers(2**62, size=1), np.zeros(1, STEP), board.rows.copy())


@kernel
def anneal(board: Board, walk: Walk, best: Records, temperature: float, effort: int) -> tuple[int, int]:
    """Return the gain of the last rows and of the best, which are left in `best`."""
    for channel in range(len(board.rows)):
        renew_dues(board.users, board.rows[channel], False)
    gain = best_gain = 0
    while walk.step[0].effort < effort:
        change = ruin_and_recreate(board, walk)
        if change < temperature * _logarithm(uniform(walk.random)):
            undo(board, walk)
            continue
        gain += change
        if gain > best_gain:
            best_gain = gain
            for channel in range(len(board.rows)):
                copy_row(board.rows[channel], best[channel])
    return gain, best_gain


@inner
def _logarithm(number: float) -> float:
    """Roughly. Square roots are the same to the last bit on every machine, and logarithms are not."""
    return float(16 * (np.sqrt(np.sqrt(np.sqrt(np.sqrt(number)))) - 1))
