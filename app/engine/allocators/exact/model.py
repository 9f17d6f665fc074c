"""One part as a CP-SAT model.

Every real allocation satisfies the model, so the solver's bound holds for the real problem. The converse can
fail for sliced bids, so a solution counts only once `layout` has found its slots.

There is one Boolean for each bid and channel. Within each clique of mutual rivals on a channel:

| Bids | Constraint |
|---|---|
| With one possible start | At most one of those that overlap wins |
| Unbroken | Their optional intervals do not overlap |
| All | `capacity` rows, and where those are not enough, the amounts in `segments` |
"""

from collections import defaultdict
from collections.abc import Sequence
from math import gcd

from ortools.sat.python.cp_model import CpModel, IntVar, LinearExpr

from app.engine.allocators.exact import params
from app.engine.allocators.exact.capacity import capacity_rows, rows_suffice
from app.engine.allocators.exact.choices import Choices
from app.engine.allocators.exact.graphs import connected_components, covering_cliques, mask_of, members
from app.engine.allocators.exact.lazy import LazyConstraint, Phase, add_lazy_constraint
from app.engine.allocators.exact.segments import Amounts, add_amounts, segments_of
from app.engine.allocators.exact.variables import ChannelVariables
from app.engine.model.budget import Deadline
from app.engine.model.result import Award


class Group:
    """Bids that compete on one channel, directly or through others."""

    def __init__(self, number: int, bids: int, channel: ChannelVariables) -> None:
        self.number, self.bids, self.channel = number, bids, channel
        self.amounts: Amounts = {}
        self.lazy: list[tuple[LazyConstraint, list[Phase]]] = []


class Model:
    def __init__(
        self,
        choices: Choices,
        hint: Sequence[Award],
        lazy: Sequence[LazyConstraint] | None,
        deadline: Deadline,
    ) -> None:
        """With None for `lazy` this is the outline, a much smaller model without segments."""
        self.cp, self.choices, self._deadline = CpModel(), choices, deadline
        self._pairs = sum(map(len, choices.on.values()))
        self._outline = lazy is None
        self.lacks_segments = False  # Whether the full model would have some that this one has not.
        self.groups: list[Group] = []
        for number, ours in choices.on.items():
            held = {award.bid: award.slots for award in hint if award.channel == number}
            for bids in connected_components(choices.clashes, mask_of(ours)):
                channel = ChannelVariables(self.cp, {j: ours[j] for j in members(bids)}, held)
                self.groups.append(group := Group(number, bids, channel))
                self._keep_rivals_apart(group)
                for constraint in lazy or ():
                    if constraint.channel == number and constraint.bids & bids:
                        phases = add_lazy_constraint(
                            channel, constraint, group.amounts[constraint.segment], choices.rivals
                        )
                        group.lazy.append((constraint, phases))
        self.unit = self._maximise()

    def _keep_rivals_apart(self, group: Group) -> None:
        channel, deadline = group.channel, self._deadline
        pinned = mask_of(j for j, choice in channel.choices.items() if choice.pinned)
        self._add_pinned(channel, pinned)
        if pinned == group.bids:
            return
        cliques = covering_cliques(self.choices.rivals, group.bids, deadline)
        self._add_unbroken(channel, cliques, pinned)
        share = len(channel.choices) / self._pairs
        complete = self._add_capacities(channel, cliques, int(params.CAPACITY_TERMS * share))
        settled = complete and len(cliques) == 1 and rows_suffice(channel.choices)
        if len(channel.starts) < len(channel.choices) and not settled:
            segments = segments_of(channel.choices, int(params.AMOUNTS * share))
            if segments and self._outline:
                self.lacks_segments = True
            elif segments:
                group.amounts = add_amounts(channel, segments, cliques, deadline)

    def _add_pinned(self, channel: ChannelVariables, pinned: int) -> None:
        """IP (3), but with cliques: as printed, it also parts two winners that only share a losing rival."""
        times = {j: (channel.choices[j].start, channel.choices[j].end) for j in members(pinned)}
        graph = {}
        for j, (start, end) in times.items():
            self._deadline.check()
            near = members(self.choices.clashes[j] & pinned)
            graph[j] = mask_of(k for k in near if times[k][0] < end and start < times[k][1])
        for clique in covering_cliques(graph, pinned, self._deadline):
            self.cp.add_at_most_one(channel.wins[j] for j in members(clique))

    def _add_unbroken(self, channel: ChannelVariables, cliques: list[int], pinned: int) -> None:
        """IP (2), but with a variable start in place of a copy of the bid for each slot of a grid."""
        spans = {
            j: self.cp.new_optional_fixed_size_interval_var(
                start.variable, channel.choices[j].duration, channel.wins[j], ""
            )
            for j, start in channel.starts.items()
        }
        unbroken = mask_of(spans)
        for rivals in {clique & unbroken for clique in cliques}:
            self._deadline.check()
            if rivals & ~pinned:
                self.cp.add_no_overlap(spans[j] for j in members(rivals))

    def _add_capacities(self, channel: ChannelVariables, cliques: list[int], most_terms: int) -> bool:
        complete = True
        for clique in cliques:
            rivals = {j: channel.choices[j] for j in members(clique)}
            rows, all_of_them = capacity_rows(rivals, max(1, most_terms // len(cliques)))
            complete &= all_of_them
            for bids, needs, capacity in rows:
                self._deadline.check()
                self.cp.add(LinearExpr.weighted_sum([channel.wins[j] for j in bids], needs) <= capacity)
        return complete

    def _maximise(self) -> int:
        """Serve each bid at most once, for the most gain. Returns the money in one unit of the objective."""
        ways: defaultdict[int, defaultdict[int, list[IntVar]]] = defaultdict(lambda: defaultdict(list))
        hinted = set()
        for group in self.groups:
            for j, choice in group.channel.choices.items():
                ways[j][choice.gain].append(group.channel.wins[j])
                hinted |= {(j, choice.gain)} if j in group.channel.hint else set()
        earned, gains = [], []
        for j, by_gain in ways.items():
            for gain, wins in by_gain.items():
                earned.append(earns := self.cp.new_bool_var(""))
                gains.append(gain)
                self.cp.add_hint(earns, (j, gain) in hinted)
                self.cp.add_exactly_one([~earns, *wins])
            self.cp.add_at_most_one(earned[-len(by_gain) :])
        # Gains that would overflow are rounded up to a coarser unit, which keeps the bound valid.
        unit = gcd(*gains) or 1
        unit *= -(-sum(gains) // (unit * params.MAX_OBJECTIVE)) or 1
        self.cp.maximize(LinearExpr.weighted_sum(earned, [-(-gain // unit) for gain in gains]))
        return unit
