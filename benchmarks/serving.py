"""A throwaway broker on loopback, for the benchmarks that go through HTTP."""

import json
import os
import secrets
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import httpx

from app.formats.scenario import write_scenario
from app.simulation.workload import Workload, generate


class Served(NamedTuple):
    http: httpx.Client
    key: str
    database_url: str
    pid: int

    def post(self, path: str, body: Any = None, **options: Any) -> Any:
        reply = self.http.post(f"/v1/{path}", json=body, **options)
        if not reply.is_success:
            raise RuntimeError(reply.text[:500])
        return reply.json()

    def open_market(self, name: str, workload: Workload, seed: int = 1) -> list[dict[str, Any]]:
        """Create the workload's market and channels, and return its bids, not yet placed."""
        scenario = json.loads(write_scenario(generate(workload, seed)))
        self.post("markets", {"name": name, **scenario["market"]})
        for channel in scenario["channels"]:
            self.post("channels", channel | {"market": name})
        return [bid | {"market": name} for bid in scenario["bids"]]


@contextmanager
def serving(*flags: str, checkout: Path | None = None) -> Iterator[Served]:
    """With a `checkout`, such as the release's, the broker is that one and not this."""
    key = secrets.token_urlsafe()
    environment = {name: value for name, value in os.environ.items() if name != "DATABASE_URL"}
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as log:
        command = [sys.executable, "-m", "app.cli", "serve", "--port", "0", "--data-dir", folder, *flags]
        environment |= {"BROKER_OPERATOR_KEY": key, "BROKER_PRECOMPILE": "false"}
        if checkout:
            environment["PYTHONPATH"] = str(checkout)
        with subprocess.Popen(
            command, cwd=checkout, env=environment, stdout=subprocess.PIPE, stderr=log, text=True
        ) as serve:
            try:
                address = serve.stdout.readline().split()[-1]
                headers = {"Authorization": f"Bearer {key}", "Prefer": "wait=600"}
                with httpx.Client(base_url=address, headers=headers, timeout=900, trust_env=False) as http:
                    yield Served(http, key, (Path(folder) / "postgres.url").read_text().strip(), serve.pid)
            finally:
                serve.terminate()


def print_table(*rows: tuple[object, ...]) -> None:
    for row in (rows[0], ("---",) * len(rows[0]), *rows[1:]):
        print(f"| {' | '.join(map(str, row))} |")
    print()
