"""The index over place: which trees hold a user's slots, and which a bid must read.

Every channel has the same set of trees. A bid reads one *sure* tree, all of whose slots are its rivals', so
that the tree's sums apply. It goes through the slots of any other tree one by one, and measures the distance.

| Bid | Sure tree | Others |
|---|---|---|
| not located | EVERYTHING, or COMMON if nobody is located | none |
| in a crowd | the crowd's: copies of COMMON and of sure rivals | the crowd's tree of possible rivals |
| any other | COMMON: closed time, and users that are not located | those of the cells around it |

A cell is a cube of space as wide as the reach of interference, so no part of the globe is special. A crowd is
an eighth of a cell with so many bids that copying their rivals' slots costs less than going through them.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from app.engine.columns import Flags, Floats, Ints
from app.engine.jit import inner
from app.engine.pvg.compiled.tree import Record, Records

COMMON, EVERYTHING, FIRST_CROWD = range(3)
NOWHERE = -1  # the cell of a user that is not located

_BOX = [("low", "f8", 3), ("high", "f8", 3)]
CROWD = np.dtype([*_BOX, ("tree", "i8")])  # its tree of possible rivals is the next
CELL = np.dtype([*_BOX, *((name, "i8") for name in ("tree", "near", "near_end", "crowds", "crowds_end"))])

# A cube's key is linear in its position and wraps round. Cubes that share a key are just one larger cell.
_STRIDES = np.array([0x3C6EF372FE94F82B, 0x1F83D9ABFB41BD6B, 1])
_AROUND = np.array(list(product((-1, 0, 1), repeat=3))) @ _STRIDES

CROWD_SIZE = 128  # bids, if they are a good part of their neighbourhood
CROWD_PAIRS = 2**23  # or else bids x users in the neighbourhood
_COPIES = 16  # at most this many copies of COMMON's slots for each bid


class Places(NamedTuple):
    cells: Records
    near: Ints  # each cell's neighbours, itself included
    crowds: Records
    reach: float  # a squared chord
    keeps_everything: bool

    @property
    def trees(self) -> int:
        return FIRST_CROWD + 2 * len(self.crowds) + len(self.cells)


def index_places(users: Records, located: Flags, bids: int, reach: float) -> Places:
    """Also fill in each user's cell and sure tree. The first users are the bids."""
    placed = np.flatnonzero(located)
    point = np.column_stack([users[axis][placed] for axis in "xyz"])
    # A little wider than the reach, so that rounding cannot put rivals two cells apart.
    halves = np.floor(point / (0.5005 * reach**0.5)).astype(np.int64)
    keys, cell = np.unique((halves >> 1) @ _STRIDES, return_inverse=True)
    cells = _boxes(CELL, cell, point, len(keys))
    centre, near = _neighbours(keys)
    cells["near"], cells["near_end"] = _ranges(centre, len(keys))

    is_bid = placed < bids
    eighths, eighth = np.unique((8 * cell + (halves & 1) @ (4, 2, 1))[is_bid], return_inverse=True)
    load = np.bincount(centre, np.bincount(cell)[near])[eighths // 8]
    crowded = _is_crowd(np.bincount(eighth), load, len(users) - len(placed))
    crowd_boxes = _boxes(CROWD, eighth, point[is_bid], len(eighths))[crowded]
    crowd_boxes["tree"] = FIRST_CROWD + 2 * np.arange(len(crowd_boxes))
    cells["crowds"], cells["crowds_end"] = _ranges(eighths[crowded] // 8, len(keys))
    cells["tree"] = FIRST_CROWD + 2 * len(crowd_boxes) + np.arange(len(keys))

    keeps_everything = len(placed) > 0 and not located[:bids].all()
    users["cell"], users["tree"] = NOWHERE, EVERYTHING if keeps_everything else COMMON
    users["cell"][placed] = cell
    users["tree"][placed[is_bid]] = np.where(crowded, FIRST_CROWD + 2 * crowded.cumsum() - 2, COMMON)[eighth]
    return Places(cells, near, crowd_boxes, reach, keeps_everything)


@inner
def nearest(box: Record, user: Record) -> float:
    """The squared chord to the box. It is rounded as a rival's is, so it is never the greater."""
    dx: float = max(max(box.low[0] - user.x, user.x - box.high[0]), 0.0)
    dy: float = max(max(box.low[1] - user.y, user.y - box.high[1]), 0.0)
    dz: float = max(max(box.low[2] - user.z, user.z - box.high[2]), 0.0)
    return dx * dx + dy * dy + dz * dz


@inner
def farthest(box: Record, user: Record) -> float:
    dx: float = max(user.x - box.low[0], box.high[0] - user.x)
    dy: float = max(user.y - box.low[1], box.high[1] - user.y)
    dz: float = max(user.z - box.low[2], box.high[2] - user.z)
    return dx * dx + dy * dy + dz * dz


def _is_crowd(bids: Ints, load: Floats | Ints, common: int) -> Flags:
    pays = (bids >= np.maximum(CROWD_SIZE, load / 16)) | (bids * load >= CROWD_PAIRS)
    crowded: Flags = pays & (bids * _COPIES >= common)
    return crowded


def _neighbours(keys: Ints) -> tuple[Ints, Ints]:
    """All pairs of cells that touch, in order of the first."""
    centres, others = [], []
    for offset in _AROUND:
        other = np.searchsorted(keys, keys + offset) % max(len(keys), 1)
        centres.append(np.flatnonzero(keys[other] == keys + offset))
        others.append(other[centres[-1]])
    centre = np.concatenate(centres)
    order = np.argsort(centre, kind="stable")
    return centre[order], np.concatenate(others)[order]


def _boxes(dtype: np.dtype[np.void], group: Ints, point: Floats, count: int) -> Records:
    low, high = np.full((3, count), np.inf), np.full((3, count), -np.inf)
    for axis in range(3):
        np.minimum.at(low[axis], group, point[:, axis])
        np.maximum.at(high[axis], group, point[:, axis])
    boxes = np.zeros(count, dtype)
    boxes["low"], boxes["high"] = low.T, high.T
    return boxes


def _ranges(ascending: Ints, count: int) -> tuple[Ints, Ints]:
    """Where each number below `count` begins and ends."""
    first = np.searchsorted(ascending, np.arange(count + 1))
    return first[:-1], first[1:]
