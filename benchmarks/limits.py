"""What input costs: ten times as much below the limits, and the worst that is refused.

Each request gets a new broker, whose address space is capped, so that its peak memory is that request's.
Linux only.
"""

import io
import json
import re
import resource
import time
import zipfile
from collections.abc import Callable, Iterable
from math import cos, sin, tau
from pathlib import Path

import psutil
import xlsxwriter

from app.formats.times import format_time
from app.simulation.workload import FIRST_DAY
from benchmarks.serving import print_table, serving

CAP_BYTES = 2**30  # beyond what the idle broker has mapped
CHANNEL = {"name": "a", "low_hz": 1, "high_hz": 2}


def spans(count: int) -> list[dict[str, str]]:
    return [
        {"start": format_time(FIRST_DAY + 120 * n), "end": format_time(FIRST_DAY + 120 * n + 60)}
        for n in range(count)
    ]


def bid_rows(count: int) -> list[dict[str, str]]:
    return [
        {"ref": f"b{n}", "kind": "fixed", "value": f"{n}.25", **span} for n, span in enumerate(spans(count))
    ]


def csv_of(rows: list[dict[str, str]]) -> bytes:
    return "\n".join([",".join(rows[0]), *(",".join(row.values()) for row in rows)]).encode()


def workbook_of(rows: list[dict[str, str]]) -> bytes:
    with xlsxwriter.Workbook(file := io.BytesIO()) as workbook:
        sheet = workbook.add_worksheet()
        for number, cells in enumerate([rows[0], *(row.values() for row in rows)]):
            sheet.write_row(number, 0, cells)
    return file.getvalue()


def with_area(points: int) -> bytes:
    ring = [[cos(tau * n / points), sin(tau * n / points)] for n in range(points - 1)]
    return json.dumps(CHANNEL | {"area": {"type": "Polygon", "coordinates": [[*ring, ring[0]]]}}).encode()


def zip_bomb() -> bytes:
    source, file = zipfile.ZipFile(io.BytesIO(workbook_of(bid_rows(1)))), io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as bomb:
        for name in source.namelist():
            with bomb.open(name, "w") as part:
                part.writelines([source.read(name), *[b" " * 2**20] * (1500 if "sheet1" in name else 0)])
    return file.getvalue()


GROWING: dict[str, tuple[str, int, Callable[[int], bytes]]] = {
    "Batch of bids": ("bids/batch", 100_000, lambda n: json.dumps({"bids": bid_rows(n)}).encode()),
    "CSV of bids": ("bids/import", 100_000, lambda n: csv_of(bid_rows(n))),
    "Workbook of bids": ("bids/import", 100_000, lambda n: workbook_of(bid_rows(n))),
    "Intervals": ("channels", 100_000, lambda n: json.dumps(CHANNEL | {"availability": spans(n)}).encode()),
    "Polygon points": ("channels", 50_000, with_area),
}
REFUSED: dict[str, tuple[str, Callable[[], bytes | Iterable[bytes]]]] = {
    "200 MB in chunks": ("bids/batch", lambda: (b" " * 2**20 for _ in range(200))),
    "20 million empty objects": ("bids/batch", lambda: b'{"bids":[' + b"{}," * 20_000_000 + b"{}]}"),
    "1.4 million empty objects": ("bids/batch", lambda: b'{"bids":[' + b"{}," * 1_400_000 + b"{}]}"),
    "2.5 million unknown fields": (
        "bids/batch",
        lambda: json.dumps({"bids": [dict.fromkeys(map(str, range(25)))] * 10**5}).encode(),
    ),
    "A million levels deep": ("bids", lambda: b"[" * 10**6 + b"]" * 10**6),
    "A 60 MB label": ("bids", lambda: b'{"ref":"' + b"x" * 60_000_000 + b'"}'),
    "A 60 MB number": ("bids", lambda: b'{"value":0.' + b"1" * 60_000_000 + b"}"),
    "Half a million polygon points": ("channels", lambda: with_area(500_000)),
    "A workbook that unpacks to 1.5 GB": ("bids/import", zip_bomb),
    "Three million rows": ("bids/import", lambda: b"kind,value,start,end\n" + b"fixed,1,2,3\n" * 3_000_000),
}


def cost(path: str, body: bytes | Iterable[bytes]) -> tuple[int, float, float]:
    """The status, the seconds, and the megabytes by which the broker's peak memory grew."""
    with serving("--workers", "0") as served:
        served.post("bids/import?dry_run=true", content=workbook_of(bid_rows(1)))  # loads what loads late
        process = psutil.Process(served.pid)
        process.rlimit(resource.RLIMIT_AS, (process.memory_info().vms + CAP_BYTES,) * 2)
        idle, began = process.memory_info().rss, time.perf_counter()
        reply = served.http.post(
            f"/v1/{path}", content=body, headers={"Content-Type": "application/json"}, timeout=60
        )
        seconds = time.perf_counter() - began
        peak_kib = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{served.pid}/status").read_text())[1])
    return reply.status_code, seconds, (peak_kib * 1024 - idle) / 1e6


def main() -> None:
    rows = [("Input", "Size", "Status", "Time", "Memory", "Against a tenth of the size")]
    for name, (path, size, make) in GROWING.items():
        (_, small_s, small_mb), (status, seconds, mb) = cost(path, make(size // 10)), cost(path, make(size))
        ratios = f"{seconds / small_s:.1f}x time, {mb / small_mb:.1f}x memory"
        rows.append((name, f"{size:,}", status, f"{seconds:.2f} s", f"{mb:.0f} MB", ratios))
    print_table(*rows)
    costs = {name: cost(path, make()) for name, (path, make) in REFUSED.items()}
    refusals = (
        (name, status, f"{seconds:.2f} s", f"{mb:.0f} MB") for name, (status, seconds, mb) in costs.items()
    )
    print_table(("Input", "Status", "Time", "Memory"), *refusals)


if __name__ == "__main__":
    main()
