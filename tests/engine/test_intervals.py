import random

from app.engine.model.intervals import clip, intersect, length, merge, subtract


def seconds(intervals):
    return {t for start, end in intervals for t in range(start, end)}


def as_timetable(held):
    starts = sorted(t for t in held if t - 1 not in held)
    return tuple(zip(starts, sorted(t + 1 for t in held if t + 1 not in held), strict=True))


def test_interval_arithmetic_is_set_arithmetic_on_seconds():
    rng = random.Random(0)
    for _ in range(500):
        a, b = ([(t, t + rng.randrange(6)) for t in rng.choices(range(20), k=4)] for _ in range(2))
        start, end = rng.randrange(25), rng.randrange(25)
        assert merge(a) == as_timetable(seconds(a))
        assert length(merge(a)) == len(seconds(a))
        assert subtract(merge(a), b) == as_timetable(seconds(a) - seconds(b))
        assert intersect(merge(a), merge(b)) == as_timetable(seconds(a) & seconds(b))
        assert clip(merge(a), start, end) == as_timetable(seconds(a) & set(range(start, end)))
