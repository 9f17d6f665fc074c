"""From a solution of the model to slots that keep rivals apart.

The model fixes the starts of unbroken bids, but for sliced bids only amounts of time. Those are scheduled
earliest deadline first, which can fail under spatial reuse. Each failure is reported as a violation.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction

from ortools.sat.python.cp_model import CpSolver

from app.engine.allocators.exact.choices import Choice, Choices
from app.engine.allocators.exact.graphs import Graph, connected_components, mask_of, members
from app.engine.allocators.exact.lazy import slots_by_phases
from app.engine.allocators.exact.model import Group, Model
from app.engine.feasibility.occupancy import earliest_fit
from app.engine.model.intervals import Interval, Timetable, clip, length, merge, subtract
from app.engine.model.problem import Kind
from app.engine.model.result import Award

Held = dict[int, Timetable]  # The slots of each bid on one channel.
Violation = tuple[int, Interval, int]  # A channel, a segment, and bids whose amounts found no slots.


def lay_out(model: Model, solver: CpSolver) -> tuple[list[Award], list[Violation]]:
    """As many of the solution's winners as can be given slots, and where the others could not."""
    awards, violations, clashes = [], [], model.choices.clashes
    for group in model.groups:
        channel = group.channel
        winners = {j: choice for j, choice in channel.choices.items() if solver.value(channel.wins[j])}
        unbroken: Held = {}
        for j in winners.keys() & channel.starts.keys():
            start = channel.origin + solver.value(channel.starts[j].variable)
            unbroken[j] = ((start, start + winners[j].duration),)
        # Whole bids come first: that cuts them into far fewer pieces than the solver's amounts do.
        held = _by_deadline(winners, unbroken, clashes)
        if len(held) < len(winners) and group.amounts:
            by_amounts, failed = _by_amounts(group, solver, unbroken, clashes)
            by_amounts = {j: slots for j, slots in by_amounts.items() if length(slots) == winners[j].duration}
            by_amounts = _by_deadline(winners, by_amounts, clashes)
            held = max(held, by_amounts, key=lambda way: (sum(winners[j].gain for j in way), len(way)))
            violations += failed if len(held) < len(winners) else []
        awards += [Award(j, group.number, slots) for j, slots in held.items()]
    return awards, violations


def fill(choices: Choices, awards: Iterable[Award]) -> tuple[Award, ...]:
    """Add every loser that still fits, so that nobody loses beside idle time."""
    won = {award.bid: award for award in awards}
    held: defaultdict[int, Held] = defaultdict(dict)
    for j, channel, slots in won.values():
        held[channel][j] = slots
    losers = [(j, channel, ours[j]) for channel, ours in choices.on.items() for j in ours if j not in won]
    for j, channel, choice in sorted(losers, key=lambda way: -Fraction(way[2].gain, way[2].duration)):
        if j not in won and (found := _fit(choice, held[channel], choices.clashes[j])):
            won[j], held[channel][j] = Award(j, channel, found), found
    return tuple(sorted(won.values()))


def _fit(choice: Choice, held: Held, rivals: int) -> Timetable | None:
    idle = subtract(choice.feasible, (slot for k, slots in held.items() if rivals >> k & 1 for slot in slots))
    return earliest_fit(Kind.SLICED if choice.sliced else Kind.WINDOW, choice.duration, idle)


def _by_deadline(winners: Mapping[int, Choice], placed: Held, clashes: Graph) -> Held:
    held = dict(placed)
    for j in sorted(winners.keys() - held.keys(), key=lambda j: (winners[j].end, j)):
        if slots := _fit(winners[j], held, clashes[j]):
            held[j] = slots
    return held


def _by_amounts(
    group: Group, solver: CpSolver, unbroken: Held, clashes: Graph
) -> tuple[Held, list[Violation]]:
    pieces: defaultdict[int, list[Interval]] = defaultdict(list)
    violations = []
    for segment, amounts in group.amounts.items():
        used = {j: amount for j, variable in amounts.items() if (amount := solver.value(variable))}
        for bids in connected_components(clashes, mask_of(used)):
            sliced = {j: used[j] for j in members(bids) if j not in unbroken}
            lazy = (
                way
                for constraint, way in group.lazy
                if constraint.segment == segment and not bids & ~constraint.bids
            )
            if phases := next(lazy, None):
                found: Mapping[int, Iterable[Interval]] = slots_by_phases(solver, phases)
            else:
                found = {j: clip(unbroken[j], *segment) for j in members(bids) if j in unbroken}
                wanted = {j: Choice(0, amount, True, (segment,)) for j, amount in sliced.items()}
                found = _by_deadline(wanted, found, clashes)
                if not sliced.keys() <= found.keys():
                    violations.append((group.number, segment, bids))
            for j in sliced:
                pieces[j] += found.get(j, ())
    return unbroken | {j: merge(slots) for j, slots in pieces.items()}, violations
