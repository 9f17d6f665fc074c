import pytest

from app.services.leases import lock_leases
from tests.support.client import at, span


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


def test_a_heartbeat_that_has_waited_too_long_is_told_to_retry(secondary, lease, broker, clock, monkeypatch):
    monkeypatch.setattr("app.api.urgent.PATIENCE_S", 0)
    clock.set(8)
    with broker.transaction() as tx:
        lock_leases(tx, [lease.removeprefix("leases/")])
        refusal = secondary.send("POST", f"{lease}/heartbeat")
    assert (refusal.status_code, refusal.json()["code"]) == (503, "lease_busy")
    assert "Retry-After" in refusal.headers
    assert secondary.post(f"{lease}/heartbeat")["transmit"]
