import json

import pytest

from app.engine.solve import solve
from app.formats.result import result_document
from app.formats.scenario import read_scenario
from tests.support.cases import NAMES, case, without_prices
from tests.support.client import bid_body, span


@pytest.mark.parametrize("name", NAMES)
def test_a_known_scenario_gives_its_known_awards_over_http(operator, name):
    path, expected = case(name)
    for number, run in enumerate(expected["runs"]):
        operator.load(json.loads(path.read_text()), f"m{number}")
        done = operator.round(market=f"m{number}", allocator=run["allocator"], beta=run["beta"])
        assert (done["welfare"], done["winners"]) == (run["welfare"], len(run["awards"]))
        assert without_prices(done["awards"]) == run["awards"][:100]
        assert without_prices(operator.get(f"rounds/{done['id']}/result")["awards"]) == run["awards"]
        assert without_prices(operator.items("leases", round_id=done["id"])) == run["awards"]


def test_a_second_round_cannot_resell_the_first_ones_slot(operator):
    operator.channel()
    operator.bid(1, 9, 10)
    operator.round()
    rich, flexible = operator.bid(10**9, 9, 10), operator.bid(1, 9, 12, 1)
    operator.round()
    assert operator.get(f"bids/{rich['id']}")["reason"] == "already_leased"
    assert operator.lease_of(flexible)["slots"] == [span(10, 11)]


def test_a_round_never_sells_the_past(operator, clock):
    operator.channel()
    begun, flexible = operator.bid(9, 9, 11), operator.bid(1, 8, 14, 2)
    clock.set(10)
    operator.round()
    assert operator.get(f"bids/{begun['id']}")["reason"] == "expired"
    assert operator.lease_of(flexible)["slots"] == [span(10, 12)]


def test_a_dry_run_keeps_its_result_and_changes_nothing_else(operator):
    operator.channel()
    operator.bid(5, 9, 10)
    (bid,), events = operator.items("bids"), operator.items("events")
    done = operator.round(dry_run=True)
    assert operator.get(f"rounds/{done['id']}/result")["awards"][0]["ref"] == bid["id"]
    assert (operator.items("bids"), operator.items("leases"), operator.items("events")) == ([bid], [], events)


def test_a_rounds_scenario_replays_to_its_result(operator, clock):
    operator.patch("markets/default", {"interference_radius_m": 500})
    operator.channel(reserve_per_hour=1)
    operator.bid(9, 9, 12, location={"lat": 1, "lon": 1})
    operator.round()
    for number in range(8):
        operator.bid(
            number, 7 + number, 12 + number, 2, ref=f"b{number}", location={"lat": number % 2, "lon": 1}
        )
    clock.set(10.5)
    path = f"rounds/{operator.round(beta=1.5)['id']}"
    problem, settings = read_scenario(operator.send("GET", f"{path}/scenario").content)
    replayed = result_document(problem, settings.to_options(), solve(problem, settings.to_options()))
    assert (len(problem.leases), settings.beta) == (1, 1.5)
    assert replayed | {"allocate_s": 0} == operator.get(f"{path}/result") | {"allocate_s": 0}


def test_a_total_may_pass_64_bits(operator):
    operator.channel((0, 10_000))
    operator.post("bids/batch", {"bids": [bid_body(10**9, hour, hour + 1) for hour in range(10_000)]})
    assert operator.round()["welfare"] == str(10**13)


def test_a_round_takes_no_body_or_an_empty_one_but_no_unknown_option(operator):
    for body in (None, {}):
        reply = operator.send("POST", "rounds", json=body, headers={"Prefer": "wait=0"})
        assert reply.status_code == 202
        assert operator.get(reply.headers["Location"])["status"] == "queued"
    operator.get(f"{reply.headers['Location']}/result", expect=409)
    operator.post("rounds?dry_run=true", expect=422)
    operator.post("rounds", {"beta": 0.99}, expect=422)
    assert len(operator.items("rounds")) == 2


def test_each_party_sees_its_own_leases_and_a_primary_none_of_the_bid(operator, primary, secondary):
    primary.channel()
    bid = secondary.bid(5, 9, 10, ref="secret", location={"lat": 1, "lon": 2})
    operator.round()
    lease = secondary.lease_of(bid)
    assert (lease["ref"], lease["price"], lease["slots"]) == ("secret", "5", [span(9, 10)])
    assert primary.items("leases") == [lease | dict.fromkeys(("ref", "kind", "location", "package_cut"))]
    for stranger in (operator.new_user("primary"), operator.new_user("secondary")):
        assert stranger.items("leases") == []
        stranger.get(f"leases/{lease['id']}", expect=404)


@pytest.mark.parametrize(("start_h", "end_h", "found"), [(8, 9, 0), (10, 11, 0), (9.5, 9.6, 1), (0, 24, 1)])
def test_leases_are_found_by_the_time_that_they_overlap(operator, start_h, end_h, found):
    operator.channel()
    operator.bid(5, 9, 10)
    operator.round()
    assert len(operator.items("leases", **span(start_h, end_h))) == found


@pytest.mark.parametrize("radius_m", [0.01, 500, 10**7])
def test_no_place_on_earth_fails_a_round(operator, radius_m):
    operator.patch("markets/default", {"interference_radius_m": radius_m})
    operator.channel()
    places = [
        (89.9999999, 1e-320),
        (1e-200, 0.001),
        (0, 0.012),
        (5e-324, -5e-324),
        (90, 180),
        (-90, -180),
        (0, 180),
    ]
    for lat, lon in places:
        operator.bid(5, 0, 24, 3, location={"lat": lat, "lon": lon})
    assert operator.round()["winners"] == len(places)
