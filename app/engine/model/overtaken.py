"""A round that was overtaken: while it decided, some of the time that it awarded was leased to others."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from app.engine.model.conflicts import ConflictList
from app.engine.model.problem import Lease, Problem

Pairs = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Overtaken(Problem):
    """It is decided as the problem that it began as. Its awards then make way for the late leases."""

    late_leases: tuple[Lease, ...] = ()
    # The rivals of the late leases' sites that `conflicts` lacks. They are kept apart because a search that
    # saw them would not repeat its steps.
    late_pairs: Pairs = ()

    @classmethod
    def of(cls, problem: Problem, leases: tuple[Lease, ...], pairs: Pairs = ()) -> "Overtaken":
        return cls(**_as_begun(problem), late_leases=leases, late_pairs=pairs)

    @classmethod
    def between(cls, start: Problem, end: Problem) -> "Overtaken":
        """`end` is the same round's problem, loaded later. Of what has changed, only new leases count."""
        known = set(start.leases)
        late = tuple(one for one in end.leases if one.channel < len(start.channels) and one not in known)
        if start.conflicts is None or end.conflicts is None:
            return cls.of(start, late)
        sites, listed = {lease.site for lease in late} - start.conflicts.numbers.keys(), end.conflicts
        pairs = ((site, listed.sites[n]) for site in filter(None, sites) for n in listed.rivals_of(site))
        return cls.of(start, late, tuple(sorted(pairs)))

    @property
    def at_start(self) -> Problem:
        return Problem(**_as_begun(self))

    @cached_property
    def at_end(self) -> Problem:
        listed = self.conflicts
        if listed is not None and self.late_pairs:
            listed = ConflictList([*listed.pairs(), *self.late_pairs], listed.sites)
        return replace(self.at_start, leases=(*self.leases, *self.late_leases), conflicts=listed)


def _as_begun(problem: Problem) -> dict[str, Any]:
    return {field.name: getattr(problem, field.name) for field in fields(Problem)}
