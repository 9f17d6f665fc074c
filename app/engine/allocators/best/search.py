"""The cooling schedule for the whole market, on several threads. No thread's speed can change the result."""

from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np

from app.engine.allocators.best import params
from app.engine.allocators.best.anneal import Visit, visit
from app.engine.allocators.best.decomposition import Decomposition, max_channels
from app.engine.allocators.best.subproblem import Market, Subproblem
from app.engine.feasibility.slots import Slots, joined
from app.engine.model.arrays import Ints, distinct
from app.engine.model.budget import StepBudget
from app.engine.model.options import Options


def search(
    market: Market, won: Slots, upper_bound: int, tighter: int, budget: StepBudget, options: Options
) -> Slots:
    """The best allocation met on the way from `won`. It stops at a bound, or when time is of no use.

    `tighter` is a bound that a replay may not find again, so it ends the search but has no say in its stages.
    """
    columns, stages = market.columns, len(params.COOLING)
    with ThreadPoolExecutor(options.cores) as threads:
        shared = _Shared(market, won, options.seed, threads)
        hopeful = int(np.count_nonzero(shared.promise))
        losers = hopeful - int(np.count_nonzero(shared.promise[distinct(won.user)]))
        useful_effort = params.useful_effort(hopeful, losers) // stages
        effort = min(useful_effort, params.EFFORT_PER_VISIT)
        strategy: _Chains | _Sweeps
        small = params.SMALL_MARKET_SLOTS if columns.bids.are_plain else params.SMALL_SLOTS_IF_NOT_PLAIN
        if len(columns.closed.user) + len(won.user) <= small and columns.channels <= max_channels(columns):
            chains = options.cores * (params.CHAINS_PER_CORE_WITH_REUSE if columns.local.any() else 1)
            strategy = _Chains(shared, budget.choose(chains, 1, params.MAX_CHAINS))
        else:
            strategy = _Sweeps(shared, options.cores)
        most = max(useful_effort // max(effort, 1), strategy.least_steps)
        for stage, share in enumerate(params.COOLING):
            for _ in budget.steps(1 / (stages - stage), most * (shared.welfare < upper_bound)):
                if shared.welfare < tighter:
                    strategy.advance(share * strategy.first_heat, effort)
                if shared.welfare == tighter:
                    break
        strategy.finish()
    return shared.incumbent


class _Shared:
    """What both strategies need. The *incumbent* is the best allocation so far."""

    def __init__(self, market: Market, won: Slots, seed: int, threads: Executor) -> None:
        self.market, self._threads, self._rng = market, threads, np.random.default_rng(seed % 2**64)
        # A bid's promise is its value over its cost at the bound's prices.
        bids = market.columns.bids
        self.promise = bids.by_package(bids.value) / np.maximum(
            market.cost, 1e-9 * bids.by_package(bids.duration)
        )
        self.incumbent, self.welfare = won, -1
        self.offer(won)

    def decompose(self, won: Slots) -> Decomposition:
        return Decomposition(self.market, won, self.promise, self._rng)

    def start(self, part: Subproblem, heat: float, effort: int) -> Future[Visit]:
        return self._threads.submit(visit, self.market, part, heat, effort, int(self._rng.integers(2**62)))

    def offer(self, won: Slots) -> None:
        # The sum is in Python's integers, because a total can pass int64.
        if (welfare := sum(self.market.columns.bids.value[distinct(won.user)].tolist())) > self.welfare:
            self.incumbent, self.welfare = won, welfare


class _Chains:
    """A small market is one subproblem, so the cores anneal independent copies of it."""

    least_steps = 1

    def __init__(self, shared: _Shared, count: int) -> None:
        self._shared, self._chains = shared, [shared.incumbent] * count
        self.first_heat = params.HEAT_WITH_REUSE if shared.market.columns.local.any() else params.HEAT
        if not shared.market.columns.bids.are_plain:
            self.first_heat = params.HEAT_IF_NOT_PLAIN

    def advance(self, heat: float, effort: int) -> None:
        parts = [self._shared.decompose(won).whole() for won in self._chains]
        for number, running in enumerate([self._shared.start(part, heat, effort) for part in parts]):
            self._chains[number] = running.result().last
            self._shared.offer(running.result().best)

    def finish(self) -> None:
        """No visit is left running between two steps."""


class _Sweeps:
    """A large market is decomposed anew for each sweep, and the cores share its subproblems."""

    first_heat = params.HEAT_IF_LARGE
    least_steps = params.LEAST_VISITS

    def __init__(self, shared: _Shared, cores: int) -> None:
        self._shared, self._won, self._cores, self._sweeps = shared, shared.incumbent, cores, 0
        self._parts: Iterator[Subproblem] = shared.decompose(self._won).parts()
        self._visits: list[tuple[Ints, Future[Visit]]] = []

    def advance(self, heat: float, effort: int) -> None:
        if (part := next(self._parts, None)) is None:
            self.finish()
            self._parts = self._shared.decompose(self._won).parts()
            return
        # There may be no time to cool what the first sweep would heat.
        heat, effort = heat if self._sweeps else 0, min(effort, params.EFFORT_PER_BID * len(part.bids))
        self._visits.append((part.bids, self._shared.start(part, heat, effort)))
        if len(self._visits) > self._cores:
            self._visits[-1 - self._cores][1].result()

    def finish(self) -> None:
        """End the sweep, and put its visits' results together."""
        visited = np.zeros(len(self._shared.promise), np.bool_)
        for bids, _ in self._visits:
            visited[bids] = True
        untouched = self._won.take(~visited[self._won.user])
        visits = [running.result() for _, running in self._visits]
        self._shared.offer(joined([untouched, *(done.best for done in visits)]))
        self._won = joined([untouched, *(done.last for done in visits)])
        self._visits, self._sweeps = [], self._sweeps + 1
