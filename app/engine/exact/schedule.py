"""Sharing one time limit and the cores among many parts."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from app.engine.exact.clock import Deadline
from app.engine.exact.parts import Standing
from app.engine.exact.search import search
from app.engine.options import Options

_FIRST_TRY_S = 1.0
_LEAST_TRY_S = 0.25


def improve(standings: Sequence[Standing], deadline: Deadline, options: Options) -> list[Standing]:
    """Search the parts until all are proven or the time is up. Easy parts leave their time to hard ones."""
    standings = list(standings)
    given_s = [0.0] * len(standings)

    def attempt(n: int, share: float, cores: int, most_s: float) -> bool:
        seconds = min(max(deadline.left_s * share, _LEAST_TRY_S), deadline.left_s, most_s)
        if seconds <= given_s[n]:  # it would only repeat an attempt that fell short
            return False
        given_s[n], ends = seconds, deadline.sooner(seconds)
        standings[n] = search(standings[n], ends, cores, options.seed)
        return True

    def sweep(lanes: int, cores: int, most_s: float) -> bool:
        waiting = [n for n, standing in enumerate(standings) if not standing.proven]
        lanes = min(lanes, len(waiting)) or 1
        shares = [lanes / (len(waiting) - turn) for turn in range(len(waiting))]
        pool = ThreadPoolExecutor(lanes)
        try:
            return any(
                [*pool.map(lambda n, share: attempt(n, share, cores // lanes or 1, most_s), waiting, shares)]
            )
        finally:
            pool.shutdown(cancel_futures=True)

    # On one core a search repeats itself, so an easy market gets the same awards every time.
    if deadline.left_s > 5 * _FIRST_TRY_S:
        sweep(options.cores, 1, _FIRST_TRY_S)
    while sweep(options.cores, options.cores, deadline.left_s):
        pass
    return standings
