"""Sweep logs with a known daily pattern, laid out as each tool writes them.

    write_log(path)  # five days from 2031-03-03, 88 to 89 MHz

With the default flags of `sweeps`, the free hours of each channel are then exactly FREE_HOURS.
"""

import gzip
import itertools
import random
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

TOOLS = ("rtl_power", "hackrf_sweep", "soapy_power")
FIRST_DAY = date(2031, 3, 3)
NOISE_DB, SIGNAL_DB = -60, -25
LOW_HZ, CHANNEL_HZ = 88_000_000, 200_000

# By channel, from LOW_HZ up. The last is also busy from 12 to 13 on the second day alone.
BUSY_HOURS = [[(0, 24)], [(6, 22)], [(8, 12), (18, 23)], [], [(0, 5)]]
FREE_HOURS = {
    "88.2-88.4 MHz": [(0, 6), (22, 24)],
    "88.4-88.6 MHz": [(0, 8), (12, 18), (23, 24)],
    "88.6-88.8 MHz": [(0, 24)],
    "88.8-89 MHz": [(5, 12), (13, 24)],
}


def is_busy(channel, day, hour):
    once = [(12, 13)] if (channel, day) == (4, 1) else []
    return any(start <= hour < end for start, end in BUSY_HOURS[channel] + once)


def row(tool, stamp, low_hz, bin_hz, levels):
    high_hz = low_hz + bin_hz * len(levels)
    if tool == "soapy_power":
        fields = [f"{stamp:%Y-%m-%d, %H:%M:%S}", float(low_hz), float(high_hz), float(bin_hz), 1600]
        fields += [round(level, 5) for level in levels]
    else:
        clock = f"{stamp:%Y-%m-%d, %H:%M:%S}" + (f".{stamp:%f}" if tool == "hackrf_sweep" else "")
        repeated = levels[-1:] if tool == "rtl_power" else []
        fields = [clock, low_hz, high_hz, f"{bin_hz:.2f}", 20, *(f"{dB:.2f}" for dB in levels + repeated)]
    return ", ".join(map(str, fields)) + "\n"


def rtl_power_sweep(low_hz, high_hz, most_bin_hz, crop, level_at):
    """One sweep of `rtl_power -f low:high:bin -c crop`, over more than 1 MHz, at 09:00 on the first day.

    Its hops are equal and as few as 2.8 MHz of samples allow. `level_at` gives the level of a bin's range.
    """
    hops = next(n for n in itertools.count(1) if int((high_hz - low_hz) // n / (1 - crop)) <= 2_800_000)
    hop_hz = (high_hz - low_hz) // hops
    rate = int(hop_hz / (1 - crop))
    bins = next(2**n for n in itertools.count(1) if rate / 2**n <= most_bin_hz)
    half_hz, dropped, bin_hz = rate * int(bins * (1 - crop)) // (2 * bins), int(bins * crop / 2), rate / bins
    lines = []
    for centre in range(low_hz + hop_hz // 2, low_hz + hops * hop_hz, hop_hz):
        edges = [centre + (n - bins / 2) * bin_hz for n in range(dropped, bins - dropped + 1)]
        levels = [f"{level_at(*ends):.2f}" for ends in itertools.pairwise(edges)]
        head = f"{FIRST_DAY}, 09:00:00, {centre - half_hz}, {centre + half_hz}, {bin_hz:.2f}, 1"
        lines.append(", ".join([head, *levels, levels[-1]]) + "\n")
    return "".join(lines)


def sweep_log(tool="rtl_power", *, days=5, first_day=FIRST_DAY, timezone="UTC", seed=0, every_s=75):
    """A sweep ends in the last second of each period. Its four hops do not align with the channels."""
    noise, zone, bin_hz = random.Random(seed), ZoneInfo(timezone), 50_000
    start, end = (
        int(datetime.combine(first_day + timedelta(days=after), time(), zone).timestamp())
        for after in (0, days)
    )
    lines = []
    for utc in range(start + every_s - 1, end, every_s):
        for turn, hop in enumerate((0, 2, 1, 3) if tool == "hackrf_sweep" else range(4)):
            early = {"rtl_power": 0, "hackrf_sweep": -0.0125 * turn, "soapy_power": 3 - turn}[tool]
            stamp = datetime.fromtimestamp(utc - early, zone)
            day = (stamp.date() - first_day).days
            levels = [
                (SIGNAL_DB if is_busy(place * bin_hz // CHANNEL_HZ, day, stamp.hour) else NOISE_DB)
                + noise.uniform(-1.5, 1.5)
                for place in range(5 * hop, 5 * hop + 5)
            ]
            lines.append(row(tool, stamp, LOW_HZ + 5 * hop * bin_hz, bin_hz, levels))
    return "".join(lines)


def write_log(path, tool="rtl_power", **options):
    """Gzipped if the name ends in .gz."""
    content = sweep_log(tool, **options).encode()
    path.write_bytes(gzip.compress(content, 1, mtime=0) if path.suffix == ".gz" else content)
    return path
