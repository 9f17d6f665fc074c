"""The time that is not for sale: what the holders keep, and what earlier rounds leased."""

from typing import NamedTuple

import numpy as np

from app.engine.columns import Columns, Flags, Floats, Ints

END_OF_TIME = 2**38  # past the year 9999


class Closed(NamedTuple):
    """Intervals that may overlap. Channel c has the rows from `first[c]` up to `first[c + 1]`, by start."""

    first: Ints
    channel: Ints
    start: Ints
    end: Ints
    latest_end: Ints  # of the channel's rows so far, to find the first row that reaches a time
    located: Flags  # a located lease closes its time only to its rivals
    point: Floats


def closed_time(columns: Columns) -> Closed:
    availability, leases = columns.availability, columns.leases
    channels = np.arange(len(availability.first) - 1)
    gaps = np.repeat(channels, np.diff(availability.first) + 1)
    channel = np.concatenate((gaps, np.repeat(channels, np.diff(leases.first))))
    start = np.concatenate((np.insert(availability.end, availability.first[:-1], -1), leases.start))
    end = np.concatenate((np.insert(availability.start, availability.first[1:], END_OF_TIME), leases.end))
    located = np.concatenate((np.zeros(len(gaps), np.bool_), leases.located))
    point = np.concatenate((np.zeros((len(gaps), 3)), leases.point))
    order = np.lexsort((start, channel))
    channel, start, end = channel[order], start[order], end[order]
    first = np.searchsorted(channel, np.arange(len(channels) + 1))
    return Closed(first, channel, start, end, _latest(channel, end), located[order], point[order])


def open_time(closed: Closed) -> tuple[Ints, Ints, Ints]:
    """The channel, start and end of each interval that somebody might use."""
    channel, start, end = (column[~closed.located] for column in (closed.channel, closed.start, closed.end))
    opens = _latest(channel, end)[:-1]
    is_open = (opens < start[1:]) & (channel[:-1] == channel[1:])
    return channel[1:][is_open], opens[is_open], start[1:][is_open]


def _latest(channel: Ints, end: Ints) -> Ints:
    offset = channel * 2 * END_OF_TIME
    return np.maximum.accumulate(end + offset) - offset
