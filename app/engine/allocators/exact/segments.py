"""IP (1) of the paper: a lane's time is cut into segments, and sliced bids take an amount of each."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

from ortools.sat.python.cp_model import IntVar, LinearExpr, LinearExprT

from app.engine.allocators.exact.choices import Choice
from app.engine.allocators.exact.graphs import mask_of, members
from app.engine.allocators.exact.variables import Variables
from app.engine.model.budget import Deadline
from app.engine.model.intervals import Interval, clip, length

Amounts = dict[Interval, dict[int, LinearExprT]]  # By segment, and then by bid.


def segments_of(choices: Mapping[int, Choice], most: int) -> dict[int, list[Interval]] | None:
    """The segments that each bid may use, or None if that makes more than `most` amounts."""
    cuts = sorted({time for choice in choices.values() for piece in choice.feasible for time in piece})
    segments: dict[int, list[Interval]] = {j: [] for j in choices}
    for j, choice in choices.items():
        for start, end in choice.feasible:
            segments[j] += pairwise(cuts[bisect_left(cuts, start) : bisect_left(cuts, end) + 1])
        most -= 0 if choice.pinned else len(segments[j])
        if most < 0:
            return None
    return segments


def add_amounts(
    variables: Variables,
    segments: Mapping[int, list[Interval]],
    cliques: Iterable[int],
    deadline: Deadline,
) -> Amounts:
    amounts: Amounts = defaultdict(dict)
    for j, ours in segments.items():
        deadline.check()
        choice, wins = variables.choices[j], variables.wins[j]
        if choice.pinned:
            taken: list[LinearExprT] = [(end - start) * wins for start, end in ours]
        else:
            taken = [_amount(variables, j, segment) for segment in ours]
            variables.cp.add(LinearExpr.sum(taken) == choice.duration * wins)
            if not choice.sliced:
                _keep_unbroken(variables, j, ours, taken)
        for segment, amount in zip(ours, taken, strict=True):
            amounts[segment][j] = amount
    for (start, end), users in amounts.items():
        deadline.check()
        present = mask_of(users)
        for rivals in {clique & present for clique in cliques}:
            if rivals.bit_count() > 1:
                variables.cp.add(LinearExpr.sum([users[j] for j in members(rivals)]) <= end - start)
    return amounts


def _amount(variables: Variables, j: int, segment: Interval) -> IntVar:
    most = min(variables.choices[j].duration, length([segment]))
    return variables.number(0, most, length(clip(variables.hint.get(j, ()), *segment)))


def _keep_unbroken(
    variables: Variables, j: int, segments: list[Interval], amounts: list[LinearExprT]
) -> None:
    """Make an unbroken bid's amounts its overlaps with the segments.

    Flags say where it stands at the end of each. Once they are set all is linear, so the solver decides
    them rather than try one start time after another.
    """
    cp = variables.cp
    wins = variables.wins[j]
    start = variables.starts[j]
    duration = variables.choices[j].duration
    done: LinearExprT = 0
    for (_, end), amount in zip(segments[:-1], amounts, strict=False):
        now, before = end - variables.origin, done
        done = variables.number(0, duration, length(clip(variables.hint.get(j, ()), 0, end)))
        cp.add(done == LinearExpr.sum([before, amount]))
        begun, over = variables.flag(start.hinted < now), variables.flag(start.hinted + duration <= now)
        for flag, latest in ((begun, now - 1), (over, now - duration)):
            cp.add(start.variable <= latest).only_enforce_if(flag)
            cp.add(start.variable > latest).only_enforce_if(~flag)
        cp.add(done == 0).only_enforce_if(~begun)
        cp.add(done + start.variable == now).only_enforce_if(wins, begun, ~over)
        cp.add(done == duration).only_enforce_if(wins, over)
