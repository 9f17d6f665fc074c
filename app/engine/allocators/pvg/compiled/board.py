"""The state of a compiled round: who holds which channel when."""

from typing import NamedTuple

from app.engine.allocators.pvg.compiled.infeasibility import InfeasibilityCache
from app.engine.allocators.pvg.compiled.timelines import Layout
from app.engine.kernels.records import Records
from app.engine.kernels.timeline import Nodes
from app.engine.model.arrays import Bits, Ints


class Request:
    """What a search of a timeline needs to know."""

    sliced: int
    start: int
    end: int
    duration: int
    timeline: int  # Its certain timeline.


class User(Request):
    """A bid, or one slot of closed time."""

    value: int
    cell: int
    cohort: int
    channel: int  # The one that it holds, or NO_CHANNEL.
    nodes: int  # The first of the nodes that hold its slots. `Node.next` leads to the others.
    met: int  # While a bid slides along its window, how many of this user's slots it meets. Otherwise 0.


class Tally:
    used: int  # How many nodes were ever taken from the pool.
    free: int  # The first node that was given back.
    full: int  # Whether the pool ran out, which makes the run void.
    effort: int  # The work so far, roughly in visits to a node.


class Board(NamedTuple):
    """Invariant: no two rivals hold one channel at one time, and each slot is in all its timelines."""

    users: Records[User]  # The bids in order of rank, and then the closed time.
    eligible: Bits  # A row for each bid, so its length is the number of bids.
    layout: Layout
    cache: InfeasibilityCache
    roots: Ints  # By channel and timeline, so its length is the number of channels.
    nodes: Nodes
    tally: Records[Tally]  # One record.
    rivals: Ints  # `fitting.list_rivals` writes its list of nodes here, and returns the list's length.
    stack: Ints  # This and the next are scratch space, and carry nothing from one step to another.
    heap: Ints
