import pytest

from tests.support.client import at, span

HERE, FAR = {"lat": 0, "lon": 0}, {"lat": 0, "lon": 1}


def reclaim(user, channel, *hours, **more):
    body = {"intervals": [span(*pair) for pair in hours], "reclaim": True, **more}
    return user.post(f"channels/{channel['id']}/blackouts", body)


def balance(user):
    return [total["balance"] for total in user.get("statement")["totals"]]


@pytest.mark.parametrize(
    ("terms", "now_h", "second_channel", "outcome", "on_second", "slots", "refund"),
    [
        ((8, 12), 0, False, "cut", False, [(8, 10), (11, 12)], "3"),
        ((8, 12), 0, True, "moved", True, [(8, 12)], "0"),
        ((8, 12), 8, True, "cut", False, [(8, 10), (11, 12)], "3"),
        ((10, 11), 0, False, "revoked", False, [], "12"),
        ((8, 11), 10.5, True, "revoked", False, [(8, 10.5)], "2"),
        ((8, 16, 4), 0, True, "moved", False, [(11, 15)], "0"),
        ((8, 14, 4), 0, True, "moved", True, [(8, 12)], "0"),
        ((8, 16, 4), 9, True, "cut", False, [(8, 10), (11, 12)], "3"),
        ((8, 16, 4, "sliced"), 9, True, "moved", False, [(8, 10), (11, 13)], "0"),
        ((8, 12.5, 4, "sliced"), 9, True, "cut", False, [(8, 10), (11, 12.5)], "1.5"),
        ((8, 12.5, 4, "sliced"), 0, True, "moved", True, [(8, 12)], "0"),
    ],
)
def test_lost_time_moves_where_the_bid_allows_and_is_otherwise_refunded(
    operator, primary, secondary, clock, terms, now_h, second_channel, outcome, on_second, slots, refund
):
    channels = [primary.channel() for _ in range(1 + second_channel)]
    bid = secondary.bid(12, *terms)
    operator.round()
    clock.set(now_h)
    (affected,) = reclaim(primary, channels[0], (10, 11))["affected"]
    lease = secondary.lease_of(bid)
    assert (affected["lease_id"], affected["outcome"], affected["refund"]) == (lease["id"], outcome, refund)
    assert (lease["channel_id"], lease["refunded"]) == (channels[on_second]["id"], refund)
    assert lease["slots"] == [span(*pair) for pair in slots]
    assert lease["status"] == ("revoked" if outcome == "revoked" else "active")
    assert secondary.items("events")[-1]["type"] == f"lease.{outcome}"
    assert [float(total) for total in balance(secondary) + balance(primary)] == [
        float(refund) - 12,
        12 - float(refund),
    ]


def test_a_lease_that_moves_to_another_holder_takes_its_earnings_along(operator, primary, secondary):
    other = operator.new_user("primary")
    first, _too_costly, second = primary.channel(), other.channel(reserve_per_hour=13), other.channel()
    bid = secondary.bid(12, 10, 11)
    operator.round()
    reclaim(primary, first, (0, 24))
    assert other.lease_of(bid)["channel_id"] == second["id"]
    assert primary.items("leases") == []
    assert other.items("events")[-1]["type"] == "lease.moved"
    assert [balance(user) for user in (secondary, primary, other)] == [["-12"], ["0"], ["12"]]


def test_a_move_keeps_to_the_bids_channels_and_clear_of_rivals(operator):
    operator.patch("markets/default", {"interference_radius_m": 500})
    first, _unlisted, third = (operator.channel(name=name) for name in "abc")
    near, far = (operator.bid(5, 10, 11, location=place, channels=["a", "c"]) for place in (HERE, FAR))
    operator.bid(1, 10, 11, location=HERE, channels=["c"])
    operator.round()
    reclaim(operator, first, (10, 11))
    assert operator.lease_of(near)["status"] == "revoked"
    assert operator.lease_of(far)["channel_id"] == third["id"]


def test_refunds_in_parts_add_up_to_the_price(operator, secondary):
    channel = operator.channel()
    bid = secondary.bid("0.00001", 9, 12)
    operator.round()
    refunds = [reclaim(operator, channel, (hour, hour + 1))["affected"][0]["refund"] for hour in (9, 11, 10)]
    assert refunds == ["0.000004", "0.000003", "0.000003"]
    assert (secondary.lease_of(bid)["refunded"], balance(secondary)) == ("0.00001", ["0"])


def test_a_dry_run_reports_the_same_and_changes_nothing(operator):
    channel = operator.channel()
    operator.bid(12, 8, 12)
    operator.round()
    lists = ("channels", "leases", "events", "statement")
    before = [operator.items(name) for name in lists]
    preview = reclaim(operator, channel, (10, 11), dry_run=True)
    assert [operator.items(name) for name in lists] == before
    assert reclaim(operator, channel, (10, 11)) == preview | {"dry_run": False}


def test_the_channel_is_clear_when_permissions_lapse_and_is_not_resold_before(operator, clock):
    channel = operator.channel()
    bid = operator.bid(12, 8, 12)
    operator.round()
    clock.set(9)
    heartbeat = f"leases/{operator.lease_of(bid)['id']}/heartbeat"
    until = operator.post(heartbeat)["until"]
    clock.set(9, seconds=60)
    assert reclaim(operator, channel, (11, 12))["clear_at"] == at(9 + 1 / 60)
    assert reclaim(operator, channel, (0, 24))["clear_at"] == until == at(9 + 4 / 60)
    assert operator.post(heartbeat).items() >= {"transmit": False, "until": None, "next_start": None}.items()
    assert reclaim(operator, channel, (0, 24)).items() >= {"affected": [], "clear_at": until}.items()

    operator.post(f"channels/{channel['id']}/availability", {"intervals": [span(0, 24)]})
    newcomer = operator.bid(1, 9, 12, 1)
    operator.round()
    assert operator.lease_of(newcomer)["slots"][0]["start"] == until


def test_a_radio_is_told_the_channel_that_its_lease_moved_to(operator, secondary, clock):
    first, second = operator.channel(), operator.channel()
    bid = secondary.bid(12, 10, 11)
    operator.round()
    reclaim(operator, first, (0, 24))
    moved = secondary.items("events")[-1]
    assert (moved["channel_id"], moved["data"]["slots"]) == (second["id"], [span(10, 11)])
    clock.set(10)
    permission = secondary.post(f"leases/{secondary.lease_of(bid)['id']}/heartbeat")
    assert (permission["transmit"], permission["low_hz"]) == (True, second["low_hz"])
