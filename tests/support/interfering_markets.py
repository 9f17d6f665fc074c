"""Turning a market with one radius into one with unequal discs, or with a conflict list."""

import random
from dataclasses import replace
from itertools import combinations

from app.engine.model.conflicts import ConflictList
from app.engine.model.problem import Transmitter


def with_own_radii(problem, seed):
    """Radii spread over up to four orders of magnitude. Some users keep the market's, which may be none."""
    rng, usual_m = random.Random(seed), problem.radius_m or 500
    spread, without = rng.choice([0.2, 0.7, 2]), rng.choice([0, 0.2])

    def own(user):
        radius_m = min(usual_m * 10 ** rng.uniform(-spread, spread * 0.7), 10**7)
        return user._replace(radius_m=None if rng.random() < without else radius_m)

    def powered(bid):
        return bid._replace(
            transmitter=Transmitter(rng.choice([20, 30, 47]), 3) if rng.random() < 0.9 else None
        )

    channels = tuple(each._replace(max_eirp_dbm=rng.choice([None] * 5 + [30])) for each in problem.channels)
    bids, leases = tuple(powered(own(bid)) for bid in problem.bids), tuple(map(own, problem.leases))
    return replace(problem, channels=channels, bids=bids, leases=leases)


def with_conflict_list(problem, seed):
    """A random graph on a few sites or on many.

    Some users have no site, or one that the list does not know.
    """
    rng = random.Random(seed)
    sites = [f"s{number}" for number in range(rng.choice([3, len(problem.bids) + 1]))]
    chance, without = rng.choice([0, 2 / len(sites), 0.3, 0.7]), rng.choice([0, 0, 0.15])
    conflicts = ConflictList(pair for pair in combinations(sites, 2) if rng.random() < chance)

    def sited(user):
        return user._replace(site=None if rng.random() < without else rng.choice([*sites, "unknown"]))

    bids, leases = tuple(map(sited, problem.bids)), tuple(map(sited, problem.leases))
    return replace(problem, bids=bids, leases=leases, conflicts=conflicts)


MODELS = (with_own_radii, with_conflict_list)
