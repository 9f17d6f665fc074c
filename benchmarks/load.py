"""Bidding under load, on loopback, for a fixed time. The client shares the machine with the broker."""

import argparse
import asyncio
import json
import os
import socket
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from statistics import median, quantiles
from typing import Any, NamedTuple

import httpx
import psycopg

from app.engine.solve import warm_up
from app.simulation.workload import Workload
from benchmarks.serving import Served, print_table, serving

_JSON = {"Content-Type": "application/json"}


class Answer(NamedTuple):
    status: int
    seconds: float
    body: bytes


def send_bids(port: int, key: str, bids: list[Any], connections: int, seconds: float) -> list[Answer]:
    """Raw sockets: an HTTP library would cost more than the server does."""
    head = (
        f"POST /v1/bids HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {key}\r\nContent-Type: application/json"
    )
    requests = cycle(
        f"{head}\r\nContent-Length: {len(body)}\r\n\r\n{body}".encode() for body in map(json.dumps, bids)
    )
    answers, deadline = [], time.perf_counter() + seconds

    async def one_connection() -> None:
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        while (began := time.perf_counter()) < deadline:
            writer.write(next(requests))
            headers = await reader.readuntil(b"\r\n\r\n")
            body = await reader.readexactly(int(headers.split(b"content-length:")[1].split(b"\r")[0]))
            answers.append(Answer(int(headers[9:12]), time.perf_counter() - began, body))
        writer.close()

    async def all_connections() -> None:
        await asyncio.gather(*(one_connection() for _ in range(connections)))

    asyncio.run(all_connections())
    return answers


def beside_bare_route(served: Served, bids: list[Any]) -> None:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        bare_port = probe.getsockname()[1]
    command = [
        sys.executable,
        "-m",
        "uvicorn",
        "benchmarks.bare:app",
        f"--port={bare_port}",
        "--log-level=error",
    ]
    rates: dict[int, list[float]] = {bare_port: [], served.http.base_url.port: []}
    with subprocess.Popen(command, env=os.environ | {"DATABASE_URL": served.database_url}) as bare:
        try:
            transport = httpx.HTTPTransport(retries=8)
            httpx.Client(transport=transport, trust_env=False).get(f"http://127.0.0.1:{bare_port}/")
            for port in [*rates] * 3:
                answers = send_bids(port, served.key, bids, connections=32, seconds=5)
                rates[port].append(sum(answer.status == 201 for answer in answers) / 5)
        finally:
            bare.terminate()
    bare_rate, rate = map(median, rates.values())
    print_table(
        ("32 connections", "Requests a second"),
        ("Bare route", f"{bare_rate:,.0f}"),
        ("`POST /v1/bids`", f"{rate:,.0f} ({rate / bare_rate:.0%})"),
    )


def batches(served: Served, bids: list[Any]) -> None:
    rows = [("Batch", "Bids a second")]
    for size in (1000, 10_000, 100_000):
        bodies = [json.dumps({"bids": bids[at : at + size]}) for at in range(0, len(bids), size)]
        rates = []
        for _ in range(3):
            began = time.perf_counter()
            stored = sum(served.post("bids/batch", content=body, headers=_JSON)["created"] for body in bodies)
            rates.append(stored / (time.perf_counter() - began))
        rows.append((f"{size:,}", f"{median(rates):,.0f}"))
    print_table(*rows)


def with_rounds(served: Served, bids: list[Any], seconds: float) -> None:
    rounds: Counter[str] = Counter()
    with ThreadPoolExecutor() as pool:
        sending = pool.submit(send_bids, served.http.base_url.port, served.key, bids, 200, seconds)
        while not sending.done():
            rounds[served.post("rounds", {"market": bids[0]["market"]})["status"]] += 1
            time.sleep(2)
    answers = sending.result()
    acknowledged = {json.loads(answer.body)["id"] for answer in answers if answer.status == 201}
    with psycopg.connect(served.database_url) as db:
        missing = acknowledged - {row[0] for row in db.execute("SELECT id::text FROM bids")}
    percentiles = quantiles((answer.seconds * 1000 for answer in answers), n=100)
    print_table(
        (f"200 connections for {seconds:.0f} s, with rounds", ""),
        ("Replies by status", dict(Counter(answer.status for answer in answers))),
        ("Rounds", dict(rounds)),
        ("Acknowledged bids not in the database", len(missing)),
        ("p50, p99", f"{percentiles[49]:.0f} ms, {percentiles[98]:.0f} ms"),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="length of the run with rounds")
    seconds = parser.parse_args().seconds
    warm_up()
    with serving() as served:
        bids = served.open_market("quiet", Workload(100_000, radius_m=500))
        beside_bare_route(served, bids[:1000])
        batches(served, bids)
        if seconds:
            with_rounds(served, served.open_market("busy", Workload(50_000, channels=50, days=7)), seconds)


if __name__ == "__main__":
    main()
