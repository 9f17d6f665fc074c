"""A subproblem: a part of the market that is small enough to search quickly, with the rest held still."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.engine.allocators.best.moves import Solution
from app.engine.allocators.best.rows import PINNED, Holder, Member, Piece, Rows
from app.engine.feasibility.bid_columns import FIXED
from app.engine.feasibility.columns import Columns
from app.engine.feasibility.slots import Slots
from app.engine.feasibility.spectrum import NO_CHANNEL, Ladder
from app.engine.interference.graph import tabulated
from app.engine.kernels.records import Records, new_records, new_rows
from app.engine.model.arrays import END_OF_TIME, NEVER, Floats, Ints


class Market(NamedTuple):
    columns: Columns
    users: Records[Holder]  # One for each vertex of the conflict graph.
    cost: Floats  # What each bid's package would pay at the bound's prices.


class Subproblem(NamedTuple):
    channels: Ints  # In rising frequency, unless all the market's bids are plain.
    start: int
    end: int
    bids: Ints  # Those that may move, win or lose here. A winner among them has all its time here.
    slots: Slots  # Their own slots, and every other that could be in their way.
    mirrored: bool = False  # Bids take the earliest time that fits, so some visits see time run backwards.


def market_of(columns: Columns, cost: Floats) -> Market:
    users = new_records(Holder, len(columns.graph.universal))
    users.view()["channel"] = NO_CHANNEL
    for name in ("kind", "value", "start", "end", "duration"):
        users.view()[name][: len(cost)] = getattr(columns.bids, name)
    return Market(columns._replace(graph=tabulated(columns.graph)), users, columns.bids.by_package(cost))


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
    by_channel, by_number = np.argsort(part.channels), np.argsort(everybody)
    row = by_channel[np.searchsorted(part.channels, part.slots.channel, sorter=by_channel)]
    row = row[order := np.lexsort((start, row))]
    user = by_number[np.searchsorted(everybody, part.slots.user[order], sorter=by_number)]
    position = np.arange(len(row)) - np.searchsorted(row, row)
    users.view()["channel"][user] = row

    width = 2 * (position.max(initial=0) + len(part.bids)) + 4
    pieces = (rows := new_rows(Piece, len(part.channels), width)).view()
    pieces["start"], pieces["end"], pieces["due"] = NEVER, NEVER, PINNED
    for name, column in (("start", start[order]), ("end", end[order]), ("user", user)):
        pieces[name][row, position] = column
    graph = market.columns.graph.subgraph(everybody)
    members, blocks = _members_and_blocks(market.columns, part, bids)
    if len(members):
        is_bid = user < len(members)
        np.bitwise_or.at(members.view()["held"], user[is_bid], 1 << row[is_bid])
        members.view()["served"][members.view()["group"][user[is_bid]]] = True
    return Solution(users, members, blocks, graph, rows, *(new_records(Piece, width) for _ in range(3)))


def _members_and_blocks(
    columns: Columns, part: Subproblem, bids: NDArray[np.void]
) -> tuple[Records[Member], Ints]:
    """Both are empty if all the bids are plain.

    Otherwise also narrow `bids` to the blocks that lie wholly here.
    """
    width_hz, group = columns.bids.width_hz[part.bids], columns.bids.group[part.bids]
    if not width_hz.any() and np.diff(group).all():
        return new_records(Member, 0), np.zeros((0, 0), np.int64)
    members, ladder = new_records(Member, len(bids)), Ladder.of(columns.spectrum, part.channels)
    for name, labels in (("group", group), ("package", columns.bids.package[part.bids])):
        first = np.flatnonzero(np.diff(labels, prepend=-1))
        members.view()[name] = first.repeat(counts := np.diff(first, append=len(labels)))
    members.view()["package_end"] = (first + counts).repeat(counts)
    rungs = np.arange(len(part.channels))
    sizes = np.column_stack([ladder.block_sizes(rung, width_hz.clip(1)) for rung in rungs.tolist()])
    bids["allowed"] &= (sizes > 0) @ (1 << rungs)
    bids["wide"] = (sizes > 1).any(axis=1)
    return members, (1 << sizes) - 1 << rungs


def won_in(part: Subproblem, rows: Rows) -> Slots:
    """The slots that the subproblem's bids hold in these rows, in the whole market's terms."""
    pieces = rows.view()
    before_sentinel = np.logical_and.accumulate(pieces["start"] != NEVER, axis=1)
    row, position = np.nonzero(before_sentinel & (pieces["user"] < len(part.bids)))
    user, start, end = (pieces[name][row, position] for name in ("user", "start", "end"))
    return Slots(part.bids[user], part.channels[row], *_as_seen(part, start, end))


def _as_seen(part: Subproblem, start: Ints, end: Ints) -> tuple[Ints, Ints]:
    return (END_OF_TIME - end, END_OF_TIME - start) if part.mirrored else (start, end)
