"""What both models share: who may win together, and the total that is to be made greatest."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import gcd

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from app.engine.allocators.exact import params
from app.engine.allocators.exact.choices import Choice
from app.engine.model.groups import Package

Way = tuple[Choice, IntVar, bool]  # A choice, a flag for one way to take it, and whether that is hinted.


def maximise(cp: CpModel, ways: Iterable[Way], packages: Sequence[Package]) -> int:
    """Serve each bid at most once, for the most gain. Return the money in one unit of the objective."""
    flags: defaultdict[int, defaultdict[int, list[IntVar]]] = defaultdict(lambda: defaultdict(list))
    hinted = set()
    for choice, flag, is_hinted in ways:
        flags[choice.bid][choice.gain].append(flag)
        hinted |= {(choice.bid, choice.gain)} if is_hinted else set()
    earned, gains, served = [], [], {}
    for j, by_gain in flags.items():
        for gain, wins in by_gain.items():
            earned.append(earns := cp.new_bool_var(""))
            gains.append(gain)
            cp.add_hint(earns, (j, gain) in hinted)
            cp.add_exactly_one([~earns, *wins])
        served[j] = earned[-len(by_gain) :]
        cp.add_at_most_one(served[j])
    _keep_groups(cp, served, packages)
    # Gains that would overflow are rounded up to a coarser unit, which keeps the bound valid.
    unit = gcd(*gains) or 1
    unit *= -(-sum(gains) // (unit * params.MAX_OBJECTIVE)) or 1
    cp.maximize(LinearExpr.weighted_sum(earned, [-(-gain // unit) for gain in gains]))
    return unit


def _keep_groups(cp: CpModel, served: dict[int, list[IntVar]], packages: Sequence[Package]) -> None:
    """Members win together, and alternatives do not. A bid wins if one of its flags in `served` is set."""
    alternatives = defaultdict(list)
    for (first, *others), group, _ in packages:
        alternatives[group].append(wins := served.get(first, []))
        for j in others:
            cp.add(LinearExpr.sum(wins) == LinearExpr.sum(served.get(j, [])))
    for each in alternatives.values():
        if len(each) > 1:
            cp.add_at_most_one(flag for flags in each for flag in flags)
