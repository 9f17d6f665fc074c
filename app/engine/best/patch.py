"""A part of the market, small enough to search quickly, with everything around it held still."""

from typing import NamedTuple

import numpy as np

from app.engine.best.market import Market, Uses
from app.engine.best.moves import Board
from app.engine.best.rows import NEVER, PIECE, PINNED, Records
from app.engine.bound.closed import END_OF_TIME
from app.engine.columns import FIXED, Ints


class Patch(NamedTuple):
    channels: Ints
    start: int
    end: int
    bids: Ints  # those that may move, win or lose here; a winner among them has all its time here
    uses: Uses  # every slot that could be in their way, and their own
    mirrored: bool = False  # bids take the earliest time that fits, so some visits see time run backwards


def board_of(market: Market, patch: Patch) -> Board:
    everybody = np.concatenate((patch.bids, np.setdiff1d(patch.uses.user, patch.bids)))
    users = _users(market, patch, everybody)
    start, end = _as_seen(patch, patch.uses.start, patch.uses.end)
    order = np.lexsort((start, patch.uses.channel))
    by_number = np.argsort(everybody)
    user = by_number[np.searchsorted(everybody, patch.uses.user[order], sorter=by_number)]
    row = np.searchsorted(patch.channels, patch.uses.channel[order])
    position = np.arange(len(row)) - np.searchsorted(row, row)
    users["channel"][user] = row

    width = 2 * (position.max(initial=0) + len(patch.bids)) + 4
    rows = np.zeros((len(patch.channels), width), PIECE)
    rows["start"], rows["end"], rows["due"] = NEVER, NEVER, PINNED
    for name, column in (("start", start[order]), ("end", end[order]), ("user", user)):
        rows[name][row, position] = column
    return Board(users, rows, *np.zeros((3, width), PIECE))


def won_in(patch: Patch, rows: Records) -> Uses:
    """The slots that the patch's bids hold in these rows."""
    before_sentinel = np.logical_and.accumulate(rows["start"] != NEVER, axis=1)
    row, position = np.nonzero(before_sentinel & (rows["user"] < len(patch.bids)))
    user, start, end = (rows[name][row, position] for name in ("user", "start", "end"))
    return Uses(patch.bids[user], patch.channels[row], *_as_seen(patch, start, end))


def _users(market: Market, patch: Patch, everybody: Ints) -> Records:
    users = market.users.take(everybody)
    bids = users[: len(patch.bids)]
    users["kind"][len(bids) :] = FIXED
    window = np.maximum(bids["start"], patch.start), np.minimum(bids["end"], patch.end)
    bids["start"], bids["end"] = _as_seen(patch, *window)
    words = market.columns.eligible[patch.bids[:, None], patch.channels // 64].view(np.int64)
    bids["allowed"] = (words >> patch.channels % 64 & 1) @ (1 << np.arange(len(patch.channels)))
    return users


def _as_seen(patch: Patch, start: Ints, end: Ints) -> tuple[Ints, Ints]:
    return (END_OF_TIME - end, END_OF_TIME - start) if patch.mirrored else (start, end)
