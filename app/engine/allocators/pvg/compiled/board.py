"""The state of a compiled round: who holds which channel when."""

from typing import NamedTuple

from app.engine.allocators.pvg.compiled.infeasibility import InfeasibilityCache
from app.engine.allocators.pvg.compiled.timelines import Layout
from app.engine.allocators.pvg.compiled.unaffordable import Unaffordable
from app.engine.feasibility.spectrum import Spectrum
from app.engine.kernels.records import Int32, Records
from app.engine.kernels.timeline import Nodes, Pool
from app.engine.kernels.unrolled import Chunks
from app.engine.model.arrays import Bits, Ints


class Request:
    """What a search of a timeline needs to know."""

    sliced: int
    start: int
    end: int
    duration: int
    timeline: int  # Its certain timeline.


class BoardUser(Request):
    """A bid, or one slot of closed time. A package is known by its first member, whose number is its rank."""

    width_hz: int
    cell: Int32
    cohort: Int32
    channel: int  # The lowest that it holds, or NO_CHANNEL.
    nodes: int  # The first of the nodes that hold its slots. `Node.next` leads to the others.
    # About its package, the same on every member:
    rank: int  # It is NOBODY for closed time.
    value: int
    total_duration: int
    inverse_density: float  # Its size over its value, or 0 if it has no value.
    members: Int32  # How many. They are consecutive.
    group: Int32  # The rank of the first of its alternatives, which may be itself.
    # These are kept only on a package's first member:
    next_alternative: Int32  # In order of rank, or NOBODY.
    set_aside: Int32  # As in the plain `Schedule`.
    met: Int32  # While a bid slides along its window, how many of the package's slots it meets. Otherwise 0.
    # This is kept only on a group's first member:
    chosen: Int32  # The rank of its accepted package, or NOBODY.


class Tally(Pool):
    """A run is void once it is `full`."""

    effort: int  # The work so far, roughly in visits to a node.
    horizon: int  # Unless this is NEVER, searches see only closed time and the packages ranked above it.
    possible_for: int  # The bid for which `Board.possible` is listed, or NOBODY.
    possible: int  # The length of that list.
    marked_for: int  # The bid for which `Board.marks` is set, or NOBODY.
    pre_empting: int  # The package that is choosing victims, or NOBODY. Its own slots are priceless.
    universal_slots: int  # As `Cell.slots`, for the universal users.
    awake: int  # How many dense cells are awake.
    due: int  # A sleeping dense cell that has spent its price, or NOBODY.


class Seen:
    """About the rivals that the last `first_fit` listed on one channel."""

    cheapest: int  # Their least value, or PRICELESS if it listed none that is for sale.
    # Otherwise, if the bid is sliced and did not fit, these two are about its whole window:
    last_rank: int
    missing: int  # How much more idle time it needs.


class Board(NamedTuple):
    """Invariant: each slot is in all its timelines, and no two rivals hold one channel at one time.

    Critical pricing relaxes the second part: under a horizon, a package may overlap those that it cannot see.
    """

    users: Records[BoardUser]  # The bids in order of rank, and then the closed time.
    eligible: Bits  # A row for each bid, so its length is the number of bids.
    spectrum: Spectrum
    cheapest_first: bool  # As in `Problem`.
    stretch: float  # As in `Columns`.
    layout: Layout
    cache: InfeasibilityCache
    memo: Unaffordable
    roots: Ints  # By channel and timeline, so its length is the number of channels.
    nodes: Nodes
    # By channel, the roots of the unrolled timelines: each dense cell's, and then the market's. An entry's
    # key is the slot's node in its user's own timeline, and its user is NOBODY if that is a certain rival.
    unrolled: Ints
    chunks: Chunks
    tally: Records[Tally]  # One record.
    rivals: Ints  # `fitting.list_rivals` writes its list of nodes here, and returns the list's length.
    seen: Records[Seen]  # By channel.
    possible: Ints  # The timelines of one bid's possible rivals.
    marks: Ints  # They say who are the rivals of one bid.
    awake: Ints  # This and the next three are scratch space, and carry nothing from one step to another.
    order: Ints
    stack: Ints
    heap: Ints
