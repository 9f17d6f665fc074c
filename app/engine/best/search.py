"""Cooling the whole market in stages, on several threads, with a result that no thread's speed can change."""

from collections.abc import Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np

from app.engine.best.anneal import Visit, visit
from app.engine.best.market import Market, Uses, joined, worth
from app.engine.best.partition import MOST_CHANNELS, Partition
from app.engine.best.patch import Patch
from app.engine.bound.certificate import Certificate
from app.engine.bound.pace import Pace
from app.engine.columns import Floats, Ints
from app.engine.options import Options

_COOLING = (1, 0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 0.03)  # shares of the first heat
_SMALL_MARKET_SLOTS = 400
_MOST_CHAINS = 64
_CHAINS_PER_CORE_WITH_REUSE = 3  # a chain can settle early on a poor pattern, so more tries beat longer ones
_EFFORT_PER_VISIT = 200_000  # about 15 ms
_EFFORT_PER_BID = 400


def search(market: Market, won: Uses, proof: Certificate, pace: Pace, options: Options) -> Uses:
    """The best allocation met on the way from `won`. It stops at the bound, or when time is of no use."""
    bids = market.columns.bids
    promise = bids.value / np.maximum(proof.cost, 1e-9 * bids.duration)
    hopeful = int(np.count_nonzero(promise))
    losers = hopeful - int(np.count_nonzero(promise[np.unique(won.user)]))
    # A market with few bids or few losers must not burn the whole limit.
    useful_effort = min(100_000 + 20 * hopeful**4, 20_000_000 * losers) // len(_COOLING)
    effort = min(useful_effort, _EFFORT_PER_VISIT)
    rng = np.random.default_rng(options.seed % 2**64)
    is_small = len(market.closed.user) + len(won.user) <= _SMALL_MARKET_SLOTS
    with ThreadPoolExecutor(options.cores) as threads:
        walker: _Chains | _Sweeps
        if is_small and len(market.columns.availability.first) - 1 <= MOST_CHANNELS:
            chains = options.cores * (_CHAINS_PER_CORE_WITH_REUSE if bids.located.any() else 1)
            walker = _Chains(market, won, promise, rng, threads, pace.choose(chains, 1, _MOST_CHAINS))
        else:
            walker = _Sweeps(market, won, promise, rng, threads, options.cores)
        for stage, share in enumerate(_COOLING):
            most = max(useful_effort // effort, walker.least_steps)
            for _ in pace.steps(1 / (len(_COOLING) - stage), most * (walker.welfare < proof.upper_bound)):
                walker.advance(share * walker.first_heat, effort)
                if walker.welfare == proof.upper_bound:
                    break
        return walker.finish()


class _Walker:
    def __init__(
        self, market: Market, won: Uses, promise: Floats, rng: np.random.Generator, threads: Executor
    ) -> None:
        self._market, self._promise, self._rng, self._threads = market, promise, rng, threads
        self._best, self.welfare = won, worth(market, won)

    def _start(self, patch: Patch, heat: float, effort: int) -> Future[Visit]:
        return self._threads.submit(visit, self._market, patch, heat, effort, int(self._rng.integers(2**62)))

    def _note(self, won: Uses) -> None:
        if (welfare := worth(self._market, won)) > self.welfare:
            self._best, self.welfare = won, welfare


class _Chains(_Walker):
    """A small market is one patch, so the cores search copies of it."""

    least_steps = 1

    def __init__(
        self,
        market: Market,
        won: Uses,
        promise: Floats,
        rng: np.random.Generator,
        threads: Executor,
        count: int,
    ) -> None:
        super().__init__(market, won, promise, rng, threads)
        self._chains = [won] * count
        # Winners lock into patterns on the map, and it takes more heat to melt those.
        self.first_heat = 0.25 if market.columns.bids.located.any() else 0.09

    def advance(self, heat: float, effort: int) -> None:
        patches = [Partition(self._market, won, self._promise, self._rng).whole() for won in self._chains]
        for number, running in enumerate([self._start(patch, heat, effort) for patch in patches]):
            self._chains[number] = running.result().last
            self._note(running.result().best)

    def finish(self) -> Uses:
        return self._best


class _Sweeps(_Walker):
    """A large market is cut into patches anew for each sweep, and the cores share them."""

    first_heat = 0.025  # with far less effort for each bid, there is no time to cool from higher
    least_steps = 20  # in a stage, as the few bids of a trivial market may be strewn over many patches

    def __init__(
        self,
        market: Market,
        won: Uses,
        promise: Floats,
        rng: np.random.Generator,
        threads: Executor,
        cores: int,
    ) -> None:
        super().__init__(market, won, promise, rng, threads)
        self._won, self._cores, self._sweeps = won, cores, 0
        self._patches: Iterator[Patch] = Partition(market, won, promise, rng).patches()
        self._visits: list[tuple[Ints, Future[Visit]]] = []

    def advance(self, heat: float, effort: int) -> None:
        patch = next(self._patches, None)
        if patch is None:
            self._gather()
            self._patches = Partition(self._market, self._won, self._promise, self._rng).patches()
            return
        # There may be no time to cool what the first sweep would heat.
        heat = heat if self._sweeps else 0
        effort = min(effort, _EFFORT_PER_BID * len(patch.bids))
        self._visits.append((patch.bids, self._start(patch, heat, effort)))
        if len(self._visits) > self._cores:
            self._visits[-1 - self._cores][1].result()

    def finish(self) -> Uses:
        self._gather()
        return self._best

    def _gather(self) -> None:
        visited = np.zeros(len(self._promise), np.bool_)
        for bids, _ in self._visits:
            visited[bids] = True
        untouched = self._won.take(~visited[self._won.user])
        visits = [running.result() for _, running in self._visits]
        self._note(joined([untouched, *(done.best for done in visits)]))
        self._won = joined([untouched, *(done.last for done in visits)])
        self._visits, self._sweeps = [], self._sweeps + 1
