"""Retiring a channel frees its name and its frequencies, and keeps its history."""

from app.services.rounds import run
from tests.support.audit import audit
from tests.support.client import MHZ, at, edge, span


def test_a_channel_retires_once_its_last_permission_has_lapsed(operator, primary, secondary, clock, broker):
    (channel,), bid = primary.band([0]), secondary.bid(6, 8, 10)
    operator.round()
    path = f"channels/{channel['id']}"
    assert at(10) in primary.delete(path, expect=409)["detail"]
    clock.set(9)
    secondary.post(f"leases/{secondary.lease_of(bid)['id']}/heartbeat")
    clear_at = primary.reclaim(channel, (9, 10))["clear_at"]
    assert clear_at in primary.delete(path, expect=409)["detail"]
    clock.set(11)
    retired = primary.delete(path)
    assert (retired["retired_at"], retired["availability"]) == (at(11), [span(0, 9), span(10, 11)])
    assert (primary.get(path), primary.items("channels", retired=True)) == (retired, [retired])
    assert primary.items("channels") == primary.items("channels", name="c0") == []
    assert secondary.items("availability", **span(0, 24)) == []
    assert primary.items("leases")[0]["channel"] == "c0"
    assert primary.get("statement")["totals"][0]["balance"] == "3"
    assert primary.items("events")[-1]["type"] == "channel.retired"
    audit(broker.engine)


def test_a_retired_channel_cannot_change(primary):
    path = f"channels/{primary.channel()['id']}"
    primary.delete(path)
    hours = {"intervals": [span(1, 2)]}
    refusals = [
        primary.patch(path, {"reserve_per_hour": 1}, expect=409),
        primary.post(f"{path}/availability", hours, expect=409),
        primary.post(f"{path}/blackouts", hours, expect=409),
        primary.delete(path, expect=409),
    ]
    assert {problem["code"] for problem in refusals} == {"channel_retired"}


def test_its_name_and_frequencies_pass_to_another_but_its_bids_do_not(operator, primary, secondary):
    old, _ = primary.band([0, 1])
    only_there, either = (
        secondary.bid(9, 1, 2, channels=["c0"]),
        secondary.bid(9, 2, 3, channels=["c0", "c1"]),
    )
    primary.delete(f"channels/{old['id']}")
    sheet = f"name,low_hz,high_hz,start,end\nc0,{edge(0)},{edge(0) + 5 * MHZ},{at(0)},{at(24)}\n"
    heir = operator.new_user("primary")
    (new_id,) = heir.post("channels/import", content=sheet)["ids"]
    secondary.patch(f"bids/{either['id']}", {"value": 8})
    newcomer = secondary.bid(1, 1, 2, channels=["c0"])
    operator.round()
    assert secondary.get(f"bids/{only_there['id']}")["reason"] == "channel_not_listed"
    assert secondary.lease_of(either)["channel"] == "c1"
    assert secondary.lease_of(newcomer)["channel_id"] == new_id


def test_several_retired_channels_may_share_a_name(primary):
    retired = [primary.delete(f"channels/{primary.band([0])[0]['id']}") for _ in range(2)]
    assert primary.items("channels", retired=True, name="c0") == retired


def test_a_round_decides_again_if_a_channel_retires_under_it(
    operator, primary, secondary, broker, monkeypatch
):
    doomed, _, _ = primary.band([0, 1, 2])
    bids = [secondary.bid(value, 1, 2) for value in (3, 2, 1)]
    solve, to_retire = run.solve, [doomed]

    def solve_and_retire(*given):
        while to_retire:
            primary.delete(f"channels/{to_retire.pop()['id']}")
        return solve(*given)

    monkeypatch.setattr(run, "solve", solve_and_retire)
    assert operator.round()["winners"] == 2
    assert [secondary.lease_of(bid)["channel"] for bid in bids[:2]] == ["c1", "c2"]
    audit(broker.engine)


def test_a_retired_channel_does_not_hold_down_the_markets_frequency(operator):
    lowest, _ = operator.band([0, 1])
    change = {"propagation": {"model": "hata-suburban", "frequency_hz": edge(1)}}
    operator.patch("markets/default", change, expect=409)
    operator.delete(f"channels/{lowest['id']}")
    operator.patch("markets/default", change, expect=200)


def test_channels_that_keep_retiring_cannot_fail_a_round(operator, primary, secondary, broker, monkeypatch):
    *to_retire, kept = primary.band(range(run.MAX_DECISIONS + 1))
    bid, solve = secondary.bid(3, 1, 2, channels=[kept["name"]]), run.solve

    def solve_and_retire(*given):
        primary.delete(f"channels/{to_retire.pop()['id']}")
        return solve(*given)

    monkeypatch.setattr(run, "solve", solve_and_retire)
    assert operator.round()["status"] == "completed"
    assert secondary.lease_of(bid)["channel_id"] == kept["id"]
    audit(broker.engine)
