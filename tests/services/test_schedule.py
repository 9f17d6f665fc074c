import pytest

from app.formats.cron import next_firing
from app.formats.times import format_time, parse_time
from app.services.context import BROKER
from app.services.rounds.run import run_round
from app.services.rounds.schedule import queue_due_rounds
from tests.support.client import at, fields


def test_a_schedule_runs_in_its_zone_with_its_settings_and_does_not_pile_up(
    operator, secondary, broker, clock
):
    clock.set(0)
    operator.patch(
        "markets/default", {"timezone": "Asia/Tokyo", "schedule": {"cron": "0 18 * * *", "beta": 3}}
    )
    assert secondary.get("markets/default")["next_round_at"] == at(9)
    for hour, rounds in ((8.9, 0), (9, 1), (9, 1), (9 + 72, 1)):
        clock.set(hour)
        broker.run(BROKER, queue_due_rounds)
        assert len(operator.items("rounds")) == rounds
    (queued,) = operator.items("rounds")
    assert (queued["beta"], queued["requested_by"]) == (3, None)
    assert secondary.get("markets/default")["next_round_at"] == at(9 + 96)

    run_round(broker, queued["id"])
    clock.set(9 + 240)
    broker.run(BROKER, queue_due_rounds)
    assert len(operator.items("rounds")) == 2
    assert operator.patch("markets/default", {"schedule": None})["next_round_at"] is None


@pytest.mark.parametrize(
    ("cron", "after", "expected"),
    [
        ("30 2 * * *", "2031-03-29T12:00:00Z", "2031-03-30T01:00:00Z"),  # 02:30 is skipped: runs at 03:00
        (
            "30 2 * * *",
            "2031-10-25T12:00:00Z",
            "2031-10-26T00:30:00Z",
        ),  # 02:30 comes twice: runs at the first
        ("30 2 * * *", "2031-10-26T00:30:00Z", "2031-10-27T01:30:00Z"),
        ("30 2 * * *", "2031-10-26T01:10:00Z", "2031-10-27T01:30:00Z"),
        ("30 * * * *", "2031-10-26T00:30:00Z", "2031-10-26T01:30:00Z"),
    ],
)
def test_a_clock_change_neither_drops_nor_doubles_a_round(cron, after, expected):
    assert format_time(next_firing(cron, "Europe/Zurich", parse_time(after))) == expected


@pytest.mark.parametrize(
    "cron", ["daily", "* * * * * *", "61 * * * *", "0 0 30 2 *", "*/0 * * * *", "² * * * *"]
)
def test_a_faulty_schedule_is_refused(operator, cron):
    assert fields(operator.patch("markets/default", {"schedule": {"cron": cron}}, expect=422)) == [
        "schedule.cron"
    ]


def test_a_bid_can_stay_open_until_its_window_has_passed(operator, clock):
    channel = operator.channel((0, 1))
    lucky, unlucky = operator.bid(5, 9, 10, keep_open=True), operator.bid(5, 11, 12, keep_open=True)
    operator.round()
    assert [(bid["status"], bid["reason"]) for bid in operator.items("bids")] == [
        ("open", "no_availability")
    ] * 2
    operator.post(f"channels/{channel['id']}/availability", {"intervals": [{"start": at(9), "end": at(10)}]})
    operator.round()
    clock.set(12)
    operator.round()
    assert [(bid["id"], bid["status"], bid["reason"]) for bid in operator.items("bids")] == [
        (lucky["id"], "won", None),
        (unlucky["id"], "lost", "expired"),
    ]


def test_a_bid_that_begins_too_soon_for_a_search_stays_open_for_a_quicker_round(operator, clock):
    operator.channel()
    bid = operator.bid(5, 9, 10, keep_open=True)
    clock.set(9, seconds=-1)
    assert operator.round(allocator="best")["winners"] == 0
    assert operator.round()["awards"][0]["bid_id"] == bid["id"]
