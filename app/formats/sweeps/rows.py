"""One row of a log: `date, time, low_hz, high_hz, step_hz, samples, dB, dB, ...`."""

import re
from functools import lru_cache
from typing import NamedTuple

LAYOUT = "2031-03-03, 09:00:00, low_hz, high_hz, step_hz, samples, dB, dB, ..."
MAX_HZ = 10**12
MAX_BINS = 2**19
MAX_BIN_HZ = 10**8

# Groups: date, time to the second, the three frequencies, levels.
ROW = re.compile(
    r" *(\d{4}-\d\d-\d\d) *, *(\d\d?:\d\d:\d\d)(?:\.\d+)? *,"
    r"((?:[ \d.eE+]{1,40},){3}) *\d+(?:\.0+)? *,([^;\t\"]*)\Z",
    re.ASCII,
)
# A line that fails ROW but matches this may have held a signal, so it cannot be passed over.
_DATA = re.compile(r"^\W{0,9}\d+[-/.]\d+[-/.]\d+|\d, *-?\d+(?:\.\d+)? *,|, *-\d|\d\d:\d\d:\d\d *,")
_DECORATION = str.maketrans({'"': None, "\ufeff": None, "\x1a": None, "\xa0": " ", "\u2212": "-"})


class Hop(NamedTuple):
    """Where a row's levels lie in frequency."""

    low_hz: float
    bin_hz: float
    bins: int
    overhang: float  # bins that a cropped row holds beyond each end of its stated range
    values: int  # 0 if the row is short of levels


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
    if not re.match(r"\d{4}-\d\d-\d\d", day):
        return f"it starts with {day[:30]!r}, not with a date written as 2031-03-03"
    return f"it starts {line[:70]!r}, but a row is `{LAYOUT}`"


@lru_cache(maxsize=2**14)
def read_hop(frequencies: str, values: int) -> Hop:
    try:
        low, high, step = map(float, frequencies.split(",")[:3])
    except ValueError:
        raise ValueError("its low_hz, high_hz and step_hz must be numbers") from None
    span = high - low
    if not (span >= 1 and high <= MAX_HZ and 0 < step <= min(MAX_BIN_HZ, 1.5 * span)):
        raise ValueError(f"{low:,.0f} to {high:,.0f} Hz in steps of {step:,.2f} Hz is not a hop of a sweep")
    if span / step > MAX_BINS:
        raise ValueError(f"it has more than {MAX_BINS:,} bins")
    bins = round(span / step)
    # The step is printed to 0.01 Hz, which leaves the number of very narrow bins in doubt.
    doubt = bins * min(0.005 / step, 0.01)
    if doubt >= 0.5 and abs(values - bins) <= doubt + 3:
        bins = values - 1
    if values < bins:
        return Hop(low, span, 1, 0, 0)
    # rtl_power prints its last bin twice, and cropping leaves up to one more at each end.
    if values > bins + 3:
        raise ValueError(f"it has {values:,} levels for {bins:,} bins")
    return Hop(low, span / bins, bins, max(values - bins - 1, 0) / 2, values)


def tool_of(frequencies: str, hop: Hop) -> str:
    if hop.values > hop.bins:
        return "rtl_power"
    return "soapy_power" if "." in frequencies.partition(",")[0] else "hackrf_sweep"
