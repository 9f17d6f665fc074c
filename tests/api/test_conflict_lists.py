"""A market whose conflict list says who are rivals."""

import json
from itertools import combinations

import pytest

from app.engine.solve import solve
from app.formats.scenario import read_scenario
from tests.support.audit import audit
from tests.support.client import MHZ, bid_body, fields, span

PATH = "markets/default/conflicts"
ZURICH, DECOMPOSED = "Zürich", "Zu\u0308rich"


def bid_at(user, *sites, **more):
    """A bid at each site for the same hour. The earlier ones are worth more."""
    return user.batch(*(bid_body(len(sites) - n, 9, 10, site=site, **more) for n, site in enumerate(sites)))


def winners(operator):
    return [bid["site"] for bid in operator.items("bids", status="won")]


def test_a_list_is_replaced_read_and_removed(operator, secondary, broker):
    assert secondary.get(PATH, 404)["code"] == "conflict_list_not_found"
    operator.list_conflicts("xy")
    size = {"site_count": 5, "conflict_count": 2}
    changed = operator.list_conflicts("ca", "ab", "ba", "ee", sites="da")
    assert changed == size | {"dry_run": False, "stranded_bids": 0}
    shown = secondary.get(PATH)
    assert shown == {"conflicts": [["a", "b"], ["a", "c"]], "sites": list("abcde")}
    assert operator.put(PATH, shown) == changed
    assert secondary.get("markets/default")["conflict_list"] == size
    audit(broker.engine)
    operator.delete(PATH)
    operator.delete(PATH, expect=404)
    assert secondary.get("markets/default")["conflict_list"] is None
    changes = [event["data"]["conflict_list"] for event in operator.items("events", type="market.changed")]
    assert changes[1:] == [size, size, None]
    audit(broker.engine)


def test_a_dry_run_reports_and_changes_nothing(operator, broker):
    operator.list_conflicts("ab")
    bid_at(operator, "a", "b", None)
    before = operator.get(PATH), operator.items("events")
    report = {"dry_run": True, "site_count": 2, "conflict_count": 1, "stranded_bids": 2}
    assert operator.list_conflicts("ac", params={"dry_run": True}) == report
    assert operator.put(PATH, {"conflicts": [["a", "c"]], "dry_run": True}) == report
    assert operator.delete(PATH, params={"dry_run": True})["dry_run"]
    assert (operator.get(PATH), operator.items("events")) == before
    audit(broker.engine)


@pytest.mark.parametrize(
    ("body", "field", "cause"),
    [
        ({"sites": ["a"]}, "conflicts", "required"),
        ({"conflicts": [["a", "b"], ["a", "b", "c"], []]}, "conflicts[1]", "must have 2 items, not 3"),
        ({"conflicts": [["a", 7]]}, "conflicts[0][1]", "string"),
        ({"conflicts": ["ab"]}, "conflicts[0]", "valid"),
        ({"conflicts": [["a", "b"], ["a", " "]]}, "conflicts", "pair 1 must not be blank"),
        ({"conflicts": [["a", "b\x00"]]}, "conflicts", "control characters"),
        ({"conflicts": [], "sites": ["a", ""]}, "sites[1]", "blank"),
    ],
)
def test_a_faulty_list_is_refused(operator, body, field, cause):
    refusal = operator.put(PATH, body, expect=422)
    assert fields(refusal) == [field]
    assert cause in refusal["detail"]
    operator.get(PATH, 404)


@pytest.mark.settings(max_conflicts=10, max_json_values=20)
def test_its_own_limit_holds_and_that_on_json_values_does_not(operator):
    ten = list(combinations("abcde", 2))
    assert operator.list_conflicts(*ten, "ba", sites="abcdefghij")["conflict_count"] == 10
    for pairs, sites, status in (([*ten, "af"], "", 422), (ten, "fghijk", 422), (ten * 3, "", 413)):
        assert "BROKER_MAX_CONFLICTS" in operator.list_conflicts(*pairs, sites=sites, expect=status)["detail"]
    assert len(operator.get(PATH)["conflicts"]) == 10


def test_a_sheet_replaces_the_list(operator):
    operator.list_conflicts("xy")
    sheet = f"Site;Rival\n{ZURICH};b\nb;{DECOMPOSED}\nc;\n"
    dry = operator.post(f"{PATH}/import", content=sheet, params={"dry_run": True}, expect=200)
    assert (dry["found"], dry["site_count"], dry["conflict_count"]) == (2, 3, 1)
    assert (dry["preview"][0], dry["reading"]["delimiter"]) == ([ZURICH, "b"], ";")
    assert operator.post(f"{PATH}/import", content=f"{sheet};d\n", expect=422)["errors"][0]["row"] == 5
    assert operator.get(PATH)["sites"] == ["x", "y"]
    assert operator.post(f"{PATH}/import", content=sheet, expect=201) == dry | {"dry_run": False}
    assert operator.get(PATH) == {"conflicts": [[ZURICH, "b"]], "sites": [ZURICH, "b", "c"]}
    operator.post("markets/nowhere/conflicts/import", content=sheet, expect=404)


@pytest.mark.settings(max_conflicts=4, max_batch=1, max_text_length=40)
@pytest.mark.parametrize(
    ("rows", "status", "setting"),
    [
        ("a,b a,c a,d b,c a, b, c, d,", 201, None),
        ("a,b a,c a,d b,c b,d", 422, "MAX_CONFLICTS"),
        ("a,b " * 9, 413, "MAX_CONFLICTS"),
        (f"a,{'b' * 41}", 422, "MAX_TEXT_LENGTH"),
    ],
)
def test_a_sheet_has_the_lists_limits(operator, rows, status, setting):
    reply = operator.post(f"{PATH}/import", content="\n".join(["site,rival", *rows.split()]), expect=status)
    assert f"BROKER_{setting}" in reply["detail"] if setting else reply["conflict_count"] == 4


def test_a_bid_must_name_a_listed_site(operator, secondary):
    assert "has none" in secondary.bid(5, 9, 10, site="a", expect=422)["detail"]
    operator.list_conflicts("ab")
    assert fields(secondary.bid(5, 9, 10, site="c", expect=422)) == ["site"]
    path = f"bids/{secondary.bid(5, 9, 10, site='a')['id']}"
    assert fields(secondary.patch(path, {"site": "c"}, expect=422)) == ["site"]
    assert secondary.patch(path, {"site": "b"})["site"] == "b"
    operator.list_conflicts(sites="a")
    assert secondary.patch(path, {"value": 6})["site"] == "b"
    secondary.patch(path, {"site": "b"}, expect=422)


def test_so_must_each_of_a_batch_with_many_sites(operator):
    sites = [f"s{n}" for n in range(150)]
    operator.list_conflicts(sites=sites)
    refusal = operator.batch(*(bid_body(5, 9, 10, site=s) for s in ("x", *sites, "y", "x")), expect=422)
    assert fields(refusal) == ["bids[0].site", "bids[151].site", "bids[152].site"]


def test_any_spelling_finds_a_site(operator, broker):
    operator.channel()
    operator.list_conflicts((DECOMPOSED, "b"), (f"{ZURICH} ", "c"))
    assert operator.get(PATH)["sites"] == [DECOMPOSED, "b", "c"]
    bid_at(operator, ZURICH, f" {DECOMPOSED}", "b", "c")
    operator.round()
    assert winners(operator) == [DECOMPOSED]
    assert operator.list_conflicts((ZURICH, "b"), sites="c")["stranded_bids"] == 0
    bid_at(operator, "b", "c")
    operator.round()
    assert winners(operator) == [DECOMPOSED, "c"]
    audit(broker.engine)


def test_a_sites_name_stays_text(operator):
    names = ['a,"b"', "{c}", "NULL", "back\\slash", "tab\there", "\\N"]
    operator.channel()
    operator.list_conflicts(*zip(names[::2], names[1::2], strict=True))
    assert operator.get(PATH)["sites"] == sorted(names)
    bid_at(operator, *names)
    operator.round()
    assert winners(operator) == names[::2]


@pytest.mark.parametrize("one_by_one", [False, True])
def test_the_list_alone_decides(operator, broker, one_by_one):
    operator.patch("markets/default", {"interference_radius_m": 500})
    operator.channel()
    operator.list_conflicts("ab", "bc", sites="d")
    for value, (site, lon) in enumerate([("a", 0), ("b", 50), ("c", 0), ("a", 90), (None, 120), ("d", 0)]):
        operator.bid(100 - value, 9, 10, site=site, location={"lat": 0, "lon": lon})
        if one_by_one:
            operator.round()
    operator.round(allocator="greedy")
    assert winners(operator) == ["a", "c", "d"]
    audit(broker.engine)


def test_an_empty_list_decides_too(operator):
    operator.patch("markets/default", {"interference_radius_m": 500})
    operator.channel()
    operator.list_conflicts()
    assert operator.get(PATH) == {"conflicts": [], "sites": []}
    operator.batch(*(bid_body(5, 9, 10, location={"lat": 0, "lon": lon}) for lon in (0, 90)))
    assert operator.round()["winners"] == 1


@pytest.mark.parametrize("dry_run", [False, True])
def test_no_change_may_set_live_leases_in_conflict(operator, broker, clock, dry_run):
    operator.channel()
    operator.list_conflicts("ac", "bc")
    bid_at(operator, "a", "b")
    leases = [award["lease_id"] for award in operator.round()["awards"]]
    before, options = operator.get(PATH), {"expect": 409, "params": {"dry_run": dry_run}}
    for refusal in (
        operator.list_conflicts("ab", **options),
        operator.list_conflicts("ac", **options),  # Nothing would be known of b.
        operator.post(f"{PATH}/import", content="site,rival\na,b\n", **options),
        operator.delete(PATH, **options),
    ):
        assert refusal["code"] == "list_conflicts_with_leases"
        assert any(lease_id in refusal["detail"] for lease_id in leases)
    assert operator.get(PATH) == before
    operator.list_conflicts(sites="ab")
    clock.set(10)
    operator.list_conflicts("ab")
    operator.delete(PATH)
    audit(broker.engine)


def test_a_first_list_waits_for_leases_that_share_by_distance(operator):
    operator.patch("markets/default", {"interference_radius_m": 500})
    operator.channel()
    operator.batch(*(bid_body(5, 9, 10, location={"lat": 0, "lon": lon}) for lon in (0, 90)))
    operator.round()
    operator.list_conflicts("ab", expect=409)


def test_a_dropped_site_shares_with_nobody_until_it_is_back(operator, broker):
    operator.channel()
    operator.list_conflicts(sites="ab")
    bid_at(operator, "a", "b", keep_open=True)
    assert operator.list_conflicts(sites="b")["stranded_bids"] == 1
    for _ in range(2):  # First it is a bid that is stranded, and then a lease.
        assert operator.round()["status"] == "completed"
        assert winners(operator) == ["a"]
    operator.list_conflicts(sites="ab")
    operator.round()
    assert winners(operator) == ["a", "b"]
    audit(broker.engine)


def test_without_the_list_distance_decides_again(operator, broker):
    operator.patch("markets/default", {"interference_radius_m": 500})
    operator.channel()
    operator.list_conflicts("ab")
    operator.batch(*(bid_body(5, 9, 10, site=s, location={"lat": 0, "lon": n}) for n, s in enumerate("ab")))
    operator.delete(PATH)
    assert operator.round()["winners"] == 2
    audit(broker.engine)


def test_a_holder_is_not_shown_the_site(operator, primary, secondary):
    primary.channel()
    operator.list_conflicts("ab")
    bid = secondary.bid(5, 9, 10, site="a")
    operator.round()
    assert [user.lease_of(bid)["site"] for user in (secondary, operator, primary)] == ["a", "a", None]


def test_a_reclaim_moves_a_wide_lease_only_away_from_its_rivals(operator, broker):
    first, *_ = operator.band(range(5))
    operator.list_conflicts("ab", sites="c")
    wide = operator.bid(9, 9, 10, site="a", contiguous_hz=20 * MHZ)
    operator.bid(5, 9, 10, site="b", channels=["c2"])
    operator.bid(5, 9, 10, site="c", channels=["c3"])
    operator.round()
    operator.reclaim(first, (9, 10))
    assert operator.lease_of(wide)["channels"] == ["c3", "c4"]
    audit(broker.engine)


def test_a_package_at_rival_sites_needs_two_channels(operator):
    operator.channel()
    operator.list_conflicts("ab")
    bid_at(operator, "a", "b", all_of="both", keep_open=True)
    assert operator.round()["winners"] == 0
    operator.channel()
    assert operator.round()["winners"] == 2


def test_free_time_depends_on_the_site(operator, secondary):
    operator.channel()
    operator.list_conflicts("ba", "bc", sites=[ZURICH])
    bid_at(operator, "b")
    operator.round()

    def free(**site):
        return secondary.items("availability", **span(8, 10), **site)[0]["free"]

    assert [free(site=site) for site in "abc"] == [free()] * 3 == [[span(8, 9)]] * 3
    assert free(site=DECOMPOSED) == [span(8, 10)]
    assert fields(secondary.get("availability", 422, **span(8, 10), site="z")) == ["site"]


def test_a_scenario_holds_the_part_of_the_list_that_bears_on_its_round(operator):
    operator.channel()
    operator.list_conflicts("ab", "cd", "de", "xy", "cx")
    bid_at(operator, "a")
    operator.round()
    bid_at(operator, *"bcde")
    done = operator.round(allocator="greedy")
    problem, settings = read_scenario(json.dumps(operator.get(f"rounds/{done['id']}/scenario")).encode())
    assert problem.conflicts.pairs() == [("a", "b"), ("c", "d"), ("d", "e")]
    replayed = [problem.bids[award.bid].site for award in solve(problem, settings.to_options()).awards]
    assert replayed == winners(operator)[1:] == ["c", "e"]
