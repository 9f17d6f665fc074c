"""What a proxy's heartbeats cost, alone and in arrays, over mutual TLS.

Every radio has a lease of its own, and every heartbeat that is timed lengthens that lease's permission, so
each item pays for a lock and a write. The target is that 100 in a request cost at most ten times one.
"""

import argparse
import hashlib
import socket
import ssl
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

import httpx
import psycopg
import trustme

from app.formats.times import format_time, parse_time
from benchmarks.serving import Served, print_table, serving

LOW_HZ, HIGH_HZ = 3_550_000_000, 3_560_000_000
SIZES = (1, 10, 100, 1000)
PASSES = 15
Item = dict[str, Any]

# The radios are written straight into the table, since enrolling is not what is measured.
ENROL = """
INSERT INTO devices (id, account_id, market_id, fcc_id, serial, user_id, certificate_sha256, created_at)
SELECT gen_random_uuid(), accounts.id, markets.id, 'FCC', n::text, 'proxy', %s, 0
FROM generate_series(0, %s - 1) AS n, accounts, markets WHERE markets.name = 'radios'
"""


@contextmanager
def serving_radios() -> Iterator[tuple[Served, httpx.Client, str]]:
    """A broker, a proxy's connection to it, and the fingerprint of the proxy's certificate."""
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    proxy = authority.issue_cert("proxy")
    authority.configure_trust(context)
    proxy.configure_cert(context)
    der = ssl.PEM_cert_to_DER_cert(proxy.cert_chain_pems[0].bytes().decode())
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        server, ca = Path(folder, "server.pem"), Path(folder, "ca.pem")
        authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(server)
        authority.cert_pem.write_to_path(ca)
        flags = f"--sas-port={port}", f"--sas-cert={server}", f"--sas-key={server}", f"--sas-client-ca={ca}"
        address = f"https://127.0.0.1:{port}/v1.2/"
        with (
            serving(*flags) as served,
            httpx.Client(base_url=address, verify=context, timeout=120, trust_env=False) as http,
        ):
            yield served, http, hashlib.sha256(der).hexdigest()


def place(number: int) -> tuple[float, float]:
    return 45 + number // 300 / 100, 5 + number % 300 / 100


def lease_to_each(served: Served, radios: int) -> None:
    now = int(time.time())
    window = {"start": format_time(now), "end": format_time(now + 7200)}
    served.post("markets", {"name": "radios", "interference_radius_m": 100})
    channel = {"name": "only", "low_hz": LOW_HZ, "high_hz": HIGH_HZ, "availability": [window]}
    served.post("channels", channel | {"market": "radios"})
    bid = {"market": "radios", "kind": "window", "value": 1, "duration_s": 3600, **window}
    places = map(place, range(radios))
    served.post("bids/batch", {"bids": [bid | {"location": {"lat": lat, "lon": lon}} for lat, lon in places]})
    served.post("rounds", {"market": "radios"})
    (lease,) = served.http.get("/v1/leases", params={"limit": 1}).json()["items"]
    time.sleep(max(0, parse_time(lease["slots"][0]["start"]) - time.time()))


def ask(http: httpx.Client, method: str, items: list[Item]) -> tuple[list[Item], float]:
    """The answers, which must all be successes, and the seconds that they took."""
    request = http.build_request("POST", method, json={f"{method}Request": items})
    began = time.perf_counter()
    reply = http.send(request)
    elapsed_s = time.perf_counter() - began
    answers = reply.raise_for_status().json()[f"{method}Response"]
    if refused := [answer for answer in answers if answer["response"]["responseCode"]]:
        raise RuntimeError(refused[0])
    return answers, elapsed_s


def ask_all(http: httpx.Client, method: str, items: list[Item]) -> tuple[list[Item], float]:
    parts = [ask(http, method, items[first : first + 1000]) for first in range(0, len(items), 1000)]
    return [answer for answers, _ in parts for answer in answers], sum(seconds for _, seconds in parts)


def registration(number: int) -> Item:
    lat, lon = place(number)
    installation = {"latitude": lat, "longitude": lon, "height": 6, "heightType": "AGL"}
    return {
        "userId": "proxy",
        "fccId": "FCC",
        "cbsdSerialNumber": str(number),
        "cbsdCategory": "A",
        "airInterface": {"radioTechnology": "NR"},
        "measCapability": [],
        "installationParam": installation | {"indoorDeployment": True},
    }


def time_sizes(http: httpx.Client, beats: list[Item]) -> dict[int, float]:
    """The median seconds for each size. The sizes take turns, so that a busy moment falls on all alike."""
    samples: dict[int, list[float]] = {size: [] for size in SIZES}
    for _ in range(PASSES):
        time.sleep(1)  # A permission grows once a second, and one that does not is not written.
        first = 0
        for size in (1000, *(1, 1, 10, 100) * 5):
            samples[size].append(ask(http, "heartbeat", beats[first : first + size])[1])
            first += size
    return {size: median(seconds) for size, seconds in samples.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--radios", type=int, default=20_000, help="at least 2,000")
    radios = max(2000, parser.parse_args().radios)
    with serving_radios() as (served, http, fingerprint):
        lease_to_each(served, radios)
        with psycopg.connect(served.database_url) as db:
            db.execute(ENROL, (fingerprint, radios))
        registered, register_s = ask_all(http, "registration", list(map(registration, range(radios))))
        edges = {"lowFrequency": LOW_HZ, "highFrequency": HIGH_HZ}
        wish = {"operationParam": {"maxEirp": 10, "operationFrequencyRange": edges}}
        granted, grant_s = ask_all(http, "grant", [wish | {"cbsdId": one["cbsdId"]} for one in registered])
        beats = [
            {"cbsdId": one["cbsdId"], "grantId": one["grantId"], "operationState": "GRANTED"}
            for one in granted
        ]
        _, first_s = ask_all(http, "heartbeat", beats)
        beats = [beat | {"operationState": "AUTHORIZED"} for beat in beats]
        costs = time_sizes(http, beats)
        time.sleep(1)
        _, renew_s = ask_all(http, "heartbeat", beats)
    print_table(
        ("Heartbeats in a request", "Median, ms", "Times one"),
        *((f"{size:,}", f"{cost * 1000:.1f}", f"{cost / costs[1]:.1f}") for size, cost in costs.items()),
    )
    totals = {"Register": register_s, "Grant": grant_s, "First heartbeat": first_s, "Heartbeat": renew_s}
    print_table(
        (f"{radios:,} radios, 1,000 a request, one connection", "Seconds", "Radios a minute"),
        *((name, f"{total_s:.2f}", f"{radios * 60 / total_s:,.0f}") for name, total_s in totals.items()),
    )


if __name__ == "__main__":
    main()
