"""What happens between a round's load and its store."""

from contextlib import ExitStack
from dataclasses import replace
from itertools import repeat

import pytest
from sqlalchemy import event, text

from app.engine.allocators.pvg import allocator
from app.engine.solve import solve
from app.formats.inputs import BidInput
from app.formats.times import parse_time
from app.services import bids as bid_service
from app.services.context import Actor, Role
from app.services.rounds import attempts, run
from tests.support.audit import audit
from tests.support.client import bid_body, span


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
    while_deciding(*[lambda: 1 / 0] * attempts.MAX_ATTEMPTS)
    for _ in range(attempts.MAX_ATTEMPTS):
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
    honest = allocator.prepare_pvg

    def everybody_wins(problem, options):
        allocation = honest(problem, options)()
        return lambda: replace(
            allocation, awards=(allocation.awards[0], allocation.awards[0]._replace(bid=1))
        )

    monkeypatch.setattr(allocator, "prepare_pvg", everybody_wins)
    assert "rivals" in operator.round()["error"]
    assert (operator.items("bids"), operator.items("leases")) == (bids, [])


def place_uncommitted(tx, *bodies):
    return bid_service.place_all(tx, [BidInput.model_validate(body) for body in bodies]).ids


@pytest.mark.parametrize("then", ["stores", "decides again", "is attempted again"])
def test_a_batch_that_commits_after_the_load_is_neither_frozen_nor_auctioned(
    operator, broker, while_deciding, then
):
    channel, round_id = operator.channel(), operator.queue_round()
    with ExitStack() as slow_request:
        tx = slow_request.enter_context(broker.transaction(Actor(operator.get("me")["id"], Role.OPERATOR)))
        late = place_uncommitted(tx, bid_body(50, 9, 10), bid_body(50, 10, 11))
        prompt = operator.bid(1, 9, 10)  # its position lies in the middle of the batch's
        late += place_uncommitted(tx, bid_body(50, 11, 12))

        def meanwhile():
            slow_request.close()
            assert [bid["id"] for bid in operator.items("bids", status="in_round")] == [prompt["id"]]
            assert [bid["id"] for bid in operator.items("bids", status="open")] == late
            operator.delete(f"bids/{late[0]}")
            if then == "decides again":
                operator.post(f"channels/{channel['id']}/blackouts", {"intervals": [span(0, 1)]})
            if then == "is attempted again":
                run.run_round(broker, round_id)

        decided = while_deciding(meanwhile)
        run.run_round(broker, round_id)
    assert [len(problem.bids) for problem in decided] == ([1] if then == "stores" else [1, 1])
    statuses = [operator.get(f"bids/{bid_id}")["status"] for bid_id in (prompt["id"], *late)]
    assert statuses == ["won", "withdrawn", "open", "open"]
    assert operator.round()["winners"] == 2


def test_a_round_freezes_its_own_bids_however_far_apart_their_positions(operator, broker, while_deciding):
    operator.post("markets", {"name": "other"})
    channel, mine = operator.channel(), []
    for position in (1023, 1025, 2047, 2**40):
        with broker.engine.begin() as db:
            db.execute(text(f"ALTER TABLE bids ALTER position RESTART {position}"))
        mine.append(operator.bid(1, 9, 20, 1)["id"])
        operator.bid(1, 9, 20, 1, market="other")

    def meanwhile():
        operator.bid(1, 9, 20, 1)
        assert [bid["id"] for bid in operator.items("bids", status="in_round")] == mine
        operator.post(f"channels/{channel['id']}/blackouts", {"intervals": [span(0, 1)]})

    while_deciding(meanwhile)
    assert [award["bid_id"] for award in operator.round()["awards"]] == mine


def test_a_new_bid_does_not_wait_for_a_store(operator, monkeypatch):
    operator.channel()
    operator.bid(5, 9, 10)
    store = run.store_outcome
    monkeypatch.setattr(run, "store_outcome", lambda *given: (store(*given), operator.bid(5, 10, 11)))
    operator.round()
    assert [bid["status"] for bid in operator.items("bids")] == ["won", "open"]


@pytest.fixture
def slow_statement(broker, clock):
    """Whenever a statement with the given words runs, move the clock on by the next of the delays."""

    def arrange(words, delays_s):
        delays_s = iter(delays_s)

        @event.listens_for(broker.engine, "after_cursor_execute")
        def delay(_connection, _cursor, statement, *_):
            if words in statement:
                clock.now += next(delays_s, 0)

    return arrange


@pytest.mark.parametrize("words", ["INSERT INTO round_files", "pg_advisory_xact_lock"])
def test_time_that_passes_while_storing_or_waiting_for_the_event_log_is_not_sold(
    operator, broker, clock, slow_statement, words
):
    operator.channel()
    short, begun = operator.bid(5, 9, 20, 0.01), operator.bid(5, 9.002, 9.003)
    round_id = operator.queue_round()
    clock.set(9)
    slow_statement(words, repeat(15))
    run.run_round(broker, round_id)
    assert parse_time(operator.lease_of(short)["slots"][0]["start"]) >= clock.now
    assert operator.get(f"bids/{begun['id']}")["reason"] == "expired"
    audit(broker.engine)


def test_a_slow_store_of_time_far_ahead_is_not_repeated(operator, slow_statement, while_deciding):
    operator.channel()
    operator.bid(5, 9, 10)
    decided = while_deciding()
    slow_statement("INSERT INTO round_files", repeat(600))
    assert (operator.round()["winners"], len(decided)) == (1, 1)


def test_a_round_whose_stores_outrun_every_lead_fails_and_sells_nothing(operator, clock, slow_statement):
    operator.channel()
    bid = operator.bid(5, 0, 24, 0.01)
    clock.set(0)
    slow_statement("INSERT INTO round_files", (3**power for power in range(run.MAX_DECISIONS)))
    assert "a lease would have begun" in operator.round()["error"]
    assert (operator.items("bids"), operator.items("leases")) == ([bid], [])


def test_a_large_round_allows_for_its_size_from_the_first(
    operator, clock, monkeypatch, slow_statement, while_deciding
):
    monkeypatch.setattr(run, "EXPECTED_BIDS_PER_S", 1)
    operator.channel()
    operator.post("bids/batch", {"bids": [bid_body(1, 9, 20, 1)] * 10})
    clock.set(9)
    decided = while_deciding()
    slow_statement("INSERT INTO round_files", repeat(8))
    assert (operator.round()["winners"], len(decided)) == (10, 1)


def test_a_second_that_has_begun_is_not_sold(operator, clock):
    operator.channel()
    bid = operator.bid(5, 9, 20, 1)
    clock.set(9, seconds=0.25)
    operator.round()
    assert parse_time(operator.lease_of(bid)["slots"][0]["start"]) == clock.now + 0.75


URBAN = {"model": "hata-urban", "frequency_hz": 3_550_000_000}
SUBURBAN = URBAN | {"model": "hata-suburban"}


def mast_at(lon):
    return bid_body(5, 9, 10, location={"lat": 0, "lon": lon}, transmitter={"eirp_dbm": 47, "height_m": 30})


@pytest.mark.parametrize(
    ("before", "after", "winners"), [(URBAN, SUBURBAN, 1), (SUBURBAN, URBAN, 2), (URBAN, None, 1)]
)
def test_a_round_decides_again_if_the_propagation_changes(
    operator, broker, while_deciding, before, after, winners
):
    operator.patch("markets/default", {"propagation": before})
    operator.band([0])
    operator.batch(mast_at(0), mast_at(0.03))
    decided = while_deciding(lambda: operator.patch("markets/default", {"propagation": after}))
    assert (operator.round()["winners"], len(decided)) == (winners, 2)
    audit(broker.engine)


def test_a_round_honours_a_limit_on_power_set_meanwhile(operator, while_deciding):
    operator.patch("markets/default", {"propagation": URBAN})
    (channel,) = operator.band([0])
    operator.batch(mast_at(0))
    while_deciding(lambda: operator.patch(f"channels/{channel['id']}", {"max_eirp_dbm": 30}))
    operator.round()
    assert [bid["reason"] for bid in operator.items("bids")] == ["power_not_allowed"]


@pytest.mark.parametrize(
    ("before", "after", "winners"),
    [
        (["ax", "bx"], ["ab"], 1),
        (["ab"], ["ax", "bx"], 2),
        (["ax", "bx"], ["ax"], 1),
        (["ax", "bx"], None, 1),
    ],
)
def test_a_round_decides_again_if_the_list_changes(operator, broker, while_deciding, before, after, winners):
    operator.channel()
    operator.list_conflicts(*before)
    operator.batch(*(bid_body(5, 9, 10, site=site) for site in "ab"))
    decided = while_deciding(
        lambda: operator.list_conflicts(*after) if after else operator.delete("markets/default/conflicts")
    )
    assert (operator.round()["winners"], len(decided)) == (winners, 2)
    audit(broker.engine)


def test_a_round_keeps_clear_of_a_listed_rival_that_a_reclaim_moved(operator, broker, while_deciding):
    operator.list_conflicts("ab")
    first = operator.channel()
    old = operator.bid(1, 9, 10, site="a")
    operator.round()
    second = operator.channel()
    new = operator.bid(5, 9, 10, site="b")
    while_deciding(lambda: operator.reclaim(first, (9, 10)))
    assert operator.round()["status"] == "completed"
    assert operator.lease_of(old)["channel"] == second["name"]
    assert operator.get(f"bids/{new['id']}")["reason"] == "already_leased"
    audit(broker.engine)
