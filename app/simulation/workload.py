"""Random markets, drawn as in section 5.1 of the paper."""

from dataclasses import dataclass
from math import cos, degrees, radians

import numpy as np

from app.engine.interference.rivals import EARTH_RADIUS_M
from app.engine.model.intervals import Timetable, merge, subtract
from app.engine.model.problem import HOUR_S, Bid, Channel, Kind, Location, Problem
from app.formats.money import UNIT
from app.formats.times import parse_time

DAY_S = 24 * HOUR_S
FIRST_DAY = parse_time("2040-03-05T00:00:00Z")
HOT_HOURS = (10, 18)

_CENTRE = Location(23.1, 113.2)  # Guangzhou, where the paper's measurements were made


@dataclass(frozen=True)
class Workload:
    bids: int
    kinds: tuple[Kind, ...] = tuple(Kind)
    hot_share: float = 0.8  # of bids that lie within the hot hours: 0 in the paper's Set 1, 0.8 in Set 2
    channels: int = 3
    days: int = 1
    radius_m: float | None = None
    side_m: float = 2000  # of the square that holds the bidders
    step_s: int = 75  # every time is a multiple of the paper's slot; 1 takes them off any grid


def generate(workload: Workload, seed: int, first_day: int = FIRST_DAY) -> Problem:
    rng = np.random.default_rng(seed)
    channels = tuple(
        Channel(f"ch{n + 1}", low_hz, low_hz + 200_000, 0, _availability(rng, workload, first_day))
        for n in range(workload.channels)
        for low_hz in [48_500_000 + n * 200_000]
    )
    return Problem(channels, _bids(rng, workload, first_day), radius_m=workload.radius_m)


def _availability(rng: np.random.Generator, workload: Workload, first_day: int) -> Timetable:
    """A stand-in for the paper's measurements: the holder is busy at the same two to four times each day."""
    count = rng.integers(2, 5)
    starts = _times(rng, workload, np.zeros(count), DAY_S)
    ends = starts + _times(rng, workload, np.full(count, HOUR_S / 4), 2 * HOUR_S)
    idle = subtract(((0, DAY_S),), zip(starts.tolist(), ends.tolist(), strict=True))
    days = range(first_day, first_day + workload.days * DAY_S, DAY_S)
    return merge((day + start, day + end) for day in days for start, end in idle)


def _bids(rng: np.random.Generator, workload: Workload, first_day: int) -> tuple[Bid, ...]:
    count = workload.bids
    kinds = [workload.kinds[k] for k in rng.integers(len(workload.kinds), size=count)]
    values = rng.integers(UNIT, size=count)
    durations = _times(rng, workload, np.full(count, HOUR_S / 2), 2 * HOUR_S)
    windows = _times(rng, workload, np.full(count, 2 * HOUR_S), 4 * HOUR_S)
    windows = np.where([kind is Kind.FIXED for kind in kinds], durations, windows)
    hot = rng.random(count) < workload.hot_share
    opens, closes = hot * HOT_HOURS[0] * HOUR_S, np.where(hot, HOT_HOURS[1] * HOUR_S, DAY_S)
    starts = _times(rng, workload, opens, closes - windows)
    starts += first_day + DAY_S * rng.integers(workload.days, size=count)
    columns = (values.tolist(), starts.tolist(), (starts + windows).tolist(), durations.tolist())
    refs = (f"b{number}" for number in range(count))
    return tuple(map(Bid, refs, kinds, *columns, _locations(rng, workload)))


def _times(
    rng: np.random.Generator, workload: Workload, low: np.ndarray, high: np.ndarray | int
) -> np.ndarray:
    step = workload.step_s
    return np.asarray(step * rng.integers(np.ceil(low / step).astype(np.int64), high // step, endpoint=True))


def _locations(rng: np.random.Generator, workload: Workload) -> list[Location | None]:
    if workload.radius_m is None:
        return [None] * workload.bids
    north, east = rng.uniform(-0.5, 0.5, (2, workload.bids)) * degrees(workload.side_m / EARTH_RADIUS_M)
    lats, lons = _CENTRE.lat + north, _CENTRE.lon + east / cos(radians(_CENTRE.lat))
    return list(map(Location, lats.round(6).tolist(), lons.round(6).tolist()))
