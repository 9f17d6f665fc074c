import json
from datetime import UTC, datetime
from pathlib import Path

import pytest

from app.formats.cron import check_cron, next_firing
from app.formats.times import parse_time


def firings(expression, count):
    """The first ones from Monday, 3 March 2031."""
    times = [parse_time("2031-03-03T00:00:00Z")]
    for _ in range(count):
        times.append(next_firing(check_cron(expression), "UTC", times[-1]))
    return times[1:]


def test_a_weekend_runs_from_saturday_to_sunday():
    cron = json.loads((Path(__file__).parent / "samples/cron-sat-sun.json").read_text())["schedule"]["cron"]
    shown = [f"{datetime.fromtimestamp(time, UTC):%d %H:%M}" for time in firings(cron, 4)]
    assert shown == ["08 09:00", "09 09:00", "15 09:00", "16 09:00"]


@pytest.mark.parametrize(
    ("spelling", "plain"),
    [
        ("0 9 * * mon-sun", "0 9 * * *"),
        ("0 9 * * 6-0", "0 9 * * 6,7"),
        ("0 9 * * 7-2", "0 9 * * 0-2"),
        ("0 9 * * FRI-MON,wed", "0 9 * * 0,1,3,5,6"),
        ("0 9 * * thu-mon/2", "0 9 * * 1,4,6"),
        ("0 9 * * Monday-Friday", "0 9 * * 1-5"),
        ("0 9 ? * tues,thurs", "0 9 * * 2,4"),
        ("0 9 * * friday#2", "0 9 * * 5#2"),
        ("0 9 L November-Feb ?", "0 9 L 1,2,11,12 *"),
        ("50-10/10 22-1 30-2 * *", "0,10,50 0,1,22,23 1,2,30,31 * *"),
        ("@Weekly", "0 0 * * sun"),
    ],
)
def test_other_schedulers_spellings_fire_at_the_same_times(spelling, plain):
    assert firings(spelling, 30) == firings(plain, 30)
    assert check_cron(spelling) == spelling


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("0 0 9 ? * 2-6", "weekdays by name"),
        ("CRON_TZ=Asia/Tokyo 0 9 * * *", "market's timezone"),
        ("@reboot", "it has 1"),
        ("0 9 * * 8-1", "day-of-week"),
        ("0 9 * * sat-march", "day-of-week"),
        ("0 24-2 * * *", "hour"),
        ("0 9 3-0 * *", "day-of-month"),
        ("? 9 * * *", "bad minute"),
    ],
)
def test_a_schedule_in_doubt_is_refused_with_its_cause(expression, cause):
    with pytest.raises(ValueError, match=f"mon-fri`: .*{cause}"):
        check_cron(expression)
