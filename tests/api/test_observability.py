import json
import logging

import pytest
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import text

from app.logs import JsonFormatter
from tests.support.client import FAR_DAY_H, bid_body
from tests.support.processes import KEY


def test_metrics_count_requests_the_queue_and_rounds(operator, clock):
    operator.round()
    operator.queue_round()
    clock.now += 7
    operator.get("bids/unknown", expect=404)
    families = text_string_to_metric_families(operator.send("GET", "/metrics").text)
    found = {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}
    assert found["broker_request_seconds_count", "GET", "/v1/bids/{id}", "404"] == 1
    assert (found["broker_queue_depth",], found["broker_queue_age_seconds",], found["broker_workers",]) == (
        1,
        7,
        0,
    )
    assert found["broker_round_seconds_count",] == found["broker_round_seconds_bucket", "600.0"] == 1


@pytest.mark.slow
def test_logs_are_json_with_request_ids_and_hold_no_key_or_value(processes, url, broker):
    serve = processes.serve(DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY, BROKER_LOG_LEVEL="debug")
    operator, bidder = serve.operator, serve.operator.new_user("secondary")
    bid = bid_body("987654.125", FAR_DAY_H, FAR_DAY_H + 1)
    operator.channel((FAR_DAY_H, FAR_DAY_H + 1))
    bidder.post("bids", bid, headers={"X-Request-ID": "my-id-1"})
    bidder.post("bids", bid | {"kind": "wrong"}, headers={"X-Request-ID": bidder.key}, expect=422)
    bidder.get(f"bids/{bidder.key}", expect=422, key=bidder.key)
    operator.round()

    # PostgreSQL's refusals quote the whole row.
    with broker.engine.begin() as db:
        db.execute(text("ALTER TABLE leases ADD CHECK (price < 5) NOT VALID"))
    bidder.post("bids", bid | {"start": bid["end"], "end": bid_body(1, 0, FAR_DAY_H + 2)["end"]})
    operator.channel((FAR_DAY_H, FAR_DAY_H + 2))
    assert operator.round()["status"] == "failed"
    with broker.engine.begin() as db:
        db.execute(text("ALTER TABLE bids ADD CHECK (value < 5) NOT VALID"))
    failed = bidder.send("POST", "bids", json=bid)
    serve.stop()

    lines = [json.loads(line) for line in serve.log.splitlines()]
    (placed,) = (line for line in lines if line.get("request_id") == "my-id-1")
    assert (placed["route"], placed["status"]) == ("/v1/bids", 201)
    cause, request = (line for line in lines if line.get("request_id") == failed.headers["X-Request-ID"])
    assert (cause["error"], request["status"]) == ("CheckViolation bids_value_check", 500)
    for secret in (KEY, bidder.key, "987654"):
        assert secret not in serve.log + serve.output + failed.text


def test_users_text_cannot_forge_a_log_line():
    record = logging.makeLogRecord({"name": "app.test", "msg": "request", "cause": 'x"}\n{"level": "error'})
    (line,) = JsonFormatter().format(record).splitlines()
    assert json.loads(line)["cause"] == record.cause
