"""A memory of which channels are full, so that most losers are refused without a search.

A band is a few bids with one sure tree and similar windows. When one of them does not fit a channel, it notes
how much time is idle in all their windows together. That can grow only by what is released later.
"""

from typing import NamedTuple

import numpy as np

from app.engine.columns import Ints
from app.engine.jit import inner
from app.engine.pvg.compiled.search import idle_between
from app.engine.pvg.compiled.tree import FOREVER, Records

_BIDS = 64  # in a band, at most


class Bands(NamedTuple):
    span: Ints  # a row for each band: the start and the end of its windows
    idle: Ints  # by band and channel: idle time, less `released` at that moment
    released: Ints  # by channel, in all


def new_bands(bids: Records, channels: int) -> Bands:
    """Also fill in each bid's band."""
    family = bids["tree"] * 64 + np.frexp(bids["end"] - bids["start"])[1]
    order = np.lexsort((bids["start"], family))
    opens = (np.diff(family[order], prepend=-1) != 0) | (np.arange(len(bids)) % _BIDS == 0)
    bids["band"][order] = opens.cumsum() - 1
    first = np.flatnonzero(opens)
    span = np.column_stack((bids["start"][order[first]], np.maximum.reduceat(bids["end"][order], first)))
    return Bands(span, np.full((len(first), channels), FOREVER), np.zeros(channels, np.int64))


@inner
def idle_at_most(bands: Bands, band: int, channel: int) -> int:
    idle: int = bands.idle[band, channel] + bands.released[channel]
    return idle


@inner
def note_idle(bands: Bands, band: int, channel: int, nodes: Records, root: int) -> None:
    idle = idle_between(nodes, root, bands.span[band, 0], bands.span[band, 1])
    bands.idle[band, channel] = idle - bands.released[channel]
