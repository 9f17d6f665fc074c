"""A stage for fixed bids on an arbitrary conflict graph: tabu search over partial colourings.

Where every bid has one possible time, a round is the weighted partial colouring problem, with channels as the
colours. On one channel it is the maximum weight independent set. A move *pushes* a loser on to a channel and
evicts its rivals there. The search always makes the best move, even at a loss, but an evicted bid may not
come back to that channel for a while. Each move's gain is kept up to date, so a move costs only a look at the
losers and at the rivals of those who changed.

Markets with one radius were released without this stage, and replay without it.
"""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from app.engine.allocators.best import params
from app.engine.allocators.pvg.compiled.run import fit_each_channel
from app.engine.feasibility.bid_columns import FIXED, bid_columns
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.interference.graph import adjacent, graph_of
from app.engine.kernels.jit import inner, kernel
from app.engine.kernels.rng import below, uniform
from app.engine.model.arrays import NEVER, Ints, offsets
from app.engine.model.budget import StepBudget
from app.engine.model.options import Options
from app.engine.model.problem import Problem
from app.engine.model.result import Award, after_awards, welfare_of


class _Graph(NamedTuple):
    value: Ints
    barred: Ints  # By bid and channel: NEVER if the bid could not go there even alone, and otherwise 0.
    first_rival: Ints  # Bid j has the rivals from `rivals[first_rival[j]]` up to `[j + 1]`.
    rivals: Ints  # Only those whose times overlap count.


class _Colouring(NamedTuple):
    """Invariant: no two rivals have one channel, and `cost` and `losers` agree with `channel`."""

    channel: Ints  # By bid.
    cost: Ints  # By bid and channel: the value of its rivals there.
    tabu: Ints  # By bid and channel: the move before which it may not go there.
    losers: Ints  # In no order. The last entry is how many they are.
    position: Ints  # By bid, where it stands in `losers`.


def tabu_search(
    problem: Problem, awards: tuple[Award, ...], upper_bound: int, budget: StepBudget, options: Options
) -> tuple[Award, ...]:
    """Awards that are at least as good.

    Only plain fixed bids move, and the other winners stay as they are.
    """
    bids = bid_columns(problem)
    alone = np.bincount(bids.group)[bids.group] == 1
    numbers = np.flatnonzero((bids.kind == FIXED) & (bids.width_hz == 0) & alone).tolist()
    if not 0 < len(numbers) <= min(params.TABU_BIDS, params.TABU_PAIRS // len(problem.channels)):
        return awards
    position = {j: n for n, j in enumerate(numbers)}
    kept = tuple(award for award in awards if award.bid not in position)
    best = np.full(len(numbers), NO_CHANNEL)
    for j, block, _ in set(awards).difference(kept):
        best[position[j]] = block[0]
    graph, rng = (
        _graph_of(after_awards(problem, kept).with_bids(numbers)),
        np.random.default_rng(options.seed % 2**64),
    )
    welfare, most = int(graph.value[best >= 0].sum()), upper_bound - welfare_of(problem, kept)
    walks = budget.choose(options.cores, 1, params.MAX_CHAINS)
    effort = min(params.TABU_EFFORT, 10 * graph.barred.size**3)  # A tiny market needs very little.
    steps = min(graph.barred.size**2 // 100 + 1, 10**6)
    with ThreadPoolExecutor(options.cores) as threads:
        for step in budget.steps(params.TABU_SHARE * len(numbers) / len(problem.bids), steps):
            if welfare < most:
                # Every other walk starts from nothing, and the rest go on from the best so far.
                starts = [best if (step + n) % 2 else np.full_like(best, NO_CHANNEL) for n in range(walks)]
                seeds = rng.integers(2**62, size=(walks, 1))
                for found in list(threads.map(_walk, [graph] * walks, starts, seeds, [effort] * walks)):
                    if (worth := int(graph.value[found >= 0].sum())) >= welfare:
                        best, welfare = found, worth
            if welfare >= most and not budget.is_replay:
                break
    won = ((j, channel) for j, channel in zip(numbers, best.tolist(), strict=True) if channel != NO_CHANNEL)
    moved = (Award(j, (channel,), ((problem.bids[j].start, problem.bids[j].end),)) for j, channel in won)
    better = tuple(sorted((*kept, *moved)))
    return better if welfare_of(problem, better) > welfare_of(problem, awards) else awards


def _graph_of(problem: Problem) -> _Graph:
    bids, graph, everybody = bid_columns(problem), graph_of(problem), np.arange(len(problem.bids))
    counts, rivals = [], []
    for some in np.array_split(everybody[:, None], len(everybody) // 500 + 1):
        clash = adjacent(graph, some, everybody) & (some != everybody)
        clash &= (bids.start[some] < bids.end) & (bids.start < bids.end[some])
        counts.append(clash.sum(axis=1))
        rivals.append(np.nonzero(clash)[1])
    barred = np.where(fit_each_channel(problem), 0, NEVER)
    return _Graph(bids.value, barred, offsets(np.concatenate(counts)), np.concatenate(rivals))


@kernel
def _walk(graph: _Graph, start: Ints, rng: Ints, effort: int) -> Ints:
    """Search from this colouring until the effort is spent, and return the best one that was met."""
    count, value = len(start), graph.value
    losers = np.arange(count + 1)
    state = _Colouring(
        np.full(count, NO_CHANNEL), np.zeros_like(graph.barred), graph.barred.copy(), losers, losers.copy()
    )
    welfare = 0
    for j, channel in enumerate(start):
        if channel != NO_CHANNEL:
            _set(graph, state, j, channel)
            welfare += value[j]
    best, best_welfare, restarts = start.copy(), welfare, welfare == 0
    peak, peak_move, move = welfare, 0, 0  # The best since the last restart.
    while (effort > 0 or move < min(params.TABU_LEAST_MOVES, 10 * count)) and losers[count] > 0:
        move += 1
        effort -= 1 + losers[count] * graph.barred.shape[1]
        j, channel = _choose(graph, state, move, peak - welfare, rng)
        if channel != NO_CHANNEL:
            welfare += value[j] - state.cost[j, channel]
            for k in graph.rivals[graph.first_rival[j] : graph.first_rival[j + 1]]:
                if state.channel[k] == channel:
                    effort -= _set(graph, state, k, NO_CHANNEL)
                    state.tabu[k, channel] = move + params.TENURE + below(rng, params.RANDOM_TENURE)
            effort -= 2 * _set(graph, state, j, channel)
        if welfare > peak:
            peak, peak_move = welfare, move
            if welfare > best_welfare:
                best, best_welfare = state.channel.copy(), welfare
        elif restarts and move - peak_move > params.TABU_PATIENCE:
            for k in range(count):
                if state.channel[k] != NO_CHANNEL:
                    _set(graph, state, k, NO_CHANNEL)
            welfare, peak, peak_move = 0, 0, move
    return best


@inner
def _choose(graph: _Graph, state: _Colouring, move: int, shortfall: int, rng: Ints) -> tuple[int, int]:
    """The push that gains most.

    A tabu one counts only if it would set a new peak, by gaining over `shortfall`.

    The first push of a walk, and now and then another, is drawn at random.
    """
    losers, channels = state.losers[: state.losers[-1]], graph.barred.shape[1]
    if len(losers) == len(graph.value) or uniform(rng) < params.RANDOM_MOVE_CHANCE:
        j, channel = losers[below(rng, len(losers))], below(rng, channels)
        if graph.barred[j, channel] == 0:
            return j, channel
    chosen, chosen_channel, most, ties = 0, NO_CHANNEL, -(2**63) + 1, 0
    for j in losers:
        for channel in range(channels):
            gain = graph.value[j] - state.cost[j, channel]
            if gain >= most and (
                state.tabu[j, channel] <= move or (gain > shortfall and graph.barred[j, channel] == 0)
            ):
                ties = ties + 1 if gain == most else 1
                if ties == 1 or below(rng, ties) == 0:
                    chosen, chosen_channel, most = j, channel, gain
    return chosen, chosen_channel


@inner
def _set(graph: _Graph, state: _Colouring, j: int, channel: int) -> int:
    """Give a loser a channel, or take a winner's away. Return how many rivals it has."""
    losers, rivals = state.losers, graph.rivals[graph.first_rival[j] : graph.first_rival[j + 1]]
    if channel == NO_CHANNEL:
        losers[losers[-1]], state.position[j] = j, losers[-1]
        losers[-1] += 1
    else:
        losers[-1] -= 1
        last = losers[losers[-1]]
        losers[state.position[j]], state.position[last] = last, state.position[j]
    column, change = (
        (state.channel[j], -graph.value[j]) if channel == NO_CHANNEL else (channel, graph.value[j])
    )
    for k in rivals:
        state.cost[k, column] += change
    state.channel[j] = channel
    return len(rivals)
