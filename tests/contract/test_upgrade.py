"""A database that any release wrote opens whole, and goes on working."""

import gzip
import json

import pytest
from alembic.script import ScriptDirectory
from fastapi.testclient import TestClient

from app.api.application import create_app
from app.db.backup import restore
from app.db.connections import open_engine
from app.db.migrate import alembic_config, migrate
from app.engine.solve import solve
from app.formats.result import result_document
from app.formats.scenario import read_scenario
from app.services.context import Broker
from app.services.rounds.run import run_round
from tests.support.audit import audit
from tests.support.client import User, at, bid_body
from tests.support.samples import REPEATED, SAMPLE_KEY, SAMPLES, everything

REVISIONS = sorted(path.name.removesuffix(".sql.gz") for path in SAMPLES.glob("*.sql.gz"))


def as_known(now, then):
    """What the API shows now, less the fields that were added since."""
    if isinstance(then, dict) and isinstance(now, dict):
        return {name: as_known(now[name], then[name]) for name in then}
    if isinstance(then, list) and isinstance(now, list):
        return [as_known(*pair) for pair in zip(now, then, strict=True)]
    return now


def test_the_newest_schema_has_a_sample():
    assert ScriptDirectory.from_config(alembic_config()).get_current_head() in REVISIONS


@pytest.mark.parametrize("revision", REVISIONS)
def test_a_released_database_is_read_whole_after_an_upgrade(revision, empty_url, settings, clock, request):
    then = json.loads(gzip.decompress((SAMPLES / f"{revision}.json.gz").read_bytes()))
    restore(empty_url, SAMPLES / f"{revision}.sql.gz")
    broker = Broker(open_engine(empty_url), settings, clock)
    request.addfinalizer(broker.engine.dispose)
    migrate(broker.engine)
    clock.set(10)
    with TestClient(create_app(broker)) as http:
        operator = User(http, SAMPLE_KEY, broker)
        assert as_known(everything(operator), then) == then
        assert operator.post("bids", bid_body(7, 14, 15), headers=REPEATED)["id"] == then["bids"][-1]["id"]
        run_round(broker, then["rounds"][-1]["id"])
        assert operator.lease_of(then["bids"][-1])["price"] == "7"
        # Leases and awards from before there were blocks are on blocks of one, and can still be reclaimed.
        awards = [award for done in operator.items("rounds") for award in done["awards"]]
        assert all(found["channels"][0] == found["channel"] for found in operator.items("leases") + awards)
        for channel in then["channels"]:
            operator.reclaim(channel, (10, 24))
        assert operator.items("leases", start=at(10)) == []
        # A calendar finds where they were from their old events.
        for won in (event for event in then["events"] if event["type"] == "bid.won"):
            wanted = {
                "format": "ics",
                "channel_id": won["channel_id"],
                "bid_id": won["bid_id"],
                "start": at(0),
            }
            assert won["lease_id"] in operator.send("GET", "leases/export", params=wanted).text
    audit(broker.engine)

    for scenario, result in zip(then["scenarios"], then["results"], strict=True):
        problem, saved = read_scenario(json.dumps(scenario).encode())
        replayed = result_document(problem, saved.to_options(), solve(problem, saved.to_options()))
        assert as_known(replayed["awards"], result["awards"]) == result["awards"]
