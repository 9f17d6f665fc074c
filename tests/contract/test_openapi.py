"""The published contract, as outside tools see it."""

import importlib
import json
import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from app.api.application import create_app
from tests.support.cases import ROOT
from tests.support.client import FAR_DAY_H
from tests.support.keys import with_key
from tests.support.processes import KEY

DOCUMENT = ROOT / "docs" / "openapi.json"
TOOLS = Path(sys.executable).parent


def test_the_committed_document_is_the_one_served():
    assert json.loads(DOCUMENT.read_text()) == create_app().openapi(), (
        "run `make openapi`, and review the change"
    )


@pytest.mark.slow
def test_a_generated_client_places_a_bid_and_runs_a_round(processes, url, tmp_path, monkeypatch):
    config = tmp_path / "config.json"
    config.write_text('{"post_hooks": []}')
    generate = [
        TOOLS / "openapi-python-client",
        "generate",
        "--meta=none",
        "--fail-on-warning",
        f"--config={config}",
    ]
    subprocess.run([*generate, f"--path={DOCUMENT}", f"--output-path={tmp_path / 'generated'}"], check=True)
    monkeypatch.syspath_prepend(tmp_path)
    models = importlib.import_module("generated.models")
    serve = processes.serve(DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY)

    with importlib.import_module("generated").AuthenticatedClient(
        serve.address, token=KEY, httpx_args={"trust_env": False}
    ) as client:

        def call(operation, **arguments):
            return importlib.import_module(f"generated.api.{operation}").sync(client=client, **arguments)

        start = datetime(2090, 1, 1, tzinfo=UTC)
        hour = {"start": start, "end": start + timedelta(hours=1)}
        channel = models.NewChannel(
            name="a", low_hz=3_550_000_000, high_hz=3_560_000_000, availability=[models.IntervalInput(**hour)]
        )
        call("channels.create_channel", body=channel)
        bid = call("bids.place_bid", body=models.NewBid(kind=models.Kind.FIXED, value="12.5", **hour))
        done = call("rounds.run_round", body=models.NewRound())
        (lease,) = call("leases.list_leases", bid_id=bid.id).items
        refusal = call("bids.get_bid", id="unknown")
    assert (done.welfare, lease.slots[0].start, refusal.code) == ("12.5", start, "bid_not_found")


@pytest.mark.slow
def test_generated_requests_get_no_5xx_and_no_reply_outside_its_schema(processes, url, tmp_path):
    serve = processes.serve(DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY, BROKER_MAX_SOLVER_S="1")
    operator, hours = serve.operator, (FAR_DAY_H, FAR_DAY_H + 1)
    ids = {
        "channels": operator.channel(hours)["id"],
        "accounts": operator.new_user("secondary").get("me")["id"],
    }
    operator.bid(5, *hours)
    done = operator.round()
    ids |= {
        "rounds": done["id"],
        "leases": done["awards"][0]["lease_id"],
        "bids": operator.bid(5, *hours)["id"],
        "keys": with_key(operator, "read").key_id,
    }
    # Real ids, so that requests get past 404; and never the id of the key that the run depends on.
    config = '[parameters]\nPrefer = "wait=0"\n' + "".join(
        f'[[operations]]\ninclude-path-regex = "^/v1/{name}/[{{]id"\n'
        f'parameters = {{ "path.id" = "{value}" }}\n'
        for name, value in ids.items()
    )
    (tmp_path / "schemathesis.toml").write_text(config)
    run = subprocess.run(
        [
            *(
                TOOLS / "schemathesis",
                "run",
                f"{serve.address}/openapi.json",
                f"--header=Authorization: Bearer {KEY}",
            ),
            "--checks=not_a_server_error,status_code_conformance",
            "--checks=content_type_conformance,response_schema_conformance",
            "--exclude-path=/v1/events/stream",  # it never ends
            "--exclude-operation-id=create_webhook",  # a generated URL must never be posted to
            f"--phases={os.environ.get('FUZZ_PHASES', 'examples,fuzzing')}",
            f"--max-examples={os.environ.get('FUZZ_EXAMPLES', '10')}",
            *("--seed=1", "--generation-database=none", "--suppress-health-check=all", "--no-color"),
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr
    answered = [line for line in map(json.loads, serve.log.splitlines()) if line["message"] == "request"]
    assert len({(line["method"], line["route"]) for line in answered if line["status"] < 300}) >= 30
