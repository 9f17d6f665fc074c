"""Own radii, conflict lists and limits on power in a scenario."""

import json
from dataclasses import replace

import pytest

from app.engine.model.conflicts import ConflictList
from app.engine.model.problem import Transmitter
from app.errors import Invalid
from app.formats import scenario
from app.formats.inputs import Replay
from app.formats.scenario import read_scenario, write_scenario
from tests.support.cases import outside_market

HOUR = {"start": "2040-01-01T00:00:00Z", "end": "2040-01-01T01:00:00Z"}
PLACE = {"location": {"lat": 47.0, "lon": 8.0}}
BID = {"ref": "a", "kind": "fixed", "value": "1", **HOUR, "duration_s": 3600, **PLACE}
CHANNEL = {"name": "c", "low_hz": 3_625_000_000, "high_hz": 3_635_000_000, "reserve_per_hour": "0"}
CHANNEL |= {"availability": [HOUR]}
LEASE = {"channel": "c", "slots": [HOUR], **PLACE}
URBAN = {"propagation": {"model": "hata-urban", "frequency_hz": 3_625_000_000}}
MAST = {"transmitter": {"eirp_dbm": 47, "height_m": 30}}


def read(market, *bids, channel=CHANNEL, **more):
    document = {"market": market, "channels": [channel], "bids": [BID | bid for bid in bids], **more}
    return read_scenario(json.dumps(document).encode())[0]


def test_a_radius_is_given_or_worked_out_or_the_markets():
    problem = read(URBAN, MAST, MAST | {"radius_m": 12.5}, {"radius_m": 40}, {})
    assert [bid.radius_m for bid in problem.bids] == [930, 12.5, 40, None]
    assert problem.bids[0].transmitter == Transmitter(47, 30, indoor=False)


def test_a_written_scenario_replays_without_working_out_a_radius(monkeypatch):
    lease = LEASE | {"radius_m": 300}
    problem = read(URBAN, MAST, {}, channel=CHANNEL | {"max_eirp_dbm": 30.1}, leases=[lease])
    assert (problem.channels[0].max_eirp_dbm, problem.leases[0].radius_m) == (30.1, 300)
    monkeypatch.delattr(scenario, "radius_m")
    assert read_scenario(write_scenario(problem))[0] == problem


def test_a_round_replays_with_a_transmitter_that_has_lost_its_radius():
    problem = read(URBAN, MAST, not_before=HOUR["start"])
    problem = replace(problem, bids=(problem.bids[0]._replace(radius_m=None),))
    assert read_scenario(write_scenario(problem, Replay()))[0] == problem


@pytest.mark.parametrize(
    ("pairs", "sites"), [([], []), ([["a", "b"], ["b", "a"]], []), ([["a", "b"]], ["c"])]
)
def test_a_list_reads_back_the_same_even_if_it_is_empty(pairs, sites):
    market = {"conflicts": pairs, "sites": sites}
    problem = read(market, {"site": "a"}, {"site": "unlisted"}, {}, leases=[LEASE | {"site": "b"}])
    assert problem.conflicts == ConflictList(pairs, sites)
    assert [user.site for user in problem.bids + problem.leases] == ["a", "unlisted", None, "b"]
    assert read_scenario(write_scenario(problem))[0] == problem


def test_spellings_of_a_site_are_one_site():
    lease = LEASE | {"site": " Zu\u0308rich"}
    problem = read({"conflicts": [["Zu\u0308rich ", "b"]]}, {"site": "Z\u00fcrich"}, leases=[lease])
    assert problem.conflicts.pairs() == [(problem.bids[0].site, "b")] == [(problem.leases[0].site, "b")]


def test_a_market_that_uses_none_of_this_writes_none_of_it():
    market = {"interference_radius_m": 500.0}
    written = json.loads(write_scenario(read(market, {}, leases=[LEASE])))
    assert written == {"market": market, "channels": [CHANNEL], "bids": [BID], "leases": [LEASE]}


@pytest.mark.parametrize(
    ("market", "bid", "field"),
    [
        ({}, MAST, "bids[0].transmitter"),
        (URBAN, MAST | {"location": None}, "bids[0].transmitter"),
        (URBAN, {"transmitter": {"eirp_dbm": 500, "height_m": 30}}, "bids[0].transmitter.eirp_dbm"),
        ({}, {"radius_m": 0}, "bids[0].radius_m"),
        ({"propagation": {"model": "hata-urban", "frequency_hz": 3_700_000_000}}, {}, "channels[0].low_hz"),
        ({"propagation": {"model": "hata-urban", "frequency_hz": 1}}, {}, "market.propagation.frequency_hz"),
        ({"conflicts": [["a", "b", "c"]]}, {}, "market.conflicts[0]"),
        ({"conflicts": [["a", " "]]}, {}, "market.conflicts[0][1]"),
        ({"sites": ["a"]}, {}, "market.sites"),
    ],
)
def test_a_fault_is_refused_by_its_field(market, bid, field):
    with pytest.raises(Invalid) as refusal:
        read(market, bid)
    assert [fault.field for fault in refusal.value.faults] == [field]


@pytest.mark.parametrize(("name", "bids"), [("television-40", 40), ("le450_25a", 450), ("cbrs-west", 21_626)])
def test_real_markets_load_with_a_site_or_a_radius_for_each_bid(name, bids):
    assert sum(bool(bid.site or bid.radius_m) for bid in outside_market(name).bids) == bids
