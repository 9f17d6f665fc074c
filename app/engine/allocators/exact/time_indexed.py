"""The time-indexed model: set packing, with a flag for each bid, block and start. It is the paper's IP (2).

Where bids are wide it is far stronger than a model with variable starts, because its linear relaxation knows
exactly which placements clash. Its size grows with the number of starts, so those lie on a grid.

If every time in the market is on the grid, so are the starts of some optimal allocation, and the model is
exact. Otherwise it is a relaxation, in which rivals are kept apart only in the last second before each grid
line. A start between two lines is then no better than the earlier line, so the bound stays true.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import gcd

from ortools.sat.python.cp_model import CpModel, CpSolver, IntVar

from app.engine.allocators.exact.choices import Choice, Choices, held_in
from app.engine.allocators.exact.graphs import mask_of, members
from app.engine.allocators.exact.objective import maximise
from app.engine.model.budget import Deadline
from app.engine.model.result import Award


def exact_step(choices: Choices) -> int | None:
    """The coarsest grid that makes the model exact, in seconds. There is none if any bid is sliced."""
    everybody = [choice for lane in choices.lanes for choice in lane.choices.values()]
    if not everybody or any(choice.sliced for choice in everybody):
        return None
    edges = (time - everybody[0].start for choice in everybody for piece in choice.feasible for time in piece)
    return gcd(*edges, *(choice.duration for choice in everybody))


def count_terms(choices: Choices, step: int) -> int:
    """About how many terms the model's constraints would have on this grid."""
    return sum(
        ((end - start - choice.duration) // step + 1) * len(choice.block) * (choice.duration // step + 1)
        for lane in choices.lanes
        for choice in lane.choices.values()
        for start, end in choice.feasible
    )


class TimeIndexedModel:
    def __init__(self, choices: Choices, step: int, hint: Sequence[Award], deadline: Deadline) -> None:
        self.cp, ways = CpModel(), []
        self._placements: list[tuple[IntVar, Award]] = []
        origin = min(choice.start for lane in choices.lanes for choice in lane.choices.values())
        for lane in choices.lanes:
            held = held_in(lane, hint)
            # The flags that cover the second before each grid line, by line and then by vertex.
            covering: defaultdict[int, dict[int, list[IntVar]]] = defaultdict(lambda: defaultdict(list))
            for vertex, choice in lane.choices.items():
                deadline.check()
                for start in _starts(choice, origin, step):
                    flag, is_hinted = self.cp.new_bool_var(""), vertex in held and held[vertex][0][0] == start
                    self.cp.add_hint(flag, is_hinted)
                    ways.append((choice, flag, is_hinted))
                    self._placements.append(
                        (flag, Award(choice.bid, choice.block, ((start, start + choice.duration),)))
                    )
                    for line in range((start - origin) // step, (start + choice.duration - origin) // step):
                        covering[line][vertex].append(flag)
            cliques = lane.cliques(lane.rivals, mask_of(lane.choices), deadline)
            for flags in covering.values():
                deadline.check()
                present = mask_of(flags)
                for clique in sorted({clique & present for clique in cliques}):
                    if clique.bit_count() > 1:
                        self.cp.add_at_most_one(flag for vertex in members(clique) for flag in flags[vertex])
        self.unit = maximise(self.cp, ways, choices.packages)

    def awards(self, solver: CpSolver) -> list[Award]:
        """The solution. It keeps rivals apart only if the grid is exact."""
        return [award for flag, award in self._placements if solver.value(flag)]


def _starts(choice: Choice, origin: int, step: int) -> Iterator[int]:
    for start, end in choice.feasible:
        yield start
        yield from range(start + step - (start - origin) % step, end - choice.duration + 1, step)
