"""What an operator is shown of a lost bid, and of the broker."""

import pytest
from sqlalchemy import text

from app.db import queue
from app.services.figures import obstacles
from app.services.rounds import attempts
from tests.support.client import MHZ, bid_body, span
from tests.support.purchases import buy

PROPAGATION = {"model": "hata-urban", "frequency_hz": 3550 * MHZ}


def in_the_way(operator, bid, *names):
    found = operator.get(f"bids/{bid['id']}/obstacles")
    assert found["complete"]
    return [tuple(one[name] for name in names) if names else one["ref"] for one in found["leases"]]


def east(metres):
    return {"lat": 0, "lon": metres / 111_195}


def test_leases_in_the_way_are_those_of_its_round_and_before_on_what_it_could_have_had(
    operator, primary, secondary, clock
):
    primary.band([0])
    primary.band([1], reserve_per_hour=20)
    primary.band([2], (9, 10))
    secondary.bid(50, 8, 10, ref="earlier", channels=["c0"])
    secondary.bid(50, 9, 10, ref="too dear", channels=["c1"])
    secondary.bid(50, 9, 10, ref="too short", channels=["c2"])
    secondary.bid(50, 14, 15, ref="after", channels=["c0"])
    operator.round()
    secondary.bid(50, 11, 12, ref="winner", channels=["c0"])
    lost = secondary.bid(5, 9, 13, 2)
    assert operator.get(f"bids/{lost['id']}/obstacles", expect=409)["code"] == "bid_not_lost"
    done = operator.round()
    secondary.bid(50, 10, 11, ref="later", channels=["c0"])
    operator.round()
    clock.set(30)
    assert in_the_way(operator, lost, "ref", "granted", "channels", "overlap") == [
        ("earlier", "earlier", ["c0"], [span(9, 10)]),
        ("winner", "same_round", ["c0"], [span(11, 12)]),
    ]
    found = operator.get(f"bids/{lost['id']}/obstacles", limit=1)
    assert (found["reason"], found["round_id"], found["complete"]) == ("outbid", done["id"], False)
    assert [one["account_id"] for one in found["leases"]] == [lost["account_id"]]
    secondary.get(f"bids/{lost['id']}/obstacles", expect=403)
    operator.get("bids/nothing/obstacles", expect=404)


@pytest.mark.parametrize("rule", ["radius", "own radii", "list"])
def test_only_rivals_are_in_the_way(operator, primary, secondary, rule):
    loser, near, far = ({"location": east(metres)} for metres in (0, 900, -1100))
    operator.patch("markets/default", {"interference_radius_m": 500})
    if rule == "list":
        operator.list_conflicts("ab", sites="c")
        loser, near, far = ({"site": site} for site in "abc")
    elif rule == "own radii":
        operator.patch("markets/default", {"propagation": PROPAGATION})
        near = {"location": east(1200), "transmitter": {"eirp_dbm": 47, "height_m": 30}}
    primary.band([0])
    secondary.bid(9, 9, 10, ref="near", **near)
    secondary.bid(9, 10, 11, ref="far", **far)
    secondary.bid(9, 11, 12, ref="anywhere")
    lost = secondary.bid(1, 9, 12, keep_open=True, **loser)
    operator.round()
    assert in_the_way(operator, lost) == ["near", "anywhere"]


def test_a_wide_bid_is_stopped_on_its_blocks_and_a_package_through_any_member(operator, primary, secondary):
    primary.band([0, 1, 3])
    secondary.bid(90, 9, 10, ref="wide", contiguous_hz=20 * MHZ)
    secondary.bid(90, 10, 11, ref="narrow", channels=["c1"])
    secondary.bid(90, 9, 11, ref="off its blocks", channels=["c3"])
    free, blocked = secondary.batch(
        bid_body(1, 1, 2, all_of="p"), bid_body(1, 9, 11, all_of="p", contiguous_hz=20 * MHZ)
    )
    operator.round()
    expected = [(blocked, "wide", ["c0", "c1"]), (blocked, "narrow", ["c1"])]
    for bid_id in (free, blocked):
        assert in_the_way(operator, {"id": bid_id}, "bid_id", "ref", "channels") == expected


def test_the_answer_outlives_a_rise_of_the_reserve_and_the_channel_and_is_bounded(
    operator, primary, secondary, clock, monkeypatch
):
    (channel,) = primary.band([0])
    secondary.batch(*(bid_body(9, hour, hour + 1, ref=str(hour)) for hour in range(3)))
    lost = secondary.bid(1, 0, 3)
    operator.round()
    clock.set(5)
    primary.patch(f"channels/{channel['id']}", {"reserve_per_hour": 100})
    primary.delete(f"channels/{channel['id']}")
    primary.band([0])
    assert in_the_way(operator, lost) == ["0", "1", "2"]
    monkeypatch.setattr(obstacles, "MAX_SLOTS", 1)
    assert not operator.get(f"bids/{lost['id']}/obstacles")["complete"]


def test_the_broker_shows_its_workers_queue_and_failures(operator, primary, broker, clock):
    idle = {"queued": 0, "running": 0, "waited_s": 0, "rounds": []}
    assert operator.get("figures/broker") == {"workers": [], "queue": idle, "failed_rounds": []}
    primary.get("figures/broker", expect=403)
    operator.post("markets", {"name": "other"})
    running, waiting, failed = (operator.queue_round(market=name) for name in ("default", "default", "other"))
    with broker.transaction() as tx:
        busy, silent = queue.register_worker(tx.db), queue.register_worker(tx.db)
        attempts.begin(tx, queue.claim_job(tx.db, busy).round_id)
        attempts.fail(tx, attempts.begin(tx, failed), "It broke.")
        beat = "UPDATE procrastinate_workers SET last_heartbeat = now() + :h * interval '1h' WHERE id = :id"
        tx.db.execute(text(beat), [{"id": busy, "h": 1}, {"id": silent, "h": -1}])
    clock.now += 90
    found = operator.get("figures/broker")
    workers = [(one["id"], one["alive"], one["round_ids"]) for one in found["workers"]]
    assert workers == [(busy, True, [running]), (silent, False, [])]
    assert [one["id"] for one in found["queue"].pop("rounds")] == [running, waiting]
    assert found["queue"] == {"queued": 1, "running": 1, "waited_s": 90}
    failures = [(one["id"], one["market"], one["error"]) for one in found["failed_rounds"]]
    assert failures == [(failed, "other", "It broke.")]


def test_a_purchase_is_in_the_way_only_if_it_came_before_the_round(operator, primary, secondary, clock):
    primary.band([0], instant_price_per_hour=1)
    clock.set(0)
    buy(secondary, 9, 9, 10, ref="before")
    lost = secondary.bid(5, 9, 11)
    operator.round()
    clock.set(1)
    buy(secondary, 9, 10, 11, ref="after")
    assert in_the_way(operator, lost, "ref", "round_id", "granted") == [("before", None, "earlier")]


def test_the_obstacles_on_a_listed_channel_outlast_its_retirement(operator, primary, secondary, clock):
    (channel,) = primary.band([0])
    secondary.bid(9, 1, 2, ref="winner")
    lost = secondary.bid(1, 1, 2, channels=["c0"])
    operator.round()
    clock.set(3)
    primary.delete(f"channels/{channel['id']}")
    assert in_the_way(operator, lost, "ref", "channels") == [("winner", ["c0"])]
