"""The level from which a reading is a signal. Receivers are not calibrated, so it comes from the logs."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.formats.sweeps.levels import Scale, to_decibels
from app.formats.sweeps.reader import Log
from app.formats.sweeps.text import bad_log

MARGIN_DB = 6
CONTRAST_DB = 10


class Threshold(NamedTuple):
    decibels: float
    floor: float | None = None  # None if the user gave the threshold


def estimate_threshold(logs: Sequence[Log]) -> Threshold:
    """A margin above the lowest of the logs' floors, since a higher one may be a signal."""
    readable = [log for log in logs if len(log.thousandths)]
    if not readable:
        raise bad_log(logs[0].name, "has no readable level. Check the receiver's gain, and measure again.")
    floor, name = min((_floor(log), log.name) for log in readable)
    if max(to_decibels(int(log.thousandths[-1])) for log in readable) < floor + CONTRAST_DB:
        raise bad_log(
            name,
            f"next to nothing stands {CONTRAST_DB} dB above its quietest levels, about {floor:.2f} dB, so "
            "they could as well be a signal that fills the band as noise. Measure a band known to be empty "
            "with the same settings, and give a level a little above that with --threshold.",
        )
    return Threshold(round(floor + MARGIN_DB, 2), floor)


def given_threshold(decibels: float, logs: Sequence[Log]) -> Threshold:
    """Refuses what looks like a linear log's own number, which as decibels would free every signal."""
    for log in logs:
        if log.scale is Scale.LINEAR and len(log.thousandths):
            quietest, loudest = (to_decibels(int(log.thousandths[end])) for end in (0, -1))
            if decibels >= 0 and decibels > loudest:
                raise bad_log(
                    log.name,
                    f"holds linear power, which is about {quietest:.2f} to {loudest:.2f} dB. Give "
                    "--threshold in dB, as 10 times the logarithm of the power: 1e-9 is -90.",
                )
    return Threshold(decibels)


def _floor(log: Log) -> float:
    """The 5th percentile, unless a few readings lie well apart below it: then those are the noise."""
    levels = [to_decibels(code) for code in log.thousandths[:50].tolist()]
    steps = np.flatnonzero(np.diff(levels) > MARGIN_DB)
    return levels[steps[0] if len(steps) else -1]
