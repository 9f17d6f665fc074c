"""One part as a CP-SAT model.

Every real allocation satisfies the model, so the solver's bound holds for the real problem. The converse can
fail for sliced bids, so a solution counts only once `layout` has found its slots.

There is one Boolean for each bid and block. Within each clique of mutual rivals on a channel:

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
from app.engine.allocators.exact.choices import Choices, Lane, held_in
from app.engine.allocators.exact.graphs import Graph, connected_components, covering_cliques, mask_of, members
from app.engine.allocators.exact.lazy import LazyConstraint, Phase, add_lazy_constraint
from app.engine.allocators.exact.segments import Amounts, add_amounts, segments_of
from app.engine.allocators.exact.variables import Variables
from app.engine.model.budget import Deadline
from app.engine.model.result import Award


class Cluster:
    """Choices that compete in one lane, directly or through others."""

    def __init__(self, number: int, lane: Lane, bids: int, variables: Variables) -> None:
        self.number, self.lane, self.bids, self.variables = number, lane, bids, variables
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
        self._pairs = sum(len(lane.choices) for lane in choices.lanes)
        self._outline = lazy is None
        self.lacks_segments = False  # Whether the full model would have some that this one has not.
        self.clusters: list[Cluster] = []
        for number, lane in enumerate(choices.lanes):
            held = held_in(lane, hint)
            for bids in connected_components(lane.clashes, mask_of(lane.choices)):
                variables = Variables(self.cp, {j: lane.choices[j] for j in members(bids)}, held)
                self.clusters.append(cluster := Cluster(number, lane, bids, variables))
                self._keep_rivals_apart(cluster)
                for constraint in lazy or ():
                    if constraint.lane == number and constraint.bids & bids:
                        amounts = cluster.amounts[constraint.segment]
                        phases = add_lazy_constraint(variables, constraint, amounts, lane.rivals)
                        cluster.lazy.append((constraint, phases))
        self.unit = self._maximise()

    def _keep_rivals_apart(self, cluster: Cluster) -> None:
        variables, deadline = cluster.variables, self._deadline
        pinned = mask_of(j for j, choice in variables.choices.items() if choice.pinned)
        self._add_pinned(cluster, pinned)
        if pinned == cluster.bids:
            return
        cliques = self._cliques(cluster.lane, cluster.lane.rivals, cluster.bids)
        self._add_unbroken(variables, cliques, pinned)
        share = len(variables.choices) / self._pairs
        complete = self._add_capacities(variables, cliques, int(params.CAPACITY_TERMS * share))
        settled = complete and len(cliques) == 1 and rows_suffice(variables.choices)
        if len(variables.starts) < len(variables.choices) and not settled:
            segments = segments_of(variables.choices, int(params.AMOUNTS * share))
            if segments and self._outline:
                self.lacks_segments = True
            elif segments:
                cluster.amounts = add_amounts(variables, segments, cliques, deadline)

    def _cliques(self, lane: Lane, graph: Graph, among: int) -> list[int]:
        """Cliques that hold every edge.

        Two choices are joined only on some channel, so each is taken by itself.
        """
        found = (covering_cliques(graph, among & holders, self._deadline) for holders in lane.channels)
        return list(dict.fromkeys(clique for cliques in found for clique in cliques))

    def _add_pinned(self, cluster: Cluster, pinned: int) -> None:
        """IP (3), but with cliques: as printed, it also parts two winners that only share a losing rival."""
        choices, graph = cluster.lane.choices, {}
        times = {j: (choices[j].start, choices[j].end) for j in members(pinned)}
        for j, (start, end) in times.items():
            self._deadline.check()
            near = members(cluster.lane.clashes[j] & pinned)
            graph[j] = mask_of(k for k in near if times[k][0] < end and start < times[k][1])
        for clique in self._cliques(cluster.lane, graph, pinned):
            self.cp.add_at_most_one(cluster.variables.wins[j] for j in members(clique))

    def _add_unbroken(self, variables: Variables, cliques: list[int], pinned: int) -> None:
        """IP (2), but with a variable start in place of a copy of the bid for each slot of a grid."""
        spans = {
            j: self.cp.new_optional_fixed_size_interval_var(
                start.variable, variables.choices[j].duration, variables.wins[j], ""
            )
            for j, start in variables.starts.items()
        }
        unbroken = mask_of(spans)
        for rivals in {clique & unbroken for clique in cliques}:
            self._deadline.check()
            if rivals & ~pinned:
                self.cp.add_no_overlap(spans[j] for j in members(rivals))

    def _add_capacities(self, variables: Variables, cliques: list[int], most_terms: int) -> bool:
        complete = True
        for clique in cliques:
            rivals = {j: variables.choices[j] for j in members(clique)}
            rows, all_of_them = capacity_rows(rivals, max(1, most_terms // len(cliques)))
            complete &= all_of_them
            for bids, needs, capacity in rows:
                self._deadline.check()
                self.cp.add(LinearExpr.weighted_sum([variables.wins[j] for j in bids], needs) <= capacity)
        return complete

    def _maximise(self) -> int:
        """Serve each bid at most once, for the most gain. Returns the money in one unit of the objective."""
        ways: defaultdict[int, defaultdict[int, list[IntVar]]] = defaultdict(lambda: defaultdict(list))
        hinted = set()
        for cluster in self.clusters:
            for vertex, choice in cluster.variables.choices.items():
                ways[choice.bid][choice.gain].append(cluster.variables.wins[vertex])
                hinted |= {(choice.bid, choice.gain)} if vertex in cluster.variables.hint else set()
        earned, gains, served = [], [], {}
        for j, by_gain in ways.items():
            for gain, wins in by_gain.items():
                earned.append(earns := self.cp.new_bool_var(""))
                gains.append(gain)
                self.cp.add_hint(earns, (j, gain) in hinted)
                self.cp.add_exactly_one([~earns, *wins])
            served[j] = earned[-len(by_gain) :]
            self.cp.add_at_most_one(served[j])
        self._keep_groups(served)
        # Gains that would overflow are rounded up to a coarser unit, which keeps the bound valid.
        unit = gcd(*gains) or 1
        unit *= -(-sum(gains) // (unit * params.MAX_OBJECTIVE)) or 1
        self.cp.maximize(LinearExpr.weighted_sum(earned, [-(-gain // unit) for gain in gains]))
        return unit

    def _keep_groups(self, served: dict[int, list[IntVar]]) -> None:
        """A bid wins if one of its flags in `served` is set.

        Members win together, and alternatives do not.
        """
        alternatives = defaultdict(list)
        for (first, *others), group, _ in self.choices.packages:
            alternatives[group].append(wins := served.get(first, []))
            for j in others:
                self.cp.add(LinearExpr.sum(wins) == LinearExpr.sum(served.get(j, [])))
        for packages in alternatives.values():
            if len(packages) > 1:
                self.cp.add_at_most_one(flag for flags in packages for flag in flags)
