"""Simulated annealing on one subproblem.

A step that loses d is kept with the probability exp(-d / temperature), which lets the search out of local
optima. One run of steps at one temperature is a *visit*.
"""

from typing import NamedTuple

import numpy as np

from app.engine.allocators.best import package_steps, params
from app.engine.allocators.best.moves import Solution, renew_dues
from app.engine.allocators.best.rows import Rows, copy_row
from app.engine.allocators.best.ruin_and_recreate import ruin_and_recreate, undo
from app.engine.allocators.best.subproblem import Market, Subproblem, solution_of, won_in
from app.engine.allocators.best.walk import Step, Walk
from app.engine.feasibility.slots import Slots
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.kernels.jit import inner, kernel
from app.engine.kernels.records import new_records
from app.engine.kernels.reference import by_reference
from app.engine.kernels.rng import uniform
from app.engine.model.arrays import Floats


class Visit(NamedTuple):
    """The slots of the subproblem's winners, at the visit's end and at its best moment."""

    last: Slots
    best: Slots


def visit(market: Market, part: Subproblem, heat: float, effort: int, seed: int) -> Visit:
    """`params` explains heat and effort."""
    solution = solution_of(market, part)
    walk, bids = new_walk(solution, market.cost[part.bids], seed), solution.users.view()[: len(part.bids)]
    values = bids["value"][bids["channel"] != NO_CHANNEL]
    temperature = heat * float(np.median(values)) if len(values) else 0.0
    slowdown = 1 + int(np.bincount(part.slots.channel).max(initial=0)) // params.USUAL_ROW
    best = solution.rows.copy()
    anneal(solution, walk, best, temperature, 1 + effort // slowdown)
    return Visit(won_in(part, solution.rows), won_in(part, best))


def new_walk(solution: Solution, cost: Floats, seed: int) -> Walk:
    rng, bids = np.random.default_rng(seed), solution.users.view()[: len(cost)]
    value, duration = bids["value"], bids["duration"]
    if len(solution.members):  # A package is ranked as a whole, by its first member.
        package, channels = solution.members.view()["package"], np.bitwise_count(solution.blocks).max(axis=1)
        value, duration = (
            np.bincount(package, each)[package] for each in (value, duration * channels.clip(1))
        )
    noise = params.NOISE * (2 * rng.random((2, params.ORDERS // 2, len(cost))) - 1)
    # Half the orders go by value density, some as if each winner also wasted time. The others go by reduced
    # value, which is the value less the cost at the bound's prices. Those know when and where time is scarce.
    waste = rng.random((params.ORDERS // 2, 1)) * np.median(duration) / 2
    density = value / (duration + waste) * (1 + noise[0])
    reduced = value - params.TRUST_IN_PRICES * cost + np.median(value) * noise[1]
    slack = 2 * int(np.median(bids["end"] - bids["start"] - bids["duration"]))
    orders = np.argsort(-np.concatenate((density, reduced)), axis=1, kind="stable")
    if len(solution.members):
        orders = orders[package[orders] == orders].reshape(len(orders), -1)
    journal = np.zeros((package_steps.MAX_CHANGES * len(solution.members), 2), np.int64)
    return Walk(
        orders, slack, rng.integers(2**62, size=1), new_records(Step, 1), solution.rows.copy(), journal
    )


@kernel
def anneal(solution: Solution, walk: Walk, best: Rows, temperature: float, effort: int) -> int:
    """Take steps until the effort is spent, and copy the best rows that were met to `best`.

    Return the gain in welfare from the first rows to the last.
    """
    solution, walk = by_reference(solution), by_reference(walk)
    for channel in range(len(solution.rows)):
        renew_dues(solution.users, solution.rows[channel], False)
    gain, best_gain, plain = 0, 0, len(solution.members) == 0
    while walk.step[0].effort < effort:
        change = (
            ruin_and_recreate(solution, walk) if plain else package_steps.ruin_and_recreate(solution, walk)
        )
        if change < temperature * _logarithm(uniform(walk.rng)):
            if plain:
                undo(solution, walk)
            else:
                package_steps.undo(solution, walk)
            continue
        gain += change
        if gain > best_gain:
            best_gain = gain
            for channel in range(len(solution.rows)):
                copy_row(solution.rows[channel], best[channel])
    return gain


@inner
def _logarithm(number: float) -> float:
    """An approximation by square roots, which unlike logarithms are the same on every machine."""
    return float(16 * (np.sqrt(np.sqrt(np.sqrt(np.sqrt(number)))) - 1))
