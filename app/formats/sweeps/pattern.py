"""The daily pattern: a slot is free if it was observed on every measured day, and never busy."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.errors import Invalid
from app.formats.sweeps.clock import DAY, Integers, stretches
from app.formats.sweeps.grid import Grid, megahertz
from app.formats.sweeps.levels import UNREADABLE, to_code
from app.formats.sweeps.reader import LONGEST_SWEEP_S
from app.formats.sweeps.survey import Survey


@dataclass(frozen=True)
class Pattern:
    grid: Grid
    channels: range
    free: NDArray[np.bool_]  # by slot of the day, then channel
    days: int  # measured
    days_needed: int
    # Counts of cells, each a channel in a slot of the day.
    observed_enough: int  # on the days needed
    idle_by_days: Integers  # never busy, by the number of days observed
    quietest: int  # the lowest peak among those observed enough


def find_pattern(survey: Survey, threshold_db: float, min_days: int | None = None) -> Pattern:
    grid, channels = survey.grid, survey.daily.extent(1)
    slot, first, stop = _whole_channels(survey)
    days, skipped = _measured_days(np.unique(slot), grid)
    if min_days is not None and min_days > days:
        raise Invalid("invalid_input", f"--min-days is {min_days}, but the logs cover only {days}.")
    needed = min_days or days

    free = np.zeros(survey.daily.levels.shape, np.bool_)
    idle_by_days = np.zeros(days + 1, np.int64)
    observed_enough, quietest = 0, UNREADABLE
    order = np.argsort(slot % grid.slots)
    times, starts = np.unique(slot[order] % grid.slots, return_index=True)
    for time, ranges in zip(times, np.split(order, starts[1:]), strict=True):
        opened, closed = (np.bincount(ends[ranges], minlength=len(channels) + 1) for ends in (first, stop))
        seen = np.cumsum(opened - closed)[:-1]
        enough = seen >= max(1, min(needed, days - skipped[time]))
        peak = survey.daily.levels[time]
        idle = peak < to_code(threshold_db)
        free[time] = enough & idle
        idle_by_days += np.bincount(seen[idle], minlength=days + 1)
        observed_enough += int(np.count_nonzero(enough))
        quietest = int(peak[enough].min(initial=quietest))
    return Pattern(grid, channels, free, days, needed, observed_enough, idle_by_days, quietest)


def _whole_channels(survey: Survey) -> tuple[Integers, Integers, Integers]:
    """The coverage as slot, first column and column after the last. Part of a channel counts for nothing."""
    grid, channels = survey.grid, survey.daily.extent(1)
    slot, low_hz, high_hz = survey.coverage.ranges()
    first = np.maximum(-((grid.low_hz - low_hz) // grid.channel_hz), channels.start)
    stop = np.minimum((high_hz - grid.low_hz) // grid.channel_hz, channels.stop)
    whole = first < stop
    if not whole.any():
        raise Invalid(
            "invalid_input",
            f"The logs reach from {megahertz(survey.band_hz[0])} to {megahertz(survey.band_hz[-1])} MHz, but "
            "cover no channel whole within one slot. Check --low, --high, --channel-width and --slot.",
        )
    return slot[whole], first[whole] - channels.start, stop[whole] - channels.start


def _measured_days(slots: Integers, grid: Grid) -> tuple[int, Integers]:
    """How many days have readings, and on how many of those a clock change skipped each slot of the day.

    Days are dates, unless the survey runs on through its first midnight. Then they are counted from its
    start, so that noon on Monday to noon on Saturday is five whole days, not four and two halves.
    """
    dates = slots // grid.slots
    second_date = np.searchsorted(dates, dates[0], side="right")
    pause = slots[second_date] - slots[second_date - 1] - 1 if second_date < len(slots) else grid.slots
    start = slots[0] % grid.slots if pause * grid.slot_s <= LONGEST_SWEEP_S else 0
    days = np.unique((slots - start) // grid.slots)

    skipped = np.zeros(grid.slots, np.int64)
    for date in np.union1d(days, days + 1).tolist():
        lived = list(stretches(date, grid.zone))
        if sum(stretch.end - stretch.start for stretch in lived) < DAY:
            missing = np.arange(date * grid.slots, (date + 1) * grid.slots)
            for begin, end, _ in lived:
                missing = missing[((missing + 1) * grid.slot_s <= begin) | (missing * grid.slot_s >= end)]
            skipped[missing[np.isin((missing - start) // grid.slots, days)] % grid.slots] += 1
    return len(days), skipped
