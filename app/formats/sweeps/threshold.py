"""The level from which a reading is a signal. Receivers are not calibrated, so it comes from the logs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.formats.sweeps.levels import UNREADABLE, to_decibels
from app.formats.sweeps.reader import Log
from app.formats.sweeps.text import bad_log

MARGIN_DB = 6
CONTRAST_DB = 10
_QUIETEST = np.arange(1, 51) / 1000  # the quietest twentieth of the readings, in thousandths


class Threshold(NamedTuple):
    decibels: float
    floor: float | None = None  # None if the user gave the threshold


def estimate_threshold(logs: Sequence[Log]) -> Threshold:
    """A margin above the lowest of the logs' floors, since a higher one may be a signal."""
    readable = [log for log in logs if log.histogram[:UNREADABLE].any()]
    if not readable:
        raise bad_log(logs[0].name, "has no readable level. Check the receiver's gain, and measure again.")
    floor, name = min((_floor(log), log.name) for log in readable)
    if max(_quantiles(log, [0.999])[0] for log in readable) < floor + CONTRAST_DB:
        raise bad_log(
            name,
            f"next to nothing stands {CONTRAST_DB} dB above its quietest levels, about {floor:.2f} dB, so "
            "they could as well be a signal that fills the band as noise. Measure a band known to be empty "
            "with the same settings, and give a level a little above that with --threshold.",
        )
    return Threshold(round(floor + MARGIN_DB, 2), floor)


def _floor(log: Log) -> float:
    """The 5th percentile, unless a few readings lie well apart below it: then those are the noise."""
    levels = _quantiles(log, _QUIETEST.tolist())
    steps = np.flatnonzero(np.diff(levels) > MARGIN_DB)
    return levels[steps[0] if len(steps) else -1]


def _quantiles(log: Log, shares: list[float]) -> list[float]:
    running = np.cumsum(log.histogram[:UNREADABLE])
    return [to_decibels(code) for code in np.searchsorted(running, np.array(shares) * running[-1]).tolist()]
