import json

import pytest

from app.engine.model.problem import Lease
from app.errors import Invalid
from app.formats.inputs import Replay
from app.formats.scenario import read_scenario, write_scenario
from tests.support.cases import case
from tests.support.markets import random_market

TEXT = case("three-kinds")[0].read_text()


def test_a_written_scenario_reads_back_the_same():
    for seed in range(60):
        problem, settings = random_market(seed), Replay(beta="2.414214", seed=seed)
        assert read_scenario(write_scenario(problem, settings)) == (problem, settings)


@pytest.mark.parametrize("named", [{"channels": ["b", "c"]}, {"channel": "b", "channels": ["b", "c", "b"]}])
def test_an_earlier_wide_lease_holds_each_of_its_channels(named):
    channels = [{"name": name, "low_hz": low, "high_hz": low + 1} for low, name in enumerate("abc")]
    lease = named | {"slots": [{"start": "1970-01-01T00:00:00Z", "end": "1970-01-01T00:01:00Z"}]}
    problem, _ = read_scenario(json.dumps({"channels": channels, "bids": [], "leases": [lease]}).encode())
    assert problem.leases == (Lease(1, ((0, 60),)), Lease(2, ((0, 60),)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scenario_saved_on_windows_reads_the_same(encoding):
    assert read_scenario(TEXT.replace("\n", "\r\n").encode(encoding)) == read_scenario(TEXT.encode())


@pytest.mark.parametrize(
    ("change", "field"),
    [
        (lambda s: s["bids"][2].update(duration_s=10**6), "bids[2].duration_s"),
        (lambda s: s["bids"][1].update(vlaue=1), "bids[1].vlaue"),
        (lambda s: s["bids"].append(7), "bids[5]"),
        (lambda s: s["channels"].append({"name": "ch1", "low_hz": 1, "high_hz": 2}), "channels[1].name"),
        (lambda s: s["channels"].append({**s["channels"][0], "name": "twin"}), "channels[1].low_hz"),
        (lambda s: s.update(leases=[{"channel": "nope", "slots": []}]), "leases[0].channel"),
        (lambda s: s.update(leases=[{"channels": ["ch1", "nope"], "slots": []}]), "leases[0].channels"),
        (
            lambda s: s.update(leases=[{"channel": "x", "channels": ["ch1"], "slots": []}]),
            "leases[0].channel",
        ),
        (lambda s: s.update(leases=[{"slots": []}]), "leases[0].channel"),
        (lambda s: s["market"].update(interference_radius_m=-1), "market.interference_radius_m"),
    ],
)
def test_a_faulty_scenario_is_refused_by_its_field(change, field):
    scenario = json.loads(TEXT)
    change(scenario)
    with pytest.raises(Invalid) as refusal:
        read_scenario(json.dumps(scenario).encode())
    assert [fault.field for fault in refusal.value.faults] == [field]


@pytest.mark.parametrize("data", [b"", b"{", b"\xff\xff\xff", b"[" * 100_000, b"9" * 5000, b"1e" + b"9" * 30])
def test_what_is_not_json_is_refused(data):
    with pytest.raises(Invalid, match="not valid JSON"):
        read_scenario(data)


def test_labels_that_look_alike_join_their_bids_as_they_do_in_a_request():
    terms = {"kind": "fixed", "value": 1, "start": "2040-01-01T00:00:00Z", "end": "2040-01-01T01:00:00Z"}
    bids = [terms | {"all_of": label} for label in ("f\u00eate", "fe\u0302te ")]
    first, second = read_scenario(json.dumps({"channels": [], "bids": bids}).encode())[0].bids
    assert first.all_of == second.all_of == "f\u00eate"
