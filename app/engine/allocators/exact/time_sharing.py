"""Sharing one time limit and the cores among many parts."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from math import inf

from app.engine.allocators.exact import params
from app.engine.allocators.exact.parts import Incumbent
from app.engine.allocators.exact.polish import polish
from app.engine.allocators.exact.search import search
from app.engine.model.budget import Deadline
from app.engine.model.options import Options

Turn = Callable[[int, Deadline, int], Incumbent]  # It takes a part's number, a deadline and the cores.


def improve(start: Sequence[Incumbent], deadline: Deadline, options: Options) -> list[Incumbent]:
    """Search the parts until all are proven or the time is up. Easy parts leave their time to hard ones."""
    incumbents, seed = list(start), options.seed
    futile_s = [0.0] * len(incumbents)  # A part whose search gave up early needs a longer turn than this.

    def prove(n: int, until: Deadline, cores: int) -> Incumbent:
        if (given_s := until.left_s) <= futile_s[n]:
            return incumbents[n]
        incumbent = search(incumbents[n], until, cores, seed)
        if until.left_s > given_s / 2:
            futile_s[n] = 2 * given_s
        return incumbent

    def sweep(step: Turn, ends: Deadline, most_s: float = inf) -> None:
        waiting = [n for n, incumbent in enumerate(incumbents) if not incumbent.proven]
        lanes = max(1, min(options.cores, len(waiting)))

        def take_turn(turn: int, n: int) -> None:
            fair_s = max(ends.left_s * lanes / (len(waiting) - turn), params.LEAST_TURN_S)
            if ends.left_s:
                incumbents[n] = step(n, ends.sooner(min(fair_s, most_s)), options.cores // lanes)

        with ThreadPoolExecutor(lanes) as pool:
            turns = []
            try:
                for turn, n in enumerate(waiting):
                    turns.append(pool.submit(take_turn, turn, n))
                for taken in turns:
                    taken.result()
            except BaseException:  # Ctrl-C, for one, must not wait for the time limit.
                deadline.cancel()
                while wait(turns, timeout=0.05).not_done:
                    deadline.cancel()  # A solver that was only just starting may have missed it.
                raise

    if deadline.left_s > params.FIRST_TRY_S:
        # On one core a search repeats itself, so an easy market gets the same awards every time.
        sweep(lambda n, until, _: prove(n, until, 1), deadline, min(params.FIRST_TRY_S, deadline.left_s / 4))
        polishing = deadline.sooner(deadline.left_s * params.POLISH_SHARE)
        sweep(lambda n, until, _: polish(incumbents[n], until, seed), polishing)
    for _ in range(params.SWEEPS):
        sweep(prove, deadline)
    return incumbents
