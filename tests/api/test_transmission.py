from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import text

from app.services import markets
from tests.support.client import FAR_DAY_H, at, span
from tests.support.processes import KEY, wait_until


@pytest.fixture
def lease(operator, secondary):
    operator.channel((8, 9), (10, 11))
    bid = secondary.bid(12, 8, 11, 2, "sliced")
    operator.round()
    return f"leases/{secondary.lease_of(bid)['id']}"


@pytest.mark.parametrize(
    ("now", "until", "next_start"),
    [
        ((8, -1), None, at(8)),
        ((8, 0), at(8 + 4 / 60), at(10)),
        ((9, -1), at(9), at(10)),
        ((9, 0), None, at(10)),
        ((10.5, 0), at(10.5 + 4 / 60), None),
        ((11, 0), None, None),
    ],
)
def test_permission_is_given_only_inside_a_slot_for_240_seconds(
    secondary, lease, clock, now, until, next_start
):
    clock.set(*now)
    assert (
        secondary.post(f"{lease}/heartbeat").items()
        >= {
            "transmit": bool(until),
            "until": until,
            "next_start": next_start,
        }.items()
    )


@pytest.mark.parametrize(("heartbeat", "resold_from_h"), [(False, 8.5), (True, 8.5 + 4 / 60)])
def test_relinquished_time_is_resold_once_permission_has_lapsed(
    operator, secondary, lease, clock, heartbeat, resold_from_h
):
    clock.set(8.5)
    if heartbeat:
        secondary.post(f"{lease}/heartbeat")
    given_up = secondary.post(f"{lease}/relinquish")
    assert (given_up["status"], given_up["slots"], given_up["refunded"]) == (
        "relinquished",
        [span(8, 8.5)],
        "0",
    )
    clock.set(8.5, seconds=200 * heartbeat)
    assert secondary.post(f"{lease}/heartbeat")["transmit"] is False  # and the refusal extends nothing
    secondary.post(f"{lease}/relinquish", expect=409)

    newcomer = operator.bid(1, 8, 11, 1, "sliced")
    operator.round()
    assert operator.lease_of(newcomer)["slots"][0]["start"] == at(resold_from_h)


def test_requests_that_wait_for_a_market_hold_up_no_heartbeat(processes, url, broker):
    operator = processes.serve(DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY, BROKER_POOL_SIZE="1").operator
    channel = operator.channel((FAR_DAY_H, FAR_DAY_H + 1))
    operator.bid(5, FAR_DAY_H, FAR_DAY_H + 1)
    lease_id = operator.round()["awards"][0]["lease_id"]
    with ThreadPoolExecutor(50) as pool, broker.transaction() as tx:
        markets.lock(tx, markets.get(tx, "default")["id"])
        waiting = [pool.submit(operator.patch, f"channels/{channel['id']}", {}) for _ in range(50)]
        wait_until(lambda: tx.db.scalar(text("SELECT count(*) FROM pg_locks WHERE NOT granted")) >= 2)
        assert operator.post(f"leases/{lease_id}/heartbeat")["next_start"] == at(FAR_DAY_H)
        assert not any(request.done() for request in waiting)
