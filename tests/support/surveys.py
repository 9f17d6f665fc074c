"""Short ways from the text of a sweep log to what is free."""

import io
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from app.formats.sweeps.grid import Grid
from app.formats.sweeps.pattern import find_pattern
from app.formats.sweeps.survey import Survey
from tests.support.sweep_logs import row

IDLE, BUSY, THRESHOLD = -60, -20, -50


def hop(stamp, *levels, low_hz=0, bin_hz=200_000, tool="hackrf_sweep"):
    """A row. A stamp without a date is on 2031-03-03."""
    stamp = datetime.fromisoformat(stamp if "-" in stamp else f"2031-03-03 {stamp}")
    return row(tool, stamp, low_hz, bin_hz, list(levels))


def survey_of(*logs, zone="UTC", **grid):
    survey = Survey(Grid(ZoneInfo(zone), **grid))
    for log in logs:
        survey.read(io.BufferedReader(io.BytesIO(log.encode() if isinstance(log, str) else log)), "log")
    return survey


def pattern_of(*logs, min_days=None, **grid):
    return find_pattern(survey_of(*logs, **grid), THRESHOLD, min_days)


def free_slots(*logs, **options):
    """The free slots of the day, by channel."""
    pattern = pattern_of(*logs, **options)
    columns = zip(pattern.channels, pattern.free.T, strict=True)
    return {channel: np.flatnonzero(free).tolist() for channel, free in columns if free.any()}
