"""From a solution of the model to slots that keep rivals apart."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction

from ortools.sat.python.cp_model import CpSolver

from app.engine.exact.choices import Choice, Choices
from app.engine.exact.graphs import Graph, connected_groups, mask_of, members
from app.engine.exact.knots import knot_slots
from app.engine.exact.model import Group, Model
from app.engine.intervals import Interval, Timetable, clip, length, merge, subtract
from app.engine.placement import earliest_fit
from app.engine.problem import Bid, Kind
from app.engine.result import Award

Held = dict[int, Timetable]  # the slots of each bid on one channel
Tangle = tuple[int, Interval, int]  # a channel, a segment, and bids whose amounts found no slots there


def lay_out(model: Model, solver: CpSolver) -> tuple[list[Award], list[Tangle]]:
    """As many of the solution's winners as can be given slots, and where the others could not."""
    awards, tangles, clashes = [], [], model.choices.clashes
    for group in model.groups:
        channel = group.channel
        winners = {j: choice for j, choice in channel.choices.items() if solver.value(channel.wins[j])}
        blocks: Held = {}
        for j in winners.keys() & channel.blocks.keys():
            start = channel.origin + solver.value(channel.blocks[j].start)
            blocks[j] = ((start, start + winners[j].duration),)
        # Whole bids come first: that cuts them into far fewer pieces than the solver's amounts do.
        held = _by_deadline(winners, blocks, clashes)
        if len(held) < len(winners) and group.amounts:
            by_amounts, failed = _by_amounts(group, solver, blocks, clashes)
            by_amounts = {j: slots for j, slots in by_amounts.items() if length(slots) == winners[j].duration}
            by_amounts = _by_deadline(winners, by_amounts, clashes)
            held = max(held, by_amounts, key=lambda way: (sum(winners[j].gain for j in way), len(way)))
            tangles += failed if len(held) < len(winners) else []
        awards += [Award(j, group.number, slots) for j, slots in held.items()]
    return awards, tangles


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
    idle = subtract(choice.room, (slot for k, slots in held.items() if rivals >> k & 1 for slot in slots))
    kind = Kind.SLICED if choice.sliced else Kind.WINDOW
    return earliest_fit(Bid("", kind, choice.gain, choice.start, choice.end, choice.duration), idle)


def _by_deadline(winners: Mapping[int, Choice], placed: Held, clashes: Graph) -> Held:
    held = dict(placed)
    for j in sorted(winners.keys() - held.keys(), key=lambda j: (winners[j].end, j)):
        if slots := _fit(winners[j], held, clashes[j]):
            held[j] = slots
    return held


def _by_amounts(group: Group, solver: CpSolver, blocks: Held, clashes: Graph) -> tuple[Held, list[Tangle]]:
    pieces: defaultdict[int, list[Interval]] = defaultdict(list)
    tangles = []
    for segment, amounts in group.amounts.items():
        used = {j: amount for j, variable in amounts.items() if (amount := solver.value(variable))}
        for bids in connected_groups(clashes, mask_of(used)):
            sliced = {j: used[j] for j in members(bids) if j not in blocks}
            knots = (way for knot, way in group.knots if knot.segment == segment and not bids & ~knot.bids)
            if phases := next(knots, None):
                found: Mapping[int, Iterable[Interval]] = knot_slots(solver, phases)
            else:
                found = {j: clip(blocks[j], *segment) for j in members(bids) if j in blocks}
                wanted = {j: Choice(0, amount, True, (segment,)) for j, amount in sliced.items()}
                found = _by_deadline(wanted, found, clashes)
                if not sliced.keys() <= found.keys():
                    tangles.append((group.number, segment, bids))
            for j in sliced:
                pieces[j] += found.get(j, ())
    return blocks | {j: merge(slots) for j, slots in pieces.items()}, tangles
