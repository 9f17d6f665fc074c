import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.db.event_log import Event, EventType
from tests.support.client import FAR_DAY_H, bid_body
from tests.support.processes import KEY


def test_each_role_reads_its_own_events_and_the_operator_all(operator, primary, secondary):
    rival = operator.new_user("secondary")
    primary.channel()
    secondary.bid(5, 9, 10, ref="mine")
    rival.bid(4, 9, 10, ref="theirs")
    operator.round()

    (won,), (lost,) = secondary.items("events"), rival.items("events")
    assert (won["type"], won["data"]["ref"], won["data"]["price"], won["actor_id"]) == (
        "bid.won",
        "mine",
        "5",
        None,
    )
    assert (lost["type"], lost["data"]) == (
        "bid.lost",
        {"ref": "theirs", "reason": "outbid", "status": "lost"},
    )
    seen = primary.items("events")
    assert [event["type"] for event in seen] == ["channel.created", "bid.won"]
    assert not any(secret in json.dumps(seen) for secret in ("mine", secondary.get("me")["id"]))

    me, holder = operator.get("me")["id"], primary.get("me")["id"]
    assert [(event["type"], event["actor_id"]) for event in operator.items("events", market="default")] == [
        ("channel.created", holder),
        *((kind, me) for kind in ("round.queued", "bid.won", "bid.lost", "round.completed")),
    ]


def test_a_transaction_that_began_first_and_commits_last_is_not_missed(operator, broker):
    with broker.transaction() as slow:
        slow.events.append(Event(EventType.MARKET_CHANGED))
        operator.channel()
        cursor = operator.items("events")[-1]["id"]
    assert [event["type"] for event in operator.items("events", cursor=cursor)] == ["market.changed"]


def test_a_reader_beside_many_writers_sees_each_event_once(operator, broker):
    def write(number):
        with broker.transaction() as tx:
            tx.events += [Event(EventType.MARKET_CHANGED, data={"n": number})] * (1 + number % 3)

    seen = operator.items("events")
    with ThreadPoolExecutor(8) as pool:
        writes = [pool.submit(write, number) for number in range(300)]
        finished = False
        while not finished:
            finished = all(write.done() for write in writes)
            seen += operator.items("events", cursor=seen[-1]["id"])
    assert len(seen) == 601
    assert seen == operator.items("events")


def read_stream(user, count, headers=None, then=None):
    headers = {"Authorization": f"Bearer {user.key}", **(headers or {})}
    with user.http.stream("GET", "/v1/events/stream", headers=headers) as reply:
        assert reply.headers["content-type"].startswith("text/event-stream")
        if then:
            then()
        data = (
            json.loads(line.removeprefix("data: "))
            for line in reply.iter_lines()
            if line.startswith("data: ")
        )
        return [event for _, event in zip(range(count), data, strict=False)]


@pytest.mark.slow
def test_a_stream_follows_resumes_is_limited_and_ends_with_its_key(processes, url):
    serve = processes.serve(DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY, BROKER_MAX_STREAMS_PER_KEY="3")
    operator, bidder = serve.operator, serve.operator.new_user("secondary")
    bidder.post("bids/batch", {"bids": [bid_body(1, FAR_DAY_H, FAR_DAY_H + 1, ref="a\n\ndata: x")] * 600})
    first = read_stream(bidder, 7, then=operator.round)
    rest = read_stream(bidder, 593, headers={"Last-Event-ID": first[-1]["id"]})
    assert first + rest == bidder.items("events")
    bidder.call("GET", "events/stream", headers={"Last-Event-ID": "nonsense"}, expect=422)

    idle = operator.new_user("secondary")
    revoke = f"accounts/{idle.get('me')['id']}/key"

    def fourth():
        assert "BROKER_MAX_STREAMS_PER_KEY" in idle.get("events/stream", expect=429)["detail"]
        operator.delete(revoke)

    assert (
        read_stream(
            idle, 1, then=lambda: read_stream(idle, 1, then=lambda: read_stream(idle, 1, then=fourth))
        )
        == []
    )
    assert read_stream(bidder, 1, headers={"Last-Event-ID": rest[-1]["id"]}, then=serve.popen.terminate) == []
