"""Rounds that real workers run. A gate or a table lock holds one still at the moment wanted."""

import sys
from contextlib import contextmanager

from sqlalchemy import text

from tests.support.audit import audit
from tests.support.client import FAR_DAY_H, bid_body
from tests.support.processes import wait_until

QUICK = {"BROKER_WORKER_TIMEOUT_S": "3"}
BIDS = [bid_body(1 + n % 7, FAR_DAY_H + n % 20, FAR_DAY_H + n % 20 + 3, 1) for n in range(60)]

# A worker whose rounds, if they have bids, go on deciding until the file named by GATE exists.
GATED = """
import os, sys, time
from app.cli.main import main
from app.runtime import supervisor
from app.services.rounds import run

def solve(problem, options, solve=run.solve):
    while problem.bids and not os.path.exists(os.environ["GATE"]):
        time.sleep(0.02)
    return solve(problem, options)

run.solve, supervisor.GRACE_S, supervisor._PROGRAM = solve, 0.5, sys.orig_argv[:3]
if "--runner-on" not in sys.argv[-1]:
    supervisor.exit_with_parent = lambda: None
main()
"""


def gated_worker(processes, url, gate, *flags, **env):
    command = [sys.executable, "-c", GATED]
    worker = processes.start(
        "worker", *flags, command=command, DATABASE_URL=url, GATE=str(gate), **QUICK | env
    )
    worker.says("the worker is ready")
    return worker


def scalar(engine, query, **values):
    with engine.connect() as db:
        return db.scalar(text(query), values)


def attempts_at(engine, round_id):
    return scalar(engine, "SELECT attempts FROM rounds WHERE id = :id", id=round_id)


def fill(operator, market="default"):
    channel = operator.channel((FAR_DAY_H, FAR_DAY_H + 24), market=market)
    return channel, operator.post("bids/batch", {"bids": [bid | {"market": market} for bid in BIDS]})["ids"]


def finished(operator, round_id):
    def poll():
        reply = operator.send("GET", f"rounds/{round_id}")
        return reply.is_success and reply.json()["status"] in ("completed", "failed") and reply.json()

    return wait_until(poll)


@contextmanager
def held_before_commit(engine):
    """A round writes its files after its leases, bids and ledger. Yields a wait for a round to get there."""
    with engine.begin() as db:
        db.execute(text("LOCK round_files"))
        waiting = text(
            "SELECT count(*) FROM pg_locks WHERE relation = 'round_files'::regclass AND NOT granted"
        )
        yield lambda rounds=1: wait_until(lambda: db.scalar(waiting) == rounds)


def assert_stored_once(operator, engine, round_id, bid_ids):
    done = finished(operator, round_id)
    assert (done["status"], done["bids"]) == ("completed", len(bid_ids))
    assert len(operator.items("leases", round_id=round_id)) == done["winners"] > 0
    bids = operator.items("bids", round_id=round_id)
    assert ([bid["id"] for bid in bids], {bid["status"] for bid in bids}) == (bid_ids, {"won", "lost"})
    audit(engine)
