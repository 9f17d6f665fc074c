"""A holder's whole band in one call."""

import pytest

from tests.support.audit import audit
from tests.support.client import MHZ, edge, fields, span

SQUARE = {"type": "Polygon", "coordinates": [[[0, 0], [9, 0], [9, 9], [0, 9], [0, 0]]]}
NIGHTS = {"rrule": "FREQ=DAILY", "start": "2031-03-03T22:00", "duration_s": 7200, "until": "2031-03-04"}


def between(low, high, **more):
    return {"low_hz": edge(low), "high_hz": edge(high), **more}


def publish(holder, low, high, expect=201, **more):
    body = between(low, high, name="n", channel_width_hz=10 * MHZ, availability=[span(0, 12)]) | more
    reply = holder.post("bands", body, expect=expect)
    return reply.get("channels", reply)


def test_a_band_becomes_numbered_channels_with_the_same_terms(operator, primary):
    operator.patch("markets/default", {"timezone": "Europe/Zurich"})
    terms = {"reserve_per_hour": "1.5", "instant_price_per_hour": "2", "area": SQUARE, "max_eirp_dbm": 30}
    made = publish(primary, 0, 12, recurrence=NIGHTS, **terms)
    assert [(c["name"], c["low_hz"], c["high_hz"]) for c in made] == [
        (f"n-{n + 1}", edge(n), edge(n + 1)) for n in range(12)
    ]
    assert all(channel.items() >= terms.items() for channel in made)
    assert all(channel["availability"][:2] == [span(0, 12), span(21, 23)] for channel in made)
    assert primary.items("channels") == made
    assert len(primary.items("events", type="channel.created")) == 12


@pytest.mark.settings(max_channels=6, max_json_values=200)
@pytest.mark.parametrize(
    ("change", "status", "field", "cause"),
    [
        ({"channel_width_hz": 15 * MHZ}, 422, "channel_width_hz", "leaves 10,000,000 Hz over"),
        ({"channel_width_hz": 0}, 422, "channel_width_hz", ""),
        ({"channel_width_hz": 10}, 422, "channel_width_hz", "is it in hertz?"),
        ({"low_hz": edge(-2)}, 422, "market", "BROKER_MAX_CHANNELS"),
        ({"high_hz": edge(6)}, 409, "low_hz", "overlaps"),
        ({"name": "taken"}, 409, "name", "'taken-3'"),
        ({"name": "x" * 499}, 422, "name", "with a channel's number"),
        ({"reserve_per_hour": 2, "instant_price_per_hour": 1}, 422, "instant_price_per_hour", "the reserve"),
        ({"recurrence": NIGHTS | {"until": "2032-01-01"}}, 422, "high_hz", "send the band in parts"),
    ],
)
def test_a_band_with_a_fault_makes_no_channel(operator, primary, change, status, field, cause):
    operator.channel(name="taken-3", **between(5, 6))
    problem = publish(primary, 0, 4, expect=status, **change)
    assert (fields(problem), cause in problem["detail"]) == ([field], True)
    assert primary.items("channels") == []


def test_offers_and_changes_reach_only_the_callers_channels_in_the_range(operator, primary):
    other = operator.new_user("primary")
    primary.band([0, 1, 3, 4], (0, 1))
    foreign = other.band([2], (0, 1))
    offered = primary.post("bands/availability", between(1, 4, intervals=[span(1, 2)]))["channels"]
    assert [(c["name"], c["availability"]) for c in offered] == [("c1", [span(0, 2)]), ("c3", [span(0, 2)])]
    changed = primary.patch("bands", between(1, 4, reserve_per_hour=3, instant_price_per_hour=4, area=SQUARE))
    assert primary.items("channels")[1:3] == changed["channels"]
    assert [(c["reserve_per_hour"], c["area"]) for c in primary.items("channels")] == [
        ("0", None),
        ("3", SQUARE),
        ("3", SQUARE),
        ("0", None),
    ]
    assert other.items("channels") == foreign
    for caller in (primary, operator):
        problem = caller.post("bands/blackouts", between(2, 3, intervals=[span(0, 1)]), expect=404)
        assert "no channel of your own" in problem["detail"]


def test_an_edge_inside_a_channel_is_refused_except_by_a_blackout(primary):
    publish(primary, 0, 3)
    cut = between(0, 1.5) | {"high_hz": edge(1) + 5 * MHZ}
    assert fields(primary.patch("bands", cut | {"reserve_per_hour": 1}, expect=422)) == ["high_hz"]
    assert (
        "'n-2'"
        in primary.post("bands/availability", cut | {"intervals": [span(20, 21)]}, expect=422)["detail"]
    )
    assert len(primary.post("bands/blackouts", cut | {"intervals": [span(1, 12)]})["channel_ids"]) == 2
    assert [c["availability"] for c in primary.items("channels")] == [
        [span(0, 1)],
        [span(0, 1)],
        [span(0, 12)],
    ]


def test_a_change_that_one_channel_refuses_changes_none(operator, primary, secondary):
    before = publish(primary, 0, 3)
    secondary.bid(5, 1, 2, channels=["n-3"])
    operator.round()
    assert primary.patch("bands", between(0, 3, area=SQUARE), expect=409)["code"] == "channel_leased"
    problem = primary.post("bands/blackouts", between(0, 3, intervals=[span(0, 12)]), expect=409)
    assert (problem["code"], primary.items("channels")) == ("blackout_over_lease", before)


def test_a_reserve_cannot_rise_above_the_instant_price(primary):
    publish(primary, 0, 2, instant_price_per_hour=2)
    assert fields(primary.patch("bands", between(0, 2, reserve_per_hour=3), expect=422)) == [
        "reserve_per_hour"
    ]
    changed = primary.patch("bands", between(0, 2, reserve_per_hour=3, instant_price_per_hour=None))
    assert [channel["instant_price_per_hour"] for channel in changed["channels"]] == [None, None]


def test_one_reclaim_moves_each_lease_once_and_never_into_the_time_taken(
    operator, primary, secondary, broker
):
    publish(primary, 0, 5)
    narrow, wide, late = (
        secondary.bid(90, 6, 8),
        secondary.bid(40, 6, 8, contiguous_hz=20 * MHZ),
        secondary.bid(5, 7, 12, 1, channels=["n-4"]),
    )
    operator.round()
    evening = between(0, 4, intervals=[span(6, 9)], reclaim=True)
    preview = primary.post("bands/blackouts", evening | {"dry_run": True})
    report = primary.post("bands/blackouts", evening)
    assert report == preview | {"dry_run": False}
    assert [(lease["outcome"], lease["refund"]) for lease in report["affected"]] == [
        ("moved", "0"),
        ("revoked", "40"),
        ("moved", "0"),
    ]
    assert [(lease["channel"], lease["slots"]) for lease in map(secondary.lease_of, (narrow, late))] == [
        ("n-5", [span(6, 8)]),
        ("n-4", [span(9, 10)]),
    ]
    assert secondary.lease_of(wide)["slots"] == []
    told = [event for event in primary.items("events") if event["type"].startswith("lease.")]
    assert sorted(event["type"] for event in told) == ["lease.moved", "lease.moved", "lease.revoked"]
    assert all(event["data"]["reclaimed"] for event in told)
    audit(broker.engine)
