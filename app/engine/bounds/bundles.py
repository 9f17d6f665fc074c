"""What a wide bid can buy. A *bundle* is one of its blocks, given as its offer in each channel's pool.

Two channels of one pool bring the same offer twice, and so pay that pool's price twice.
"""

from typing import NamedTuple

import numpy as np

from app.engine.bounds.grid import Grid
from app.engine.feasibility.columns import Columns
from app.engine.feasibility.compiled import next_in_block
from app.engine.feasibility.spectrum import NO_CHANNEL
from app.engine.kernels.bisect import first_above
from app.engine.kernels.bitset import contains
from app.engine.kernels.jit import kernel
from app.engine.model.arrays import Ints


class Bundles(NamedTuple):
    first_bundle: Ints  # By bid, where its bundles begin. A bid that is not wide has none.
    first_offer: Ints  # By bundle, where its offers begin in `offers`.
    offers: Ints


@kernel
def list_bundles(columns: Columns, grid: Grid) -> tuple[Ints, Ints, Ints]:
    """The fields of `Bundles`.

    A block in the same pools as the one before it adds nothing, and is left out.
    """
    first_bundle, first_offer, offers = np.zeros(len(grid.first_offer), np.int64), [0], [0][:0]
    for j, width_hz in enumerate(columns.bids.width_hz):
        pools, last = grid.pool[grid.first_offer[j] : grid.first_offer[j + 1]], offers[:0]
        for lowest in range(len(columns.spectrum) if width_hz > 0 and len(pools) > 0 else 0):
            if contains(columns.eligible, j, lowest):
                bundle, channel = offers[:0], lowest
                while channel != NO_CHANNEL:
                    bundle.append(grid.first_offer[j] + first_above(pools, grid.pool_of[channel]) - 1)
                    channel = next_in_block(columns.spectrum, lowest, width_hz, channel)
                if bundle != last:
                    last = bundle
                    offers.extend(bundle)
                    first_offer.append(len(offers))
        first_bundle[j + 1] = len(first_offer) - 1
    return first_bundle, np.array(first_offer), np.array(offers)
