"""A radius for each transmitter, and limits on power, through a market's whole life."""

import json
from concurrent.futures import ThreadPoolExecutor
from math import degrees

import pytest
from sqlalchemy import text

from app.engine.solve import solve
from app.formats.inputs import BidInput
from app.formats.scenario import read_scenario
from app.services import bids as bid_service
from app.services import markets
from app.services.context import BROKER, Actor, Role
from tests.support.audit import EARTH_RADIUS_M, audit
from tests.support.client import MHZ, bid_body, edge, fields, span
from tests.support.processes import wait_until

URBAN = {"model": "hata-urban", "frequency_hz": 3625 * MHZ}
SUBURBAN = URBAN | {"model": "hata-suburban"}
MAST = {"eirp_dbm": 47, "height_m": 30, "indoor": False}
CELL = {"eirp_dbm": 26, "height_m": 3, "indoor": True}
# The radii of these two at 3,625 MHz, in a city and in suburbs.
MAST_M, CELL_M = 930, 232
SUBURBAN_MAST_M, SUBURBAN_CELL_M = 2326, 300
FIRST = 8  # The number of the lowest test channel above that frequency.


def east(metres):
    return {"lat": 0, "lon": degrees(metres / EARTH_RADIUS_M)}


def radio(transmitter, metres):
    return {"transmitter": transmitter, "location": east(metres)}


def propagate(operator, propagation, expect=None, **more):
    return operator.patch("markets/default", {"propagation": propagation, **more}, expect=expect)


def now(user, bid):
    return user.get(f"bids/{bid['id']}")


@pytest.fixture
def channel(operator, primary):
    propagate(operator, URBAN)
    return primary.band([FIRST])[0]


def test_a_market_shows_its_propagation(operator, secondary):
    operator.post("markets", {"name": "city", "propagation": URBAN})
    assert secondary.get("markets/city")["propagation"] == URBAN | {"contour_dbm": -96}
    assert secondary.get("markets/default")["propagation"] is None


@pytest.mark.parametrize(("gap_m", "winners"), [(-1, 1), (1, 2)])
@pytest.mark.parametrize("rounds", [1, 2])
def test_rivals_are_closer_than_the_sum_of_their_radii(operator, broker, channel, gap_m, winners, rounds):
    mast = operator.bid(9, 9, 10, **radio(MAST, 0))
    if rounds == 2:
        operator.round()
    cell = operator.bid(5, 9, 10, **radio(CELL, MAST_M + CELL_M + gap_m))
    operator.round()
    assert (mast["radius_m"], cell["radius_m"], len(operator.items("leases"))) == (MAST_M, CELL_M, winners)
    audit(broker.engine)


@pytest.mark.parametrize(("market_m", "winners"), [(None, 1), (100, 2), (200, 1)])
def test_a_bid_with_no_transmitter_has_the_markets_radius(operator, channel, market_m, winners):
    operator.patch("markets/default", {"interference_radius_m": market_m})
    operator.batch(bid_body(9, 9, 10, **radio(MAST, 0)), bid_body(5, 9, 10, location=east(MAST_M + 150)))
    assert operator.round()["winners"] == winners
    assert [bid["radius_m"] for bid in operator.items("bids")] == [MAST_M, None]


def test_a_transmitter_needs_a_market_with_propagation(secondary):
    assert "propagation" in secondary.bid(5, 9, 10, **radio(MAST, 0), expect=422)["detail"]
    refusal = secondary.batch(bid_body(5, 9, 10), bid_body(5, 9, 10, **radio(MAST, 0)), expect=422)
    assert (fields(refusal), secondary.items("bids")) == (["bids[1].transmitter"], [])


def test_an_amendment_works_the_radius_out_again(secondary, channel):
    path = f"bids/{secondary.bid(5, 9, 10, **radio(MAST, 0))['id']}"
    assert secondary.patch(path, {"value": 6})["radius_m"] == MAST_M
    assert secondary.patch(path, {"transmitter": CELL})["radius_m"] == CELL_M
    assert fields(secondary.patch(path, {"location": None}, expect=422)) == ["transmitter"]
    assert "by the broker" in secondary.patch(path, {"radius_m": 1}, expect=422)["detail"]
    assert secondary.patch(path, {"transmitter": None})["radius_m"] is None


def test_the_lessee_is_told_its_power_and_the_holder_is_not(operator, primary, secondary, channel, clock):
    bid = secondary.bid(5, 9, 10, **radio(CELL, 0))
    operator.round()
    shown = [user.lease_of(bid) for user in (secondary, operator, primary)]
    assert [(one["transmitter"], one["radius_m"]) for one in shown] == [(CELL, CELL_M)] * 2 + [(None, None)]
    clock.set(9)
    permission = secondary.post(f"leases/{shown[0]['id']}/heartbeat")
    assert (permission["transmit"], permission["transmitter"]) == (True, CELL)


def test_a_round_replays_from_its_scenario(operator, channel):
    operator.patch(f"channels/{channel['id']}", {"max_eirp_dbm": 47})
    operator.bid(9, 9, 10, **radio(MAST, 0))
    operator.round()
    operator.batch(*(bid_body(5, 9, 10, **radio(CELL, metres)) for metres in (1100, 1200, 1700)))
    operator.bid(50, 9, 10, **radio(MAST | {"eirp_dbm": 48}, 9000))
    done = operator.round()
    problem, settings = read_scenario(json.dumps(operator.get(f"rounds/{done['id']}/scenario")).encode())
    assert [award.bid for award in solve(problem, settings.to_options()).awards] == [1, 2]
    assert done["winners"] == 2


class TestChangingThePropagation:
    def test_open_bids_and_live_leases_get_new_radii(self, operator, broker, channel, clock, monkeypatch):
        monkeypatch.setattr("app.services.radii._RENEWED_AT_ONCE", 1)
        over, live = (operator.bid(5, hour, hour + 1, **radio(MAST, 0)) for hour in (1, 9))
        lost = operator.bid(1, 9, 10, **radio(MAST, 0))
        operator.round()
        waiting, plain = operator.bid(5, 9, 10, **radio(CELL, 2000)), operator.bid(5, 20, 21)
        clock.set(5)
        propagate(operator, SUBURBAN)
        radii = [now(operator, bid)["radius_m"] for bid in (over, lost, live, waiting, plain)]
        assert radii == [MAST_M, MAST_M, SUBURBAN_MAST_M, SUBURBAN_CELL_M, None]
        assert now(operator, waiting)["submitted_at"] == waiting["submitted_at"]
        operator.round()
        assert now(operator, waiting)["reason"] == "already_leased"
        audit(broker.engine)

    @pytest.mark.parametrize("propagation", [SUBURBAN, URBAN | {"contour_dbm": -110}, None])
    def test_it_is_refused_while_leases_would_conflict(self, operator, broker, channel, clock, propagation):
        operator.batch(*(bid_body(5, 9, 10, **radio(MAST, metres)) for metres in (0, 2000)))
        leases = [award["lease_id"] for award in operator.round()["awards"]]
        operator.bid(5, 20, 21, **radio(MAST, 0))
        refusal = propagate(operator, propagation, expect=409)
        assert refusal["code"] == "radius_conflicts_with_leases"
        assert any(lease_id in refusal["detail"] for lease_id in leases)
        assert [bid["radius_m"] for bid in operator.items("bids")] == [MAST_M] * 3
        assert operator.get("markets/default")["propagation"]["model"] == "hata-urban"
        clock.set(10)
        propagate(operator, propagation)
        audit(broker.engine)

    def test_it_is_judged_together_with_the_markets_radius(self, operator, broker, channel):
        operator.patch("markets/default", {"interference_radius_m": 2000})
        operator.batch(bid_body(5, 9, 10, **radio(MAST, 0)), bid_body(5, 9, 10, location=east(3000)))
        assert operator.round()["winners"] == 2
        propagate(operator, SUBURBAN, expect=409)
        propagate(operator, SUBURBAN, interference_radius_m=600)
        operator.patch("markets/default", {"interference_radius_m": 2000}, expect=409)
        propagate(operator, URBAN, interference_radius_m=2000)
        audit(broker.engine)

    def test_it_cannot_be_removed_so_that_a_live_mast_shrinks(self, operator, channel):
        operator.bid(5, 9, 10, **radio(MAST, 0))
        operator.round()
        refusal = propagate(operator, None, interference_radius_m=MAST_M - 1, expect=409)
        assert f"a radius of {MAST_M:,} m" in refusal["detail"]
        assert operator.get("markets/default")["propagation"]["model"] == "hata-urban"
        assert propagate(operator, None, interference_radius_m=MAST_M)["propagation"] is None

    def test_without_it_a_transmitter_stays_and_has_the_markets_radius(self, operator, broker, channel):
        bids = [operator.bid(5, 9, 10, **radio(MAST, metres), keep_open=True) for metres in (0, 150, 300)]
        propagate(operator, None, interference_radius_m=100)
        operator.patch(f"bids/{bids[0]['id']}", {"value": 6})
        operator.patch(f"bids/{bids[0]['id']}", {"transmitter": CELL}, expect=422)
        assert operator.round()["winners"] == 2
        assert [(bid["transmitter"], bid["radius_m"]) for bid in operator.items("bids")] == [(MAST, None)] * 3
        operator.post(f"leases/{operator.lease_of(bids[2])['id']}/relinquish")
        propagate(operator, URBAN)
        assert [now(operator, bid)["radius_m"] for bid in bids[:2]] == [MAST_M] * 2
        audit(broker.engine)

    @pytest.mark.parametrize("first", ["bid", "change"])
    def test_a_bid_that_arrives_meanwhile_has_the_new_radius(self, operator, broker, channel, first):
        bidder = Actor(operator.get("me")["id"], Role.OPERATOR)
        steps = [
            (bid_service.place, BidInput.model_validate(bid_body(5, 9, 10, **radio(MAST, 0)))),
            (markets.change, "default", {"propagation": SUBURBAN}),
        ]
        (use_case, *arguments), second = steps if first == "bid" else reversed(steps)
        with ThreadPoolExecutor() as pool:
            with broker.transaction(bidder) as tx:
                use_case(tx, *arguments)
                waiting = pool.submit(broker.run, bidder, *second)
                blocked = text("SELECT count(*) FROM pg_locks WHERE NOT granted")
                wait_until(lambda: waiting.done() or tx.db.scalar(blocked))
            waiting.result()
        assert [bid["radius_m"] for bid in operator.items("bids")] == [SUBURBAN_MAST_M]

    def test_other_changes_to_the_market_hold_up_no_bid(self, operator, broker, channel):
        with broker.transaction(BROKER) as tx:
            markets.change(tx, "default", {"interference_radius_m": 5})
            assert operator.bid(5, 9, 10, **radio(MAST, 0))["radius_m"] == MAST_M


class TestTheLowestFrequency:
    def test_no_channel_may_begin_below_it(self, primary, channel):
        low_hz = URBAN["frequency_hz"]
        assert fields(primary.channel(low_hz=low_hz - 1, high_hz=low_hz + 1, expect=422)) == ["low_hz"]
        assert fields(primary.patch(f"channels/{channel['id']}", {"low_hz": low_hz - 1}, expect=422)) == [
            "low_hz"
        ]
        sheet = f"name,low_hz,high_hz\nnew,{low_hz - 1},{low_hz + 1}\n"
        assert primary.post("channels/import", content=sheet, expect=422)["errors"][0]["row"] == 2
        primary.channel(low_hz=low_hz, high_hz=low_hz + 1)

    def test_nor_may_it_rise_above_a_channel(self, operator, channel):
        refusal = propagate(operator, URBAN | {"frequency_hz": edge(FIRST) + 1}, expect=409)
        assert (refusal["code"], fields(refusal)) == ("channel_below_frequency", ["propagation.frequency_hz"])
        propagate(operator, URBAN | {"frequency_hz": edge(FIRST)})


class TestALimitOnPower:
    def test_a_stronger_bid_loses_and_so_does_one_that_states_no_power(self, operator, primary):
        propagate(operator, URBAN)
        assert primary.band([FIRST], max_eirp_dbm=26)[0]["max_eirp_dbm"] == 26
        operator.batch(
            bid_body(5, 1, 2, **radio(CELL, 0)), bid_body(5, 2, 3, **radio(MAST, 0)), bid_body(5, 3, 4)
        )
        operator.round()
        assert [bid["reason"] for bid in operator.items("bids")] == [None, *["power_not_allowed"] * 2]

    @pytest.mark.parametrize(("terms", "allowed"), [(radio(MAST, 0), 47), ({}, None)])
    def test_it_cannot_fall_below_a_live_lease(self, operator, primary, channel, clock, terms, allowed):
        path = f"channels/{channel['id']}"
        operator.bid(5, 9, 10, **terms)
        operator.round()
        assert primary.patch(path, {"max_eirp_dbm": 46.9}, expect=409)["code"] == "channel_leased"
        assert primary.patch(path, {"max_eirp_dbm": allowed})["max_eirp_dbm"] == allowed
        clock.set(10)
        primary.patch(path, {"max_eirp_dbm": 0})
        assert primary.get(path)["max_eirp_dbm"] == 0


def test_a_reclaim_moves_a_lease_only_where_its_power_and_radius_fit(operator, primary, broker, channel):
    primary.band([FIRST + 1], max_eirp_dbm=30)
    near, far = primary.band([FIRST + 2, FIRST + 3])
    mast = operator.bid(9, 9, 10, **radio(MAST, 0))
    for other, gap_m in ((near, -1), (far, 1)):
        operator.bid(5, 9, 10, **radio(CELL, MAST_M + CELL_M + gap_m), channels=[other["name"]])
    operator.round()
    primary.reclaim(channel, (9, 10))
    assert operator.lease_of(mast)["channel"] == far["name"]
    audit(broker.engine)


def test_a_wide_package_keeps_its_radii_on_every_channel(operator, primary, broker, channel):
    primary.band([FIRST + 1])
    wide = {"contiguous_hz": 20 * MHZ, "all_of": "both"}
    operator.batch(*(bid_body(5, 9, 10, **radio(MAST, metres), **wide) for metres in (0, 5000)))
    assert operator.round()["winners"] == 2
    propagate(operator, SUBURBAN)
    primary.reclaim(channel, (9, 9.5))
    late = operator.bid(5, 9.5, 10, **radio(CELL, 2500), channels=[f"c{FIRST + 1}"])
    operator.round()
    assert now(operator, late)["reason"] == "already_leased"
    audit(broker.engine)


class TestFreeTime:
    def free(self, user, **query):
        return [found["free"] for found in user.items("availability", **span(8, 12), **query)]

    def test_it_depends_on_the_transmitter(self, operator, primary, secondary, channel):
        operator.bid(5, 9, 10, **radio(MAST, 0))
        operator.round()
        primary.band([FIRST + 1], max_eirp_dbm=30)
        whole, around = [span(8, 12)], [span(8, 9), span(10, 12)]
        assert self.free(secondary, **east(1500), **CELL) == [whole, whole]
        assert self.free(secondary, **east(1500), **MAST) == [around]
        assert self.free(secondary, **east(1500)) == [around]

    @pytest.mark.parametrize(
        ("query", "cause"),
        [
            (east(0) | {"eirp_dbm": 30}, "height_m"),
            (east(0) | {"indoor": True}, "eirp_dbm"),
            (MAST, "lat and lon"),
            (east(0) | MAST | {"eirp_dbm": 500}, "500 W"),
            (east(0) | MAST, "propagation"),
        ],
    )
    def test_a_faulty_transmitter_is_refused(self, secondary, query, cause):
        assert cause in secondary.get("availability", 422, **span(8, 12), **query)["detail"]
