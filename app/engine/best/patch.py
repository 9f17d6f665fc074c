"""A part of the market, small enough to search quickly, with everything around it held still."""

from typing import NamedTuple

import numpy as np

from app.engine.best.market import Market, Uses
from app.engine.best.moves import Board
from app.engine.best.rows import NEVER, PIECE, PINNED, Records
from app.engine.columns import FIXED, Ints


class Patch(NamedTuple):
    channels: Ints
    start: int
    end: int
    bids: Ints  # those that may move, win or lose here; a winner among them has all its time here
    uses: Uses  # every slot that could be in their way, and their own


def board_of(market: Market, patch: Patch) -> Board:
    bids, uses = patch.bids, patch.uses
    everybody = np.concatenate((bids, np.setdiff1d(uses.user, bids)))
    users = market.users[everybody]
    users["kind"][len(bids) :] = FIXED
    users["start"], users["end"] = (
        np.maximum(users["start"], patch.start),
        np.minimum(users["end"], patch.end),
    )
    words = market.columns.eligible[bids[:, None], patch.channels // 64].view(np.int64)
    users["allowed"][: len(bids)] = (
        (words >> patch.channels % 64 & 1) << np.arange(len(patch.channels))
    ).sum(1)

    uses = uses.take(np.lexsort((uses.start, uses.channel)))
    by_number = np.argsort(everybody)
    user = by_number[np.searchsorted(everybody, uses.user, sorter=by_number)]
    row = np.searchsorted(patch.channels, uses.channel)
    position = np.arange(len(row)) - np.searchsorted(row, row)
    users["channel"][user] = row
    width = 2 * (position.max(initial=0) + len(bids)) + 4
    rows = np.zeros((len(patch.channels), width), PIECE)
    rows["start"], rows["end"], rows["due"] = NEVER, NEVER, PINNED
    for name, column in (("start", uses.start), ("end", uses.end), ("user", user)):
        rows[name][row, position] = column
    return Board(users, rows, *np.zeros((3, width), PIECE))


def won_in(patch: Patch, rows: Records) -> Uses:
    """The slots that the patch's bids hold in these rows."""
    before_sentinel = np.logical_and.accumulate(rows["start"] != NEVER, axis=1)
    row, position = np.nonzero(before_sentinel & (rows["user"] < len(patch.bids)))
    pieces = rows[row, position]
    return Uses(patch.bids[pieces["user"]], patch.channels[row], pieces["start"], pieces["end"])
