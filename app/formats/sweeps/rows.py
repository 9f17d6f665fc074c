"""One row of a log: `date, time, low_hz, high_hz, step_hz, samples, dB, dB, ...`."""

import re
from functools import lru_cache
from typing import NamedTuple

LAYOUT = "2031-03-03, 09:00:00, low_hz, high_hz, step_hz, samples, dB, dB, ..."
MAX_HZ = 10**12
MAX_BINS = 2**19
MAX_BIN_HZ = 10**8

_AFTER_STAMP = r"((?:[ \d.eE+-]{1,40},){3}) *\d+(?:\.0+)? *,([^;\t\"]*)\Z"
# Groups: date, time to the second, the three frequencies, levels.
_ROW = re.compile(rf" *(\d{{4}}-\d\d-\d\d) *, *(\d\d?:\d\d:\d\d)(?:\.\d+)? *,{_AFTER_STAMP}", re.ASCII)
# With -E, a fork of rtl_power writes epoch seconds in place of the date, and its device in place of the time.
_EPOCH_ROW = re.compile(rf" *(\d{{10}}) *,([^,]{{0,80}}),{_AFTER_STAMP}", re.ASCII)
# A line that is no row but matches this may have held a signal, so it cannot be passed over.
_DATA = re.compile(r"^\W{0,9}\d+[-/.]\d+[-/.]\d+|\d, *-?\d+(?:\.\d+)? *,|, *-\d|\d\d:\d\d:\d\d *,")
_TWO_PLACES = re.compile(r"\.\d\d *,\Z")
_DECORATION = str.maketrans({'"': None, "\ufeff": None, "\x1a": None, "\xa0": " ", "\u2212": "-"})


class Hop(NamedTuple):
    """Where a row's levels lie in frequency."""

    low_hz: float
    bin_hz: float
    bins: int
    overhang: float  # bins that a cropped row holds beyond each end of its stated range
    values: int  # 0 if the row is short of levels


def match_row(line: str) -> re.Match[str] | None:
    return _ROW.match(line) or _EPOCH_ROW.match(line)


def tidy(line: str) -> str:
    """Undo what a spreadsheet or an editor does to a row."""
    line = line.translate(_DECORATION).strip()
    for separator in ";\t":
        if line.count(separator) >= 6:
            line = line.replace(f",{separator}", separator).replace(",", ".").replace(separator, ",")
    return line.replace(";", "?").replace("\t", " ").lstrip(", \0")  # a power cut leaves NULs


def holds_data(line: str) -> bool:
    """False for a title, a header, a comment or a tool's own messages."""
    return not line.startswith("#") and _DATA.search(line) is not None


def fault_of(line: str) -> str:
    """Why a line that holds data is not a row."""
    day = line.partition(",")[0]
    if not re.match(r"\d{4}-\d\d-\d\d|\d{10}\Z", day):
        return f"it starts with {day[:30]!r}, not with a date written as 2031-03-03"
    return f"it starts {line[:70]!r}, but a row is `{LAYOUT}`"


@lru_cache(maxsize=2**14)
def read_hop(frequencies: str, values: int) -> Hop:
    try:
        low, high, step = map(float, frequencies.split(",")[:3])
    except ValueError:
        raise ValueError("its low_hz, high_hz and step_hz must be numbers") from None
    span = high - low
    if not (span >= 1 and low >= -MAX_HZ and high <= MAX_HZ and 0 < step <= min(MAX_BIN_HZ, 1.5 * span)):
        raise ValueError(f"{low:,.0f} to {high:,.0f} Hz in steps of {step:,.2f} Hz is not a hop of a sweep")
    if span / step > MAX_BINS:
        raise ValueError(f"it has more than {MAX_BINS:,} bins")
    bins = round(span / step)
    printed_in_full = not _TWO_PLACES.search(frequencies) and abs(values * step - span) < step / 1000
    if not printed_in_full:
        bins = _count_narrow_bins(span, step, values - 1) or bins
    if values < bins:
        return Hop(low, span, 1, 0, 0)
    # rtl_power prints its last bin twice, and cropping leaves up to one more at each end.
    if values > bins + 3:
        raise ValueError(f"it has {values:,} levels for {bins:,} bins")
    return Hop(low, span / bins, bins, max(values - bins - 1, 0) / 2, values)


def _count_narrow_bins(span: float, step: float, distinct: int) -> int | None:
    """How many of rtl_power's `distinct` bins lie in a row's range, if its rounded step leaves that in doubt.

    The step is printed to 0.01 Hz, and each end of the range to 1 Hz. Uncropped, the bins are a power of two
    and fill the range. Cropped, up to two more are printed than the range holds, and they cover the gap of
    less than a bin that the ranges of two hops leave between them.
    """
    slack_hz = distinct * min(0.005, step / 100) + 2
    if slack_hz < step / 2 or distinct < 3:
        return None
    beyond = (0, 1, 2) if distinct.bit_count() == 1 else (1, 2, 0)
    return next((distinct - n for n in beyond if abs((distinct - n) * step - span) <= slack_hz), None)


def tool_of(frequencies: str, hop: Hop) -> str:
    low, _, step, _ = frequencies.split(",")
    if hop.values > hop.bins or "." not in step:  # its fork has whole steps, and repeats no bin
        return "rtl_power"
    return "soapy_power" if "." in low else "hackrf_sweep"
