"""Who holds which channel when, as arrays."""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from app.engine.feasibility.spectrum import Spectrum
from app.engine.model.arrays import Flags, Ints, ints
from app.engine.model.intervals import Interval
from app.engine.model.problem import Block
from app.engine.model.result import Award


class Slots(NamedTuple):
    """A row for each slot on each channel. A user is a vertex of the conflict graph, so bid j is user j."""

    user: Ints
    channel: Ints
    start: Ints
    end: Ints

    def take(self, which: Ints | Flags) -> "Slots":
        return Slots(*(column[which] for column in self))


def slots_of(held: Sequence[tuple[int, Block, Sequence[Interval]]]) -> Slots:
    """The rows of awards, or of anything else that gives a user, its channels and its slots there."""
    holders = ints(number for user, block, _ in held for channel in block for number in (user, channel))
    return spread(holders[::2], holders[1::2], [slots for _, block, slots in held for _ in block])


def spread(user: Ints, channel: Ints, tables: Sequence[Sequence[Interval]]) -> Slots:
    """The rows of timetables, each of which has one user and one channel."""
    counts = ints(map(len, tables))
    start, end = ints(chain.from_iterable(chain.from_iterable(tables))).reshape(-1, 2).T
    return Slots(user.repeat(counts), channel.repeat(counts), start, end)


def awards_of(won: Slots, spectrum: Spectrum) -> tuple[Award, ...]:
    won = won.take(np.lexsort((won.start, spectrum.view()["low_hz"][won.channel], won.user)))
    # The rows now come in runs, one for each channel of each winner. A winner's runs all have the same slots.
    new_user = np.diff(won.user, prepend=-1) != 0
    runs = np.flatnonzero(new_user | (np.diff(won.channel, prepend=-1) != 0))
    first_runs, run_ends = np.flatnonzero(new_user[runs]), np.append(runs[1:], len(won.user))
    channels = tuple(won.channel[runs].tolist())
    slots = tuple(zip(won.start.tolist(), won.end.tolist(), strict=True))
    blocks = (channels[low:high] for low, high in pairwise([*first_runs.tolist(), len(runs)]))
    held = map(slots.__getitem__, map(slice, runs[first_runs].tolist(), run_ends[first_runs].tolist()))
    return tuple(map(Award, won.user[new_user].tolist(), blocks, held))


def joined(parts: Sequence[Slots]) -> Slots:
    return Slots(*map(np.concatenate, zip(*parts, strict=True)))
