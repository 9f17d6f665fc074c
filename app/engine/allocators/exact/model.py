"""One part as a CP-SAT model with variable starts. It takes every kind of bid, at any times.

Every real allocation satisfies the model, so the solver's bound holds for the real problem. The converse can
fail for sliced bids, so a solution counts only once `layout` has found its slots.

There is one Boolean for each bid and block. Within each clique of mutual rivals on a channel:

| Bids | Constraint |
|---|---|
| With one possible start | At most one of those that overlap wins |
| Unbroken | Their optional intervals do not overlap |
| All | `capacity` rows, and where those are not enough, the amounts in `segments` |
"""

from collections.abc import Sequence

from ortools.sat.python.cp_model import CpModel, LinearExpr

from app.engine.allocators.exact import params
from app.engine.allocators.exact.capacity import capacity_rows, rows_suffice
from app.engine.allocators.exact.choices import Choices, Lane, held_in
from app.engine.allocators.exact.graphs import connected_components, mask_of, members
from app.engine.allocators.exact.lazy import LazyConstraint, Phase, add_lazy_constraint
from app.engine.allocators.exact.objective import maximise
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
        ways = (
            (choice, cluster.variables.wins[vertex], vertex in cluster.variables.hint)
            for cluster in self.clusters
            for vertex, choice in cluster.variables.choices.items()
        )
        self.unit = maximise(self.cp, ways, choices.packages)

    def _keep_rivals_apart(self, cluster: Cluster) -> None:
        variables, deadline = cluster.variables, self._deadline
        pinned = mask_of(j for j, choice in variables.choices.items() if choice.pinned)
        self._add_pinned(cluster, pinned)
        if pinned == cluster.bids:
            return
        cliques = cluster.lane.cliques(cluster.lane.rivals, cluster.bids, deadline)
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

    def _add_pinned(self, cluster: Cluster, pinned: int) -> None:
        """IP (3), but with cliques: as printed, it also parts two winners that only share a losing rival."""
        choices, graph = cluster.lane.choices, {}
        times = {j: (choices[j].start, choices[j].end) for j in members(pinned)}
        for j, (start, end) in times.items():
            self._deadline.check()
            near = members(cluster.lane.clashes[j] & pinned)
            graph[j] = mask_of(k for k in near if times[k][0] < end and start < times[k][1])
        for clique in cluster.lane.cliques(graph, pinned, self._deadline):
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
