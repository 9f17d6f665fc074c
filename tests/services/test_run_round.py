"""What happens between a round's load and its store."""

from dataclasses import replace

import pytest

from app.engine.pvg import allocator
from app.engine.solve import solve
from app.services.rounds import run
from tests.support.client import span


@pytest.fixture
def while_deciding(monkeypatch):
    """Run each given action during one decision. Returns the list of problems decided."""

    def arrange(*actions):
        decided = []

        def deciding(problem, options):
            decided.append(problem)
            if len(decided) <= len(actions):
                actions[len(decided) - 1]()
            return solve(problem, options)

        monkeypatch.setattr(run, "solve", deciding)
        return decided

    return arrange


def test_bids_are_frozen_and_latecomers_wait(operator, while_deciding):
    operator.channel()
    taken = operator.bid(5, 9, 10)

    def meanwhile():
        assert operator.get(f"bids/{taken['id']}")["status"] == "in_round"
        operator.delete(f"bids/{taken['id']}", expect=409)
        operator.bid(50, 9, 10)
        operator.channel()

    decided = while_deciding(meanwhile)
    assert (operator.round()["bids"], len(decided)) == (1, 1)
    assert [bid["status"] for bid in operator.items("bids")] == ["won", "open"]


def test_a_round_decides_again_if_availability_shrinks(operator, while_deciding):
    channel, bid = operator.channel(), operator.bid(5, 9, 12, 1)

    def meanwhile():
        operator.post(f"channels/{channel['id']}/blackouts", {"intervals": [span(9, 10)]})
        operator.bid(50, 10, 12)

    while_deciding(meanwhile)
    assert operator.round()["bids"] == 1
    assert operator.lease_of(bid)["slots"] == [span(10, 11)]


def test_a_round_does_not_sell_time_that_a_reclaim_moved_a_lease_to(operator, while_deciding):
    channel, old = operator.channel(), operator.bid(1, 9, 12, 1)
    operator.round()
    new = operator.bid(5, 9, 12, 1)
    body = {"intervals": [span(9, 10)], "reclaim": True}
    while_deciding(lambda: operator.post(f"channels/{channel['id']}/blackouts", body))
    operator.round()
    assert [operator.lease_of(bid)["slots"] for bid in (old, new)] == [[span(10, 11)], [span(11, 12)]]


def test_a_round_honours_a_reserve_raised_meanwhile(operator, while_deciding):
    channel, bid = operator.channel(), operator.bid(5, 9, 10)
    while_deciding(lambda: operator.patch(f"channels/{channel['id']}", {"reserve_per_hour": 6}))
    operator.round()
    assert operator.get(f"bids/{bid['id']}")["reason"] == "below_reserve"


def test_time_that_passes_while_deciding_is_not_sold(operator, clock, while_deciding):
    operator.channel()
    bid = operator.bid(5, 9, 20, 1)
    clock.set(9)
    while_deciding(lambda: clock.set(10), lambda: clock.set(11))
    operator.round()
    assert operator.lease_of(bid)["slots"] == [span(12, 13)]


def test_an_attempt_that_was_taken_over_stores_nothing(operator, broker, while_deciding):
    operator.channel()
    operator.bid(5, 9, 12, 1)
    round_id = operator.queue_round()
    decided = while_deciding(lambda: run.run_round(broker, round_id))
    run.run_round(broker, round_id)
    run.run_round(broker, round_id)
    assert (len(decided), len(operator.items("leases")), len(operator.items("events", type="bid.won"))) == (
        2,
        1,
        1,
    )


def test_a_round_that_keeps_failing_ends_as_failed_and_reopens_its_bids(operator, broker, while_deciding):
    bid, round_id = operator.bid(5, 9, 10), operator.queue_round()
    while_deciding(*[lambda: 1 / 0] * run.MAX_ATTEMPTS)
    for _ in range(run.MAX_ATTEMPTS):
        with pytest.raises(ZeroDivisionError):
            run.run_round(broker, round_id)
    run.run_round(broker, round_id)
    failed = operator.get(f"rounds/{round_id}")
    assert (failed["status"], "ZeroDivisionError" in failed["error"]) == ("failed", True)
    assert operator.items("bids") == [bid]
    assert operator.items("events")[-1]["type"] == "round.failed"


def test_a_result_that_the_verifier_refuses_is_never_stored(operator, monkeypatch):
    operator.channel()
    bids = [operator.bid(5, 9, 10) for _ in range(2)]
    honest = allocator.prepare

    def everybody_wins(problem, options):
        allocation = honest(problem, options)()
        return lambda: replace(
            allocation, awards=(allocation.awards[0], allocation.awards[0]._replace(bid=1))
        )

    monkeypatch.setattr(allocator, "prepare", everybody_wins)
    assert "rivals" in operator.round()["error"]
    assert (operator.items("bids"), operator.items("leases")) == (bids, [])
