"""What the user is told: what was observed, what to distrust, and why nothing is free."""

from collections.abc import Iterator
from datetime import datetime

import numpy as np

from app.formats.sweeps.clock import DAY, offset_at, stretches, wall_datetime
from app.formats.sweeps.grid import SLOT_LENGTHS, megahertz
from app.formats.sweeps.levels import UNREADABLE, Scale, to_decibels
from app.formats.sweeps.pattern import Pattern
from app.formats.sweeps.reader import LONGEST_SWEEP_S, Log
from app.formats.sweeps.sheet import Sheet
from app.formats.sweeps.survey import Survey
from app.formats.sweeps.threshold import MARGIN_DB, Threshold

IMPORT_ROWS = 100_000
MARKET_CHANNELS = 10_000


def findings(survey: Survey, threshold: Threshold, pattern: Pattern) -> Iterator[tuple[str, str]]:
    grid, channels = survey.grid, pattern.channels
    for log in survey.logs:
        scale = " of linear power, taken to dB" if log.scale is Scale.LINEAR else ""
        yield "Log", f"{log.name}: {log.tool or 'unknown tool'}, {count(log.rows, 'row')}{scale}"
    first, last = (f"{datetime.fromtimestamp(survey.period[end], grid.zone):%Y-%m-%d %X}" for end in (0, -1))
    yield "Measured", f"{first} to {last} ({grid.zone.key}), {count(pattern.days, 'day')}"
    low, high = megahertz(grid.edge_hz(channels.start)), megahertz(grid.edge_hz(channels.stop))
    yield "Band", f"{low} to {high} MHz, {count(len(channels), 'channel')} of {grid.channel_hz / 1000:g} kHz"
    source = "as given"
    if threshold.floor is not None:
        source = f"{MARGIN_DB} dB above the estimated noise floor of {threshold.floor:.2f} dB"
    yield "Threshold", f"{threshold.decibels:.2f} dB, {source}"
    if threshold.floor is not None:
        yield "", "If no part of the band was ever idle, that floor is a signal: give --threshold."
    share = pattern.observed_enough / pattern.free.size
    days = "every day" if pattern.days_needed == pattern.days else f"{pattern.days_needed} or more days"
    yield "Observed", f"{share:.2%} of the band's daily slots of {grid.slot_s} s, on {days}"
    free = np.count_nonzero(pattern.free) / max(pattern.observed_enough, 1)
    yield "Free", f"{free:.2%} of those, on {count(int(pattern.free.any(axis=0).sum()), 'channel')}"


def describe_sheet(sheet: Sheet, dates: range) -> str:
    first, last = (wall_datetime(dates[end] * DAY).date() for end in (0, -1))
    return f"{count(sheet.rows, 'row')}, {sheet.seconds / 3600:,.1f} channel-hours from {first} to {last}"


def warnings(survey: Survey, pattern: Pattern, dates: range, sheet: Sheet) -> Iterator[str]:
    grid = survey.grid
    for log in survey.logs:
        yield from (f"{log.name}: {warning}" for warning in _log_warnings(log))
    if (widest := max(log.widest_bin_hz for log in survey.logs)) > grid.channel_hz * 1.001:
        yield (
            f"Bins of {widest / 1000:g} kHz are wider than a channel. A busy bin closes every channel that "
            "it touches, but a weak, narrow signal can go unseen in it: sweep with narrower bins."
        )
    if slot_s := _slot_for_slow_sweeps(survey):
        yield f"Sweeps are slower than the slot, so some slots were not observed. Try --slot {slot_s}."
    if not sheet.rows:
        return
    if pattern.days == 1:
        yield "One measured day cannot show that the pattern repeats. Measure several before leasing."
    fewer = _fewer_days(pattern)
    if fewer and pattern.idle_by_days[fewer:].sum() > 1.1 * np.count_nonzero(pattern.free):
        yield f"Some idle slots were not observed on every day. --min-days {fewer} would offer more."
    measured = {offset_at(survey.period[end], grid.zone) for end in (0, -1)}
    if any(stretch.offset not in measured for date in dates for stretch in stretches(date, grid.zone)):
        yield (
            "Clocks change between the measurements and the dates offered. The pattern follows local time, "
            "so it is wrong for a transmitter that keeps to UTC."
        )
    if sheet.rows > IMPORT_ROWS:
        yield (
            f"The sheet has {sheet.rows:,} rows, and an import takes {IMPORT_ROWS:,}. "
            "Narrow the band with --low and --high, or ask for fewer --days."
        )
    if sheet.channels > MARKET_CHANNELS:
        yield (
            f"The sheet has {sheet.channels:,} channels, and a market takes {MARKET_CHANNELS:,} by default. "
            "Narrow the band with --low and --high, or raise --channel-width."
        )


def why_nothing_is_free(pattern: Pattern) -> str:
    if pattern.free.any():
        return "A clock change skips the only free time on those dates. Choose another --start."
    if fewer := _fewer_days(pattern):
        return (
            f"No idle slot was observed on {pattern.days_needed} days. Measure the same hours each day, or "
            f"accept slots observed on fewer with --min-days {fewer}."
        )
    if not pattern.observed_enough:
        return (
            f"No slot was observed on {pattern.days_needed} days, and all that were observed were busy. "
            "Check the picture, --threshold and --min-days."
        )
    if pattern.quietest == UNREADABLE:
        return "Every slot has an unreadable level. Check the receiver's gain, or try a shorter --slot."
    return (
        f"Every observed slot reached the threshold; the quietest peaked at "
        f"{to_decibels(pattern.quietest):.2f} dB. If you know that to be noise, give a higher --threshold."
    )


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _log_warnings(log: Log) -> Iterator[str]:
    if log.tool == "soapy_power" and log.local_stamps:
        yield "its times were taken as local, but soapy_power writes them in UTC. Give --log-timezone UTC."
    if log.cut:
        yield "the last line is cut short. What it lacks is not taken as idle."
    if log.unreadable:
        yield f"{count(log.unreadable, 'unreadable level')} counted as busy."
    if (short := log.short_rows).count:
        yield f"{count(short.count, 'row')} short of levels counted as busy, from line {short.first_line:,}."
    if (other := log.other_lines).count:
        yield f"{count(other.count, 'line')} without readings passed over, from line {other.first_line:,}."


def _fewer_days(pattern: Pattern) -> int:
    """The largest --min-days that would free more slots, or 0."""
    return int(np.flatnonzero(pattern.idle_by_days[: pattern.days_needed]).max(initial=0))


def _slot_for_slow_sweeps(survey: Survey) -> int | None:
    """A slot long enough to hold a sweep, if one frequency's visits often leave slots out."""
    slot, low_hz, high_hz = survey.coverage.ranges()
    probe = (low_hz[0] + high_hz[0]) // 2
    gaps = np.diff(slot[(low_hz <= probe) & (probe <= high_hz)]) * survey.grid.slot_s
    gaps = gaps[gaps <= LONGEST_SWEEP_S]
    usual = np.quantile(gaps, 0.95, method="lower") if len(gaps) else 0
    return next(length for length in SLOT_LENGTHS if length >= usual) if usual > survey.grid.slot_s else None
