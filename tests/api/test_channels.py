import pytest

from tests.support.client import at, fields, span


def test_frequencies_are_stored_exactly(primary):
    channel = primary.channel(low_hz=3_550_000_000, high_hz=2**63 - 1)
    assert primary.get(f"channels/{channel['id']}") == channel
    assert (channel["low_hz"], channel["high_hz"]) == (3_550_000_000, 2**63 - 1)


def test_channels_of_one_market_may_touch_but_not_overlap(operator, primary):
    primary.channel(name="a", low_hz=10, high_hz=20)
    touching = primary.channel(low_hz=20, high_hz=30)
    assert primary.channel(low_hz=19, high_hz=20, expect=409)["code"] == "frequency_overlap"
    assert primary.channel(name="a", expect=409)["code"] == "channel_exists"
    primary.patch(f"channels/{touching['id']}", {"low_hz": 15}, expect=409)
    assert fields(primary.patch(f"channels/{touching['id']}", {"low_hz": 30}, expect=422)) == ["high_hz"]
    operator.post("markets", {"name": "other"})
    primary.channel(market="other", name="a", low_hz=10, high_hz=20, expect=201)


def test_availability_is_merged_and_blackouts_take_it_back(primary, secondary):
    path = f"channels/{primary.channel((8, 10))['id']}"
    primary.post(f"{path}/availability", {"intervals": [span(14, 16), span(10, 12), span(9, 11)]})
    primary.post(f"{path}/blackouts", {"intervals": [span(9, 9.5), span(15, 20)]})
    assert secondary.items(f"{path}/availability", limit=2) == [span(8, 9), span(9.5, 12), span(14, 15)]
    assert secondary.items(f"{path}/availability", start=at(11), end=at(14)) == [span(11, 12)]


def test_a_blackout_over_a_lease_is_refused_whole(operator):
    path = f"channels/{operator.channel()['id']}"
    operator.bid(5, 9, 10)
    operator.round()
    problem = operator.post(f"{path}/blackouts", {"intervals": [span(1, 2), span(9.5, 11)]}, expect=409)
    assert at(9.5) in problem["detail"]
    operator.post(f"{path}/blackouts", {"intervals": [span(10, 11)]})
    assert operator.items(f"{path}/availability") == [span(0, 10), span(11, 24)]


def test_frequencies_cannot_change_under_a_live_lease(operator, clock):
    path = f"channels/{operator.channel()['id']}"
    operator.bid(5, 9, 10)
    operator.round()
    assert operator.patch(path, {"low_hz": 1}, expect=409)["code"] == "channel_leased"
    assert operator.patch(path, {"reserve_per_hour": 9})["reserve_per_hour"] == "9"
    clock.set(10)
    assert operator.patch(path, {"low_hz": 1})["low_hz"] == 1


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [
        ("PATCH", "", {"name": "mine"}),
        ("POST", "/availability", {"intervals": [span(30, 31)]}),
        ("POST", "/blackouts", {"intervals": [span(1, 2)]}),
    ],
)
def test_no_account_can_change_anothers_channel(operator, primary, method, path, body):
    channel = primary.channel()
    operator.new_user("primary").call(method, f"channels/{channel['id']}{path}", body, expect=404)
    assert primary.items("channels") == [channel]
