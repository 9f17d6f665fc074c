"""Sharing one time limit and the cores among many parts."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from math import inf

from app.engine.exact.clock import Deadline
from app.engine.exact.parts import Standing
from app.engine.exact.polish import polish
from app.engine.exact.search import search
from app.engine.options import Options

_FIRST_TRY_S = 1.0
_LEAST_TURN_S = 0.25
_POLISH_SHARE = 0.4
_SWEEPS = 4  # each shares out the time that the one before left over

Step = Callable[[int, Deadline, int], Standing]  # for this part, until then, on so many cores


def improve(start: Sequence[Standing], deadline: Deadline, options: Options) -> list[Standing]:
    """Search the parts until all are proven or the time is up. Easy parts leave their time to hard ones."""
    standings, seed = list(start), options.seed
    futile_s = [0.0] * len(standings)  # a part whose search gave up early needs a longer turn than this

    def prove(n: int, until: Deadline, cores: int) -> Standing:
        if (given_s := until.left_s) <= futile_s[n]:
            return standings[n]
        standing = search(standings[n], until, cores, seed)
        if until.left_s > given_s / 2:
            futile_s[n] = 2 * given_s
        return standing

    def sweep(step: Step, ends: Deadline, most_s: float = inf) -> None:
        waiting = [n for n, standing in enumerate(standings) if not standing.proven]
        lanes = max(1, min(options.cores, len(waiting)))

        def take_turn(turn: int, n: int) -> None:
            fair_s = max(ends.left_s * lanes / (len(waiting) - turn), _LEAST_TURN_S)
            if ends.left_s:
                standings[n] = step(n, ends.sooner(min(fair_s, most_s)), options.cores // lanes)

        with ThreadPoolExecutor(lanes) as pool:
            turns = []
            try:
                for turn, n in enumerate(waiting):
                    turns.append(pool.submit(take_turn, turn, n))
                for taken in turns:
                    taken.result()
            except BaseException:  # such as Ctrl-C, which must not wait for the time limit
                deadline.cancel()
                while wait(turns, timeout=0.05).not_done:
                    deadline.cancel()  # a solver that was only just starting missed it
                raise

    if deadline.left_s > _FIRST_TRY_S:
        # On one core a search repeats itself, so an easy market gets the same awards every time.
        sweep(lambda n, until, _: prove(n, until, 1), deadline, min(_FIRST_TRY_S, deadline.left_s / 4))
        polishing = deadline.sooner(deadline.left_s * _POLISH_SHARE)
        sweep(lambda n, until, _: polish(standings[n], until, seed), polishing)
    for _ in range(_SWEEPS):
        sweep(prove, deadline)
    return standings
