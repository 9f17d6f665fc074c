"""Importing and exporting 100,000 rows of XLSX over HTTP, beside the release.

Every bid of the first workbook wins, and its lease is a row of the export. The quickest repeat counts.
"""

import argparse
import io
import random
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xlsxwriter

from app.formats.times import format_time
from app.simulation.workload import FIRST_DAY
from benchmarks.limits import CHANNEL, bid_rows, workbook_of
from benchmarks.release import checkout
from benchmarks.serving import Served, print_table, serving


def typed_workbook(rows: int) -> bytes:
    """Bids as people type them: times are date cells, and amounts and coordinates are numbers."""
    draw = random.Random(1)
    with xlsxwriter.Workbook(file := io.BytesIO()) as workbook:
        sheet, date = workbook.add_worksheet(), workbook.add_format({"num_format": "yyyy-mm-dd hh:mm"})
        sheet.write_row(0, 0, ["ref", "kind", "value", "start", "end", "duration_s", "lat", "lon"])
        for row in range(1, rows + 1):
            start = 25_569 + FIRST_DAY / 86_400 + draw.randrange(7 * 1440) / 1440
            place = round(draw.uniform(46, 47), 5), round(draw.uniform(7, 8), 5)
            sheet.write_row(
                row, 0, [f"b{row}", draw.choice(["window", "sliced"]), draw.randrange(10**5) / 100]
            )
            sheet.write_row(row, 3, [start, start + draw.randrange(2, 5) / 24], date)
            sheet.write_row(row, 5, [60 * draw.randrange(30, 120), *place])
    return file.getvalue()


def timed(work: Callable[..., Any], *arguments: Any) -> float:
    began = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - began


def import_bids(served: Served, market: str, workbook: bytes) -> None:
    served.post("bids/import", content=workbook, params={"market": market})


def export_leases(served: Served, market: str) -> None:
    served.http.get("/v1/leases/export", params={"format": "xlsx", "market": market}).raise_for_status()


def measure(source: Path | None, workbooks: dict[str, bytes], rows: int, repeats: int) -> dict[str, float]:
    offered = [{"start": format_time(FIRST_DAY), "end": format_time(FIRST_DAY + 120 * rows)}]
    seconds = {}
    with serving(checkout=source) as served:
        served.post("bids/import?dry_run=true", content=workbook_of(bid_rows(1)))  # loads what loads late
        for name, workbook in workbooks.items():
            markets = [f"{name} {repeat}" for repeat in range(repeats)]
            for market in markets:
                served.post("markets", {"name": market})
                served.post("channels", CHANNEL | {"market": market, "availability": offered})
            seconds[name] = min(timed(import_bids, served, market, workbook) for market in markets)
        market = f"{next(iter(workbooks))} 0"
        if (winners := served.post("rounds", {"market": market})["winners"]) != rows:
            raise SystemExit(f"Only {winners} of the {rows} bids won.")
        seconds["Export of leases"] = min(timed(export_leases, served, market) for _ in range(repeats))
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--release", type=checkout, metavar="PATH", help="a checkout to compare with")
    parser.add_argument("--rows", type=int, default=100_000)
    parser.add_argument("--repeats", type=int, default=2)
    asked = parser.parse_args()
    workbooks = {
        "Import of five columns of text": workbook_of(bid_rows(asked.rows)),
        "Import of eight columns with dates and numbers": typed_workbook(asked.rows),
    }
    ours = measure(None, workbooks, asked.rows, asked.repeats)
    theirs = measure(asked.release, workbooks, asked.rows, asked.repeats) if asked.release else {}
    table = [(f"{asked.rows:,} rows of XLSX", "This code", "Release", "Ratio")]
    for name, seconds in ours.items():
        comparison = (f"{theirs[name]:.1f} s", f"{theirs[name] / seconds:.1f}x") if theirs else ("-", "-")
        table.append((name, f"{seconds:.1f} s", *comparison))
    print_table(*table)


if __name__ == "__main__":
    main()
