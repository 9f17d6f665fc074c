"""The variables that every constraint on one cluster shares."""

from collections.abc import Mapping
from typing import NamedTuple

from ortools.sat.python.cp_model import CpModel, Domain, IntVar

from app.engine.allocators.exact.choices import Choice
from app.engine.model.intervals import Timetable


class Start(NamedTuple):
    """The start of an unbroken bid, and its value in the allocation that the search starts from."""

    variable: IntVar
    hinted: int


class Variables:
    """Times in the model count from `origin`, which keeps its numbers small."""

    def __init__(self, cp: CpModel, choices: Mapping[int, Choice], hint: Mapping[int, Timetable]) -> None:
        self.cp, self.choices, self.hint = cp, choices, hint
        self.origin = min(choice.start for choice in choices.values())
        self.wins = {j: self.flag(j in hint) for j in choices}
        self.starts = {j: self._start(j) for j, choice in choices.items() if not choice.sliced}

    def flag(self, hinted: bool) -> IntVar:
        return self.number(0, 1, int(hinted))

    def number(self, low: int, high: int, hinted: int | None = None) -> IntVar:
        variable = self.cp.new_int_var(low, high, "")
        if hinted is not None:
            self.cp.add_hint(variable, hinted)
        return variable

    def _start(self, j: int) -> Start:
        choice = self.choices[j]
        starts = [
            [start - self.origin, end - choice.duration - self.origin] for start, end in choice.feasible
        ]
        start = self.cp.new_int_var_from_domain(Domain.from_intervals(starts), "")
        hinted = self.hint.get(j, choice.feasible)[0][0] - self.origin
        self.cp.add_hint(start, hinted)
        return Start(start, hinted)
