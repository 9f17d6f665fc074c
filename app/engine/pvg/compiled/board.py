"""The state of a compiled round. Here a bid's number is its rank."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from app.engine.columns import SLICED, Bits, Columns, Ints, Timetables
from app.engine.jit import inner
from app.engine.pvg.compiled.bands import Bands, new_bands
from app.engine.pvg.compiled.heap import new_heap
from app.engine.pvg.compiled.places import Places, index_places
from app.engine.pvg.compiled.tree import FOREVER, PRICELESS, Records, new_pool

NO_CHANNEL = -1

Outcome = TypeVar("Outcome")

# The bids, then the slots of earlier leases, then the time in which a channel is not available.
USER = np.dtype(
    [(name, "i8") for name in ("sliced", "start", "end", "duration", "value")]
    + [(axis, "f8") for axis in "xyz"]
    + [
        ("cell", "i8"),
        ("tree", "i8"),  # its sure tree
        ("band", "i8"),
        ("channel", "i8"),
        ("nodes", "i8"),  # the first of those that hold its slots
        ("met", "i8"),  # scratch, 0 between searches: how many of its slots a block meets
    ]
)
TALLY = np.dtype(
    [
        ("used", "i8"),  # nodes ever taken from the pool
        ("free", "i8"),  # the first that was given back
        ("full", "i8"),  # the pool ran out, so the run is void
        ("rivals", "i8"),  # how many the last look found
        ("effort", "i8"),  # so far, roughly in visits to a node
    ]
)


class Board(NamedTuple):
    users: Records
    eligible: Bits  # a row for each bid
    places: Places
    bands: Bands
    roots: Ints  # by channel and tree
    nodes: Records
    tally: Records  # one record
    # Scratch:
    rivals: Ints  # the nodes that the last look found, in order of start
    stack: Ints
    heap: Ints


def run_on_board(columns: Columns, order: Ints, run: Callable[[Board], Outcome]) -> Outcome:
    """Call `run` with an empty board for the bids in `order`.

    Nobody knows beforehand how many slots there will be, and compiled steps cannot make arrays. So if the
    pool runs out, `run` is called again with a larger one. Pages that are never touched cost no memory.
    """
    users, places = _users(columns, order)
    eligible, channels = columns.eligible[order], len(columns.availability.first) - 1
    capacity = 32 + len(users) * (3 + min(len(places.crowds), 16))
    while True:
        tally, bands = np.zeros(1, TALLY), new_bands(users[: len(order)], channels)
        roots = np.zeros((channels, places.trees), np.int64)
        scratch = np.empty(capacity, np.int64), np.empty(capacity + 32, np.int64), new_heap(capacity)
        board = Board(users, eligible, places, bands, roots, new_pool(capacity), tally, *scratch)
        outcome = run(board)
        if not tally["full"][0]:
            return outcome
        users["channel"][: len(order)], users["nodes"] = NO_CHANNEL, 0
        capacity *= 4


@inner
def has_channel(channels: Bits, j: int, channel: int) -> bool:
    return bool(channels[j, channel >> 6] >> np.uint64(channel & 63) & np.uint64(1))


def _users(columns: Columns, order: Ints) -> tuple[Records, Places]:
    bids, leases, closed = columns.bids, columns.leases, _closed(columns.availability)
    users = np.zeros(len(order) + len(leases.start) + len(closed.start), USER)
    ranked, leased, shut = np.split(users, [len(order), len(order) + len(leases.start)])
    ranked["sliced"], ranked["channel"] = bids.kind[order] == SLICED, NO_CHANNEL
    for field in ("start", "end", "duration", "value"):
        ranked[field] = getattr(bids, field)[order]
    for rows, table in ((leased, leases), (shut, closed)):
        rows["start"], rows["end"], rows["duration"] = table.start, table.end, table.end - table.start
        rows["channel"] = np.repeat(np.arange(len(table.first) - 1), np.diff(table.first))
        rows["value"] = PRICELESS
    located = np.concatenate((bids.located[order], leases.located, np.zeros(len(shut), np.bool_)))
    for number, axis in enumerate("xyz" if located.any() else ""):
        ranked[axis], leased[axis] = bids.point[order, number], leases.point[:, number]
    return users, index_places(users, located, len(order), columns.chord_squared)


def _closed(availability: Timetables) -> Timetables:
    first, start, end = availability
    return Timetables(
        first + np.arange(len(first)),
        np.insert(end, first[:-1], -FOREVER),
        np.insert(start, first[1:], FOREVER),
    )
