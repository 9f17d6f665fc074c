"""Half-open intervals of whole UTC seconds. A timetable is a sorted tuple of them, none touching."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from operator import itemgetter

Interval = tuple[int, int]
Timetable = tuple[Interval, ...]


def merge(intervals: Iterable[Interval]) -> Timetable:
    """Sort the intervals and join those that overlap or touch."""
    merged: list[Interval] = []
    for start, end in sorted(intervals):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end))
        elif start < end:
            merged.append((start, end))
    return tuple(merged)


def clip(timetable: Timetable, start: int, end: int) -> Timetable:
    """The part of the timetable that lies in [start, end)."""
    if start >= end:
        return ()
    first = bisect_right(timetable, start, key=itemgetter(1))
    last = bisect_left(timetable, end, key=itemgetter(0))
    return tuple((max(a, start), min(b, end)) for a, b in timetable[first:last])


def subtract(timetable: Timetable, taken: Iterable[Interval]) -> Timetable:
    """What is left of the timetable without `taken`, which may overlap and be in any order."""
    holes = merge(taken)
    left: list[Interval] = []
    for start, end in timetable:
        for hole_start, hole_end in clip(holes, start, end):
            if start < hole_start:
                left.append((start, hole_start))
            start = hole_end
        if start < end:
            left.append((start, end))
    return tuple(left)


def intersect(one: Timetable, other: Timetable) -> Timetable:
    return tuple(piece for start, end in one for piece in clip(other, start, end))


def length(intervals: Iterable[Interval]) -> int:
    return sum(end - start for start, end in intervals)
