"""Peak memory and rate of `spectrum-broker sweeps` on generated logs, as a Markdown table.

python benchmarks/sweeps.py [MEGABYTES]
"""

import gzip
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import count, repeat
from pathlib import Path

START = datetime(2031, 3, 3, tzinfo=UTC)


def sweeps(hops: int, hop_hz: int, bins: int, every_s: int, *, last_bin_twice: bool) -> Iterator[bytes]:
    """Sweep after sweep. Three hops in four are always busy, and the rest are busy from 06:00 to 22:00."""
    noise = random.Random(0)

    def sweep(daytime: bool) -> bytes:
        rows = []
        for hop in range(hops):
            level = -30 if daytime or hop % 4 else -70
            levels = [f"{level + noise.uniform(-2, 2):.2f}" for _ in range(bins)]
            levels += levels[-1:] * last_bin_twice
            low = 24_000_000 + hop * hop_hz
            rows.append(f"@, {low}, {low + hop_hz}, {hop_hz / bins:.2f}, 20, {', '.join(levels)}\n")
        return "".join(rows).encode()

    night, day = sweep(daytime=False), sweep(daytime=True)
    for number in count(1):
        stamp = START + timedelta(seconds=number * every_s - 1)
        yield (day if 6 <= stamp.hour < 22 else night).replace(b"@", f"{stamp:%Y-%m-%d, %X}".encode())


def measure(name: str, pieces: Iterator[bytes], size: int, *, status: int = 0, packed: bool = False) -> str:
    with tempfile.TemporaryDirectory() as folder:
        log, written = Path(folder, "log"), 0
        with gzip.open(log, "wb", 1) if packed else log.open("wb") as file:
            while written < size:
                written += file.write(next(pieces))
        command = [sys.executable, "-m", "app.cli", "sweeps", str(log), "--out", f"{folder}/sheet.csv"]
        with Path(folder, "messages").open("w+") as messages:
            started = time.perf_counter()
            process = subprocess.Popen([*command, "--min-days", "1"], stdout=messages, stderr=messages)
            _, ending, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            process.returncode = os.waitstatus_to_exitcode(ending)
            if process.returncode != status:
                messages.seek(0)
                sys.exit(f"{name}: exit status {process.returncode}\n{messages.read()}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    rate = "refused" if status else f"{written / 1e6 / seconds:.0f}"
    cpu = usage.ru_utime + usage.ru_stime
    return f"| {name} | {written / 1e6:,.0f} | {peak / 1e6:.0f} | {seconds:.1f} | {cpu:.1f} | {rate} |"


def main() -> None:
    size = int(sys.argv[1] if len(sys.argv) > 1 else 1000) * 10**6
    print("| Log | Text, MB | Peak memory, MB | Seconds | CPU seconds | MB a second |")
    print("|---|--:|--:|--:|--:|--:|")
    narrow = sweeps(18, 2_400_000, 256, 15, last_bin_twice=True)
    print(measure("rtl_power, 43 MHz every 15 s, gzipped", narrow, size, packed=True), flush=True)
    wide = sweeps(1200, 5_000_000, 5, 75, last_bin_twice=False)
    print(measure("hackrf_sweep, 6 GHz every 75 s", wide, size), flush=True)
    print(measure("One endless line", repeat(b"-70.00, " * 125_000), size, status=2))


if __name__ == "__main__":
    main()
