"""Buyers against each other and against a round, on real processes."""

import random
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from threading import Barrier

import pytest

from app.db.connections import open_engine
from app.engine.allocators.best.allocator import warm_up
from app.engine.solve import solve
from app.formats.result import written_awards
from app.formats.scenario import read_scenario
from tests.support.audit import audit
from tests.support.client import FAR_DAY_H, bid_body
from tests.support.processes import KEY, wait_until

pytestmark = pytest.mark.slow

YEARS_S = 99 * 365 * 86_400


@pytest.fixture
def engine(url):
    engine = open_engine(url)
    yield engine
    engine.dispose()


def open_market(operator):
    operator.patch("markets/default", {"instant_horizon_s": YEARS_S})
    return operator.channel((FAR_DAY_H, FAR_DAY_H + 24), instant_price_per_hour=1)


def test_fifty_buyers_at_once_for_one_hour_get_one_lease(url, engine, processes):
    servers = [processes.serve("--workers", 0, DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY) for _ in range(2)]
    operator = servers[0].operator
    open_market(operator)
    buyers = [processes.user(servers[n % 2].address, operator.new_user("secondary").key) for n in range(50)]
    together = Barrier(len(buyers))

    def buy(buyer):
        together.wait(60)
        reply = buyer.send("POST", "purchases", json=bid_body(5, FAR_DAY_H, FAR_DAY_H + 1))
        return reply.status_code, reply.json().get("code")

    with ThreadPoolExecutor(len(buyers)) as pool:
        assert Counter(pool.map(buy, buyers)) == {(201, None): 1, (409, "not_free"): 49}
    assert len(operator.items("leases")) == len(operator.items("bids")) == 1
    audit(engine)


def test_a_long_round_completes_under_steady_purchases(url, engine, processes):
    warm_up()  # The worker then finds the kernels compiled.
    operator = processes.serve(DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY).operator
    open_market(operator)
    # Enough to fill the day several times over, and to keep the search going until its limit.
    rng = random.Random(1)
    starts_h = [FAR_DAY_H + rng.uniform(0, 22) for _ in range(600)]
    operator.batch(*(bid_body(rng.randint(1, 99), h, h + 2, rng.uniform(0.1, 0.3)) for h in starts_h))
    buyer, round_id = operator.new_user("secondary"), operator.queue_round(allocator="best", time_limit_s=4)
    statuses, turns = [], count()

    def buy_unless_finished():
        """A second at a time, all through the day that the round's bids want."""
        status = operator.get(f"rounds/{round_id}")["status"]
        if status == "running":
            start_h = FAR_DAY_H + next(turns) * 7919 % 79_200 / 3600
            reply = buyer.send("POST", "purchases", json=bid_body(1, start_h, start_h + 1 / 3600))
            statuses.append(reply.status_code)
            time.sleep(0.1)
        return status in ("completed", "failed")

    wait_until(buy_unless_finished, timeout_s=300)
    done = operator.get(f"rounds/{round_id}")
    assert (done["status"], done["winners"] > 0, done["displaced"] > 0) == ("completed", True, True)
    # Only the last can have come after the round's store.
    assert len(statuses) > 2
    assert set(statuses[:-1]) == {201}
    audit(engine)
    problem, settings = read_scenario(operator.send("GET", f"rounds/{round_id}/scenario").content)
    stored = operator.get(f"rounds/{round_id}/result")["awards"]
    assert written_awards(problem, solve(problem, settings.to_options())) == stored


def test_buying_loads_no_compiler():
    check = "import sys, app.services.extensions, app.services.purchases; assert 'numba' not in sys.modules"
    subprocess.run([sys.executable, "-c", check], check=True, timeout=120)
