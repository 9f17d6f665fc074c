"""From a solution of the model to slots that keep rivals apart.

The model fixes the starts of unbroken bids, but for sliced bids only amounts of time. Those are scheduled
earliest deadline first, which can fail under spatial reuse. Each failure is reported as a violation.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction

from ortools.sat.python.cp_model import CpSolver

from app.engine.allocators.exact.choices import Choice, Choices, Lane, held_in
from app.engine.allocators.exact.graphs import Graph, connected_components, mask_of, members
from app.engine.allocators.exact.lazy import slots_by_phases
from app.engine.allocators.exact.model import Cluster, Model
from app.engine.feasibility.occupancy import earliest_fit
from app.engine.model.intervals import Interval, Timetable, clip, length, merge, subtract
from app.engine.model.problem import Kind
from app.engine.model.result import Award

Held = dict[int, Timetable]  # The slots of each vertex in one lane.
Violation = tuple[int, Interval, int]  # A lane, a segment, and vertices whose amounts found no slots.
_Way = tuple[Lane, Held, int]  # A lane, what is held there, and one of its vertices.


def lay_out(model: Model, solver: CpSolver) -> tuple[list[Award], list[Violation]]:
    """As many of the solution's winners as can be given slots, and where the others could not."""
    awards, violations = [], []
    for cluster in model.clusters:
        variables, clashes = cluster.variables, cluster.lane.clashes
        winners = {j: choice for j, choice in variables.choices.items() if solver.value(variables.wins[j])}
        unbroken: Held = {}
        for j in winners.keys() & variables.starts.keys():
            start = variables.origin + solver.value(variables.starts[j].variable)
            unbroken[j] = ((start, start + winners[j].duration),)
        # Whole bids come first: that cuts them into far fewer pieces than the solver's amounts do.
        held = _by_deadline(winners, unbroken, clashes)
        if len(held) < len(winners) and cluster.amounts:
            by_amounts, failed = _by_amounts(cluster, solver, unbroken, clashes)
            by_amounts = {j: slots for j, slots in by_amounts.items() if length(slots) == winners[j].duration}
            by_amounts = _by_deadline(winners, by_amounts, clashes)
            held = max(held, by_amounts, key=lambda way: (sum(winners[j].gain for j in way), len(way)))
            violations += failed if len(held) < len(winners) else []
        awards += [Award(*winners[j][:2], slots) for j, slots in held.items()]
    return awards, violations


def fill(choices: Choices, awards: Iterable[Award]) -> tuple[Award, ...]:
    """Drop any package that was laid out only in part. Then add every loser that still fits."""
    won = {award.bid: award for award in awards}
    package_of = {j: p for p in choices.packages for j in p.members}
    won = {j: award for j, award in won.items() if won.keys() >= {*package_of[j].members}}
    served, tried = {package_of[j].group for j in won}, set()
    ways = [
        (lane, held, vertex)
        for lane in choices.lanes
        for held in [held_in(lane, won.values())]
        for vertex in lane.choices
    ]
    ways.sort(key=lambda way: -Fraction(way[0].choices[way[2]].gain, way[0].choices[way[2]].duration))
    ways_of = defaultdict(list)
    for way in ways:
        ways_of[way[0].choices[way[2]].bid].append(way)
    for way in ways:
        package = package_of[way[0].choices[way[2]].bid]
        if package.group not in served and package not in tried:
            alone = len(package.members) == 1
            found = _fit_all([[way]] if alone else [ways_of[j] for j in package.members])
            won |= {award.bid: award for award in found}
            served |= {package.group} if found else set()
            tried |= set() if alone else {package}
    return tuple(sorted(won.values()))


def _fit_all(ways_of_each: list[list[_Way]]) -> list[Award]:
    """Hold the first way that fits for each bid in turn, or nothing if one of them has none."""
    taken = []
    for ways in ways_of_each:
        for lane, held, vertex in ways:
            if slots := _fit(lane.choices[vertex], held, lane.clashes[vertex]):
                held[vertex] = slots
                taken.append((lane, held, vertex))
                break
        else:
            for _, held, vertex in taken:
                del held[vertex]
            return []
    return [Award(*lane.choices[vertex][:2], held[vertex]) for lane, held, vertex in taken]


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
    cluster: Cluster, solver: CpSolver, unbroken: Held, clashes: Graph
) -> tuple[Held, list[Violation]]:
    pieces: defaultdict[int, list[Interval]] = defaultdict(list)
    violations = []
    for segment, amounts in cluster.amounts.items():
        used = {j: amount for j, variable in amounts.items() if (amount := solver.value(variable))}
        for bids in connected_components(clashes, mask_of(used)):
            sliced = {j: used[j] for j in members(bids) if j not in unbroken}
            lazy = (
                way
                for constraint, way in cluster.lazy
                if constraint.segment == segment and not bids & ~constraint.bids
            )
            if phases := next(lazy, None):
                found: Mapping[int, Iterable[Interval]] = slots_by_phases(solver, phases)
            else:
                found = {j: clip(unbroken[j], *segment) for j in members(bids) if j in unbroken}
                wanted = {j: Choice(j, (), 0, amount, True, (segment,)) for j, amount in sliced.items()}
                found = _by_deadline(wanted, found, clashes)
                if not sliced.keys() <= found.keys():
                    violations.append((cluster.number, segment, bids))
            for j in sliced:
                pieces[j] += found.get(j, ())
    return unbroken | {j: merge(slots) for j, slots in pieces.items()}, violations
