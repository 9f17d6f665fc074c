"""What is posted and when, with a courier in this process and the broker on the injected clock."""

import logging
import threading
from itertools import pairwise

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from app.api.models.webhooks import body_of
from app.db.event_log import Event, EventType
from app.formats.times import parse_time
from app.logs import JsonFormatter
from app.runtime.courier import courier, posting
from app.services.context import BROKER
from app.services.webhooks import outcomes, schedule, turns
from app.services.webhooks.outcomes import Outcome
from tests.support.processes import wait_until
from tests.support.receivers import LOOPBACK, deliver, running_courier
from tests.support.rounds import scalar

JOBS = "SELECT count(*) FROM procrastinate_jobs"
ROWS = "SELECT count(*) FROM webhook_deliveries"


@pytest.fixture
def hook(secondary, receiver):
    return secondary.post("webhooks", {"url": f"{receiver.url}/in?token=hush", "types": ["bid.lost"]})


@pytest.fixture
def happen(broker, secondary):
    """Write one of the bidder's events for each number."""
    bidder_id = secondary.get("me")["id"]

    def happen(numbers, kind=EventType.BID_LOST, **data):
        with broker.transaction() as tx:
            tx.events += [Event(kind, bidder_id=bidder_id, data={"n": n, **data}) for n in numbers]

    return happen


def numbers(receiver):
    return [post.event["data"]["n"] for post in receiver.posts]


def deliveries(user, hook, **filters):
    return user.items(f"webhooks/{hook['id']}/deliveries", order="asc", **filters)


@pytest.mark.parametrize("refusals", [0, 1], ids=["at once", "when retried"])
def test_each_account_is_sent_just_what_it_would_list(operator, broker, receiver, clock, refusals):
    users = [operator, *map(operator.new_user, ("primary", "primary", "secondary", "secondary"))]
    _, holder, neighbour, winner, loser = users
    hooks = [user.post("webhooks", {"url": f"{receiver.url}/{n}"}) for n, user in enumerate(users)]
    channel = holder.channel()
    winner.bid(777, 1, 2, ref="the winner's label")
    loser.bid(555, 1, 2, ref="the loser's label")
    operator.round()
    neighbour.channel()
    holder.reclaim(channel, (0, 5))
    for _ in range(refusals):
        receiver.answer = lambda post: 500
        deliver(broker)
        receiver.posts, receiver.answer = [], lambda post: 200
        clock.now += 60
    deliver(broker)

    for user, hook in zip(users, hooks, strict=True):
        listed = user.items("events", **{"cursor": hook["cursor"]} if hook["cursor"] else {})
        assert sorted(receiver.events(hook), key=lambda event: event["id"]) == listed
        assert listed[0]["data"]["webhook_id"] == hook["id"]
    _, to_holder, to_neighbour, to_winner, to_loser = map(receiver.events, hooks)
    assert "the winner's label" in str(to_winner)
    assert "the winner's label" not in str([to_holder, to_neighbour, to_loser])
    assert [event["type"] for event in to_loser] == ["webhook.created", "bid.lost"]
    assert (to_neighbour[-1]["type"], to_neighbour[-1]["data"]["reclaimed"]) == ("lease.moved", [])


def test_a_signature_holds_for_one_body_and_one_secret(secondary, broker, receiver, hook, happen):
    other = secondary.post("webhooks", {"url": receiver.url, "types": ["bid.won"]})
    happen([1], label="Füße 📡")
    deliver(broker)
    (post,) = receiver.posts
    assert Webhook(hook["secret"]).verify(post.body, post.headers)["id"] == post.headers["webhook-id"]
    for secret, body in ((other["secret"], post.body), (hook["secret"], post.body + b" ")):
        with pytest.raises(WebhookVerificationError):
            Webhook(secret).verify(body, post.headers)


def test_many_events_need_one_job_arrive_in_order_and_leave_a_short_history(
    secondary, broker, receiver, hook, happen, monkeypatch
):
    monkeypatch.setattr(turns, "SCAN", 150)
    happen(range(230))
    happen(range(400), EventType.BID_AMENDED)
    happen([230])
    assert scalar(broker.engine, JOBS) == scalar(broker.engine, ROWS) == 0
    for _ in range(2):
        broker.run(BROKER, schedule.schedule_turns)
    assert scalar(broker.engine, JOBS) == 1
    deliver(broker)
    assert numbers(receiver) == list(range(231))
    assert [one["id"] for one in deliveries(secondary, hook)] == [
        p.event["id"] for p in receiver.posts[-100:]
    ]
    assert (
        scalar(broker.engine, JOBS) == scalar(broker.engine, "SELECT count(*) FROM procrastinate_events") == 0
    )


def test_a_turn_that_runs_out_of_bytes_or_time_skips_nothing(broker, receiver, hook, happen, monkeypatch):
    happen(range(5), padding="x" * 100_000)
    assert len(broker.run(BROKER, turns.begin, hook["id"], body_of).messages) == 3
    deliver(broker)
    monkeypatch.setattr(courier, "TURN_S", 0)
    happen(range(5, 8))
    deliver(broker)
    assert numbers(receiver) == list(range(8))


def test_a_rejected_event_is_retried_for_a_day_and_holds_back_no_other(
    secondary, broker, receiver, hook, happen, clock
):
    receiver.answer = lambda post: 500 if post.event["data"]["n"] == 0 else 200
    happen(range(3))
    deliver(broker)
    assert numbers(receiver) == [0, 1, 2]

    times = [clock.now]
    while pending := deliveries(secondary, hook, status="pending"):
        clock.now = parse_time(pending[0]["next_attempt_at"]) - 1
        happen([9])
        deliver(broker)
        assert numbers(receiver)[-1] == 9
        clock.now += 1
        deliver(broker)
        times.append(clock.now)
    waits = [later - earlier for earlier, later in pairwise(times)]
    assert (waits[0] <= 6, waits[:8] == sorted(waits[:8]), sum(waits)) == (True, True, 86_400)
    (failed,) = deliveries(secondary, hook, status="failed")
    assert (failed["attempts"], failed["response_status"], failed["error"]) == (len(times), 500, "rejected")
    tries = [post for post in receiver.posts if post.headers["webhook-id"] == failed["id"]]
    assert (len(tries), len({post.body for post in tries})) == (len(times), 1)
    assert scalar(broker.engine, JOBS) == 0


def test_an_event_that_makes_the_receiver_drop_the_connection_costs_the_others_one_pause(
    broker, receiver, hook, happen, clock
):
    receiver.answer = lambda post: [] if post.event["data"]["n"] == 0 else 200
    happen([0])
    for n in range(1, 4):
        for _ in range(4):
            deliver(broker)
            clock.now += 3600
        deliver(broker)
        happen([n])
        for _ in range(2):
            deliver(broker)
            clock.now += outcomes.MAX_PAUSE_S
        assert n in numbers(receiver)


def test_a_receiver_that_is_down_gets_one_post_for_each_pause_and_then_everything(
    secondary, broker, receiver, hook, happen, clock
):
    receiver.answer, pauses = lambda post: 503, []
    happen(range(120))
    for posts in range(1, 11):
        deliver(broker)
        assert len(receiver.posts) == posts >= scalar(broker.engine, ROWS)
        pauses.append(parse_time(secondary.get(f"webhooks/{hook['id']}")["paused_until"]) - clock.now)
        clock.now += pauses[-1]
    assert pauses == [2, 4, 8, 16, 32, 64, 128, 256, 300, 300]

    receiver.posts, receiver.answer = [], lambda post: 200
    clock.now += 2 * 86_400
    deliver(broker)
    assert sorted(numbers(receiver)) == list(range(120))
    shown = secondary.get(f"webhooks/{hook['id']}")
    assert (shown["paused_until"], shown["retrying"]) == (None, 0)


def test_retry_after_is_heeded_up_to_an_hour_and_a_test_ends_the_pause(
    secondary, broker, receiver, hook, happen, clock
):
    receiver.answer = lambda post: [b"HTTP/1.1 429 X\r\nretry-after: " + b"9" * 30 + b"\r\n\r\n"]
    happen(range(2))
    deliver(broker)
    assert parse_time(secondary.get(f"webhooks/{hook['id']}")["paused_until"]) == clock.now + 3600
    receiver.answer = lambda post: 200
    secondary.post(f"webhooks/{hook['id']}/test")
    deliver(broker)
    assert [post.event["data"].get("n") for post in receiver.posts] == [0, None, 1]


def test_rejections_fill_bounded_storage_and_the_rest_wait_in_the_log(
    broker, receiver, hook, happen, clock, monkeypatch
):
    for module in (schedule, turns):
        monkeypatch.setattr(module, "MAX_RETRYING", 20)
    monkeypatch.setattr(turns, "HISTORY", 5)
    receiver.answer = lambda post: 400
    happen(range(50))
    deliver(broker)
    assert len(receiver.posts) == scalar(broker.engine, ROWS) == 20
    clock.now += 86_400
    deliver(broker)
    assert scalar(broker.engine, ROWS) == 20 + 5
    receiver.posts, receiver.answer = [], lambda post: 200
    clock.now += 60
    deliver(broker)
    assert sorted(numbers(receiver)) == list(range(20, 50))


def test_gone_ends_a_webhook(secondary, broker, receiver, hook, happen, clock):
    receiver.answer = lambda post: 410
    happen(range(3))
    for _ in range(2):
        deliver(broker)
        clock.now += 3600
    assert (numbers(receiver), secondary.get(f"webhooks/{hook['id']}")["status"]) == ([0], "gone")


def test_a_turn_that_was_overtaken_or_whose_webhook_is_deleted_records_nothing(
    secondary, broker, hook, happen
):
    happen([0])
    stale = broker.run(BROKER, turns.begin, hook["id"], body_of)
    failure = [turns.Attempt(stale.messages[0].delivery, Outcome("timeout"))]
    deliver(broker)
    broker.run(BROKER, turns.record, stale, failure, True)
    assert [one["status"] for one in deliveries(secondary, hook)] == ["delivered"]

    latest = broker.run(BROKER, turns.begin, hook["id"], body_of)
    secondary.delete(f"webhooks/{hook['id']}")
    broker.run(BROKER, turns.record, latest, failure, True)
    assert scalar(broker.engine, ROWS) == 0


def test_a_turn_that_fails_on_our_side_loses_nothing_and_logs_no_url(broker, receiver, hook, happen, caplog):
    async def broken(address, port):
        raise RuntimeError(hook["url"])

    happen([0])
    with caplog.at_level(logging.DEBUG, "app"), running_courier(broker, connector=broken):
        wait_until(lambda: caplog.records)
    assert "RuntimeError" in (log := "".join(map(JsonFormatter().format, caplog.records)))
    assert "hush" not in log
    assert scalar(broker.engine, ROWS) == 0
    assert len(broker.run(BROKER, turns.begin, hook["id"], body_of).messages) == 1


@pytest.mark.settings(max_webhooks=40)
def test_more_hanging_receivers_and_look_ups_than_places_hold_up_no_other(
    primary, broker, receiver, secondary, monkeypatch
):
    monkeypatch.setattr(posting, "TIMEOUT_S", 3600)  # so that none of them ever gives up its place unasked
    monkeypatch.setattr(courier, "PLACES", 8)
    monkeypatch.setattr(courier, "SLOW_S", 0.3)
    monkeypatch.setattr(courier, "POLL_S", 0.05)
    for n in range(10):
        primary.post("webhooks", {"url": f"{receiver.url}/hang"})
        primary.post("webhooks", {"url": f"http://slow{n}.test:{receiver.server_port}/hang"})
    receiver.answer = lambda post: receiver.hang(post) if post.path == "/hang" else 200

    def resolver(name):
        receiver.released.wait()
        return [LOOPBACK]

    with running_courier(broker, resolver=resolver):
        wait_until(lambda: scalar(broker.engine, "SELECT count(*) FROM webhooks WHERE slow") >= 20 - 7)
        hook = secondary.post("webhooks", {"url": f"{receiver.url}/sound"})
        wait_until(lambda: receiver.events(hook))
        assert scalar(broker.engine, f"{JOBS} WHERE status = 'doing'") <= 8
        wait_until(lambda: deliveries(secondary, hook))
    assert sum(thread.name == "look-up" for thread in threading.enumerate()) >= 8
    assert scalar(broker.engine, f"{ROWS} WHERE status <> 'delivered'") == 0  # being cut short is no attempt


@pytest.mark.parametrize("held_up_by", ["their receiver", "the database"])
def test_a_receiver_that_has_taken_an_event_waits_for_none_that_never_has(
    primary, broker, receiver, hook, happen, monkeypatch, held_up_by
):
    happen([0])
    deliver(broker)
    monkeypatch.setattr(posting, "TIMEOUT_S", 3600)
    monkeypatch.setattr(courier, "SLOW_S", 3600)  # so that none is found to be slow, and cut short
    monkeypatch.setattr(courier, "PLACES", 8 if held_up_by == "their receiver" else 80)
    monkeypatch.setattr(courier, "POLL_S", 0.05)
    for _ in range(10):
        primary.post("webhooks", {"url": f"{receiver.url}/hang"})
    receiver.answer = lambda post: receiver.hang(post) if post.path == "/hang" else 200
    begin = turns.begin

    def begin_late(tx, webhook_id, body_of):
        if held_up_by == "the database" and webhook_id != hook["id"]:
            receiver.released.wait()
        return begin(tx, webhook_id, body_of)

    monkeypatch.setattr(turns, "begin", begin_late)
    with running_courier(broker):
        try:
            wait_until(lambda: scalar(broker.engine, f"{JOBS} WHERE status = 'doing'"))
            happen([1])
            wait_until(lambda: len(receiver.events(hook)) == 2)
        finally:
            receiver.released.set()


def test_two_couriers_post_each_event_once_and_in_order(secondary, broker, receiver, happen, monkeypatch):
    monkeypatch.setattr(turns, "BATCH", 5)
    monkeypatch.setattr(courier, "POLL_S", 0.02)
    body = {"types": ["bid.lost"]}
    hooks = [secondary.post("webhooks", body | {"url": f"{receiver.url}/{n}"}) for n in range(4)]
    with running_courier(broker), running_courier(broker):
        for start in range(0, 40, 8):
            happen(range(start, start + 8))
        wait_until(lambda: len(receiver.posts) >= 160)
    for hook in hooks:
        assert [event["data"]["n"] for event in receiver.events(hook)] == list(range(40))
