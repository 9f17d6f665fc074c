"""A subproblem: a part of the market that is small enough to search quickly, with the rest held still."""

from typing import NamedTuple

import numpy as np

from app.engine.allocators.best.moves import Solution
from app.engine.allocators.best.rows import PINNED, Piece, Rows, User
from app.engine.feasibility.columns import FIXED, NO_CHANNEL, Columns, Slots
from app.engine.kernels.records import Records, new_records, new_rows
from app.engine.model.arrays import END_OF_TIME, NEVER, Floats, Ints


class Market(NamedTuple):
    columns: Columns
    users: Records[User]  # One for each vertex of the conflict graph.
    cost: Floats  # What each bid would pay at the bound's prices.


class Subproblem(NamedTuple):
    channels: Ints
    start: int
    end: int
    bids: Ints  # Those that may move, win or lose here. A winner among them has all its time here.
    slots: Slots  # Their own slots, and every other that could be in their way.
    mirrored: bool = False  # Bids take the earliest time that fits, so some visits see time run backwards.


def market_of(columns: Columns, cost: Floats) -> Market:
    users = new_records(User, len(columns.graph.universal))
    users.view()["channel"] = NO_CHANNEL
    for name in ("kind", "value", "start", "end", "duration"):
        users.view()[name][: len(cost)] = getattr(columns.bids, name)
    return Market(columns, users, cost)


def solution_of(market: Market, part: Subproblem) -> Solution:
    """The subproblem in the kernels' form. Its users and channels are numbered anew from 0, bids first."""
    everybody = np.concatenate((part.bids, np.setdiff1d(part.slots.user, part.bids)))
    users = market.users.take(everybody)
    bids, others = np.split(users.view(), [len(part.bids)])
    others["kind"] = FIXED
    window = np.maximum(bids["start"], part.start), np.minimum(bids["end"], part.end)
    bids["start"], bids["end"] = _as_seen(part, *window)
    words = market.columns.eligible[part.bids[:, None], part.channels // 64].view(np.int64)
    bids["allowed"] = (words >> part.channels % 64 & 1) @ (1 << np.arange(len(part.channels)))

    start, end = _as_seen(part, part.slots.start, part.slots.end)
    order, by_number = np.lexsort((start, part.slots.channel)), np.argsort(everybody)
    user = by_number[np.searchsorted(everybody, part.slots.user[order], sorter=by_number)]
    row = np.searchsorted(part.channels, part.slots.channel[order])
    position = np.arange(len(row)) - np.searchsorted(row, row)
    users.view()["channel"][user] = row

    width = 2 * (position.max(initial=0) + len(part.bids)) + 4
    pieces = (rows := new_rows(Piece, len(part.channels), width)).view()
    pieces["start"], pieces["end"], pieces["due"] = NEVER, NEVER, PINNED
    for name, column in (("start", start[order]), ("end", end[order]), ("user", user)):
        pieces[name][row, position] = column
    graph = market.columns.graph.subgraph(everybody)
    return Solution(users, graph, rows, *(new_records(Piece, width) for _ in range(3)))


def won_in(part: Subproblem, rows: Rows) -> Slots:
    """The slots that the subproblem's bids hold in these rows, in the whole market's terms."""
    pieces = rows.view()
    before_sentinel = np.logical_and.accumulate(pieces["start"] != NEVER, axis=1)
    row, position = np.nonzero(before_sentinel & (pieces["user"] < len(part.bids)))
    user, start, end = (pieces[name][row, position] for name in ("user", "start", "end"))
    return Slots(part.bids[user], part.channels[row], *_as_seen(part, start, end))


def _as_seen(part: Subproblem, start: Ints, end: Ints) -> tuple[Ints, Ints]:
    return (END_OF_TIME - end, END_OF_TIME - start) if part.mirrored else (start, end)
