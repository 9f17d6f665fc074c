"""Packages and alternatives, from the request that places them to the leases that they win."""

import json

import pytest
from pydantic import ValidationError

from app.config import Settings
from app.engine.model.groups import MAX_GROUP
from app.engine.solve import solve
from app.formats.result import result_document
from app.formats.scenario import read_scenario
from app.services.rounds import run
from tests.support.audit import audit
from tests.support.client import MHZ, at, bid_body, edge, fields, span

DAYS = [(10, 22), (34, 46), (58, 70)]
FESTIVAL = [bid_body(1200, *day, contiguous_hz=40 * MHZ, all_of="festival") for day in DAYS]


@pytest.fixture(autouse=True)
def _audited(request):
    broker = request.getfixturevalue("broker") if "operator" in request.fixturenames else None
    yield
    if broker:
        audit(broker.engine)


def shown(user, *names):
    return [tuple(bid[name] for name in names) if names[1:] else bid[names[0]] for bid in user.items("bids")]


def leases(user):
    return sorted(user.items("leases"), key=lambda lease: lease["bid_id"])


def test_the_festival_wins_three_leases_of_40_mhz(operator, primary, secondary):
    primary.band(range(10), (0, 72), reserve_per_hour=1)
    secondary.batch(*FESTIVAL)
    assert [award["channels"] for award in operator.round()["awards"]] == [["c0", "c1", "c2", "c3"]] * 3
    assert [
        (won["low_hz"], won["high_hz"], won["slots"], won["price"], won["all_of"])
        for won in leases(secondary)
    ] == [(edge(0), edge(4), [span(*day)], "1200", "festival") for day in DAYS]


def test_or_none(operator, primary, secondary):
    for channel in primary.band(range(10), (0, 72))[2::3]:  # no four in a row are left on the second day
        primary.reclaim(channel, (40, 41))
    secondary.batch(*FESTIVAL)
    assert operator.round()["winners"] == 0
    assert shown(secondary, "reason") == ["package_incomplete", "no_availability", "package_incomplete"]
    assert secondary.items("leases") == secondary.items("statement") == []


@pytest.mark.settings(max_group=2)
@pytest.mark.parametrize(
    ("bids", "field", "cure"),
    [
        ([{"all_of": "p"}, {"all_of": "p", "market": "other"}], "bids[1].market", "one market"),
        ([{"one_of": "g"}, {"one_of": "g", "market": "other"}], "bids[1].market", "one market"),
        ([{"all_of": "p", "one_of": "g"}, {"all_of": "p"}], "bids[1].one_of", "the same one_of"),
        ([{"all_of": "p"}, {"all_of": "p ", "keep_open": True}], "bids[1].keep_open", "all its bids"),
        ([{"one_of": "g"}, {"one_of": "g", "keep_open": True}], "bids[1].keep_open", "all its bids"),
        ([{"all_of": "p"}] * 3, "bids[2].all_of", "2 bids (BROKER_MAX_GROUP); split"),
        ([{"one_of": "g"}] * 3, "bids[2].one_of", "2 bids (BROKER_MAX_GROUP); split"),
        ([{}, {"contiguous_hz": 0}], "bids[1].contiguous_hz", "leave it out"),
    ],
)
def test_a_faulty_group_is_refused_with_its_cure_and_nothing_is_stored(operator, bids, field, cure):
    operator.post("markets", {"name": "other"})
    problem = operator.batch(*(bid_body(1, 9, 10, **more) for more in bids), expect=422)
    assert (fields(problem), operator.items("bids")) == ([field], [])
    assert cure in problem["detail"]


def sheet(*rows):
    """Each row is the cells of `all_of` and `keep_open`."""
    lines = (f"fixed,5,{at(hour)},{at(hour + 1)},20 MHz,{row}" for hour, row in enumerate(rows))
    return "\n".join(["kind,value,start,end,contiguous_hz,all_of,keep_open", *lines])


def test_a_sheet_is_one_request(operator, primary, secondary):
    primary.band(range(2), (0, 2))
    for rows in (2, 3):
        secondary.post("bids/import", content=sheet(*["show,no"] * rows))
    assert [award["channels"] for award in operator.round()["awards"]] == [["c0", "c1"]] * 2
    assert shown(secondary, "reason")[2:] == ["package_incomplete", "package_incomplete", "no_availability"]


@pytest.mark.settings(max_group=2, max_text_length=40)
@pytest.mark.parametrize("dry_run", [False, True])
@pytest.mark.parametrize(
    ("rows", "place", "cure"),
    [
        (["show,no", ",no", "show,yes"], (4, "keep_open"), "all its bids"),
        (["show,no"] * 3, (4, "all_of"), "BROKER_MAX_GROUP"),
        ([f"{'x' * 41},no"], (2, "all_of"), "BROKER_MAX_TEXT_LENGTH"),
    ],
)
def test_a_sheets_faulty_group_is_refused_by_its_row(operator, rows, place, cure, dry_run):
    problem = operator.post("bids/import", content=sheet(*rows), params={"dry_run": dry_run}, expect=422)
    assert [(error["row"], error["field"]) for error in problem["errors"]] == [place]
    assert cure in problem["detail"]
    assert operator.items("bids") == []


def test_the_limit_cannot_be_set_above_what_the_engine_takes():
    assert Settings(max_group=MAX_GROUP).max_group == MAX_GROUP
    with pytest.raises(ValidationError):
        Settings(max_group=MAX_GROUP + 1)


def test_labels_that_look_alike_are_one(secondary):
    first, _ = secondary.batch(
        bid_body(1, 9, 10, all_of="Zürich"), bid_body(1, 9, 10, all_of="Zu\u0308rich ")
    )
    assert shown(secondary, "all_of", "package_id") == [("Zürich", first)] * 2


def test_a_label_holds_within_one_request_and_the_round_replays(operator, primary, secondary):
    primary.band(range(2))
    longest = "x" * 500
    for hour in (1, 30):  # the second request's package lacks availability
        secondary.batch(
            bid_body(5, hour, hour + 1, all_of=longest, one_of="g", contiguous_hz=20 * MHZ),
            bid_body(5, 3, 4, all_of=longest, one_of="g"),
            bid_body(1, 5, 6, one_of="g"),
        )
    alone = secondary.bid(1, 7, 8, all_of=longest, one_of="g")
    assert (alone["all_of"], alone["package_id"], alone["alternatives_id"]) == (longest, None, None)
    done = operator.round()
    assert shown(secondary, "reason") == [
        None,
        None,
        "alternative_won",
        "alternative_won",
        "alternative_won",
        None,
        None,
    ]

    scenario = operator.get(f"rounds/{done['id']}/scenario")
    assert [len({bid.get(label) for bid in scenario["bids"]} - {None}) for label in ("all_of", "one_of")] == [
        2,
        2,
    ]
    problem, saved = read_scenario(json.dumps(scenario).encode())
    replayed = result_document(problem, saved.to_options(), solve(problem, saved.to_options()))
    assert replayed["awards"] == operator.get(f"rounds/{done['id']}/result")["awards"]


def package_or_single(user, **more):
    """Two bids in a package, and a third that is its alternative."""
    package = [bid_body(5, hour, hour + 1, all_of="p", one_of="g", **more) for hour in (1, 3)]
    return user.batch(*package, bid_body(4, 5, 6, one_of="g", **more))


def test_withdrawing_a_member_withdraws_its_package_and_no_more(secondary):
    ids = package_or_single(secondary)
    package_or_single(secondary)
    secondary.delete(f"bids/{ids[1]}")
    assert shown(secondary, "status") == ["withdrawn"] * 2 + ["open"] * 4
    assert [event["bid_id"] for event in secondary.items("events", type="bid.withdrawn")] == ids[:2]


def test_amending_a_member_sends_its_package_to_the_back_in_order(operator, secondary, clock):
    ids = package_or_single(secondary)
    clock.set(0)
    secondary.patch(f"bids/{ids[0]}", {"value": 6, "contiguous_hz": 7})
    assert shown(secondary, "value", "contiguous_hz", "all_of", "submitted_at") == [
        ("6", 7, "p", at(0)),
        ("5", None, "p", at(0)),
        ("4", None, None, at(-24)),
    ]
    scenario = operator.get(f"rounds/{operator.round()['id']}/scenario")
    assert [bid["ref"] for bid in scenario["bids"]] == [ids[2], ids[0], ids[1]]


def test_keep_open_changes_for_the_whole_group_and_labels_never_do(secondary):
    ids = package_or_single(secondary)
    package_or_single(secondary)
    secondary.patch(f"bids/{ids[2]}", {"keep_open": True})
    assert shown(secondary, "keep_open") == [True] * 3 + [False] * 3
    assert "place them again" in secondary.patch(f"bids/{ids[0]}", {"all_of": None}, expect=422)["detail"]


def test_no_member_changes_while_a_round_has_the_group(operator, primary, secondary, monkeypatch):
    primary.channel()
    ids = package_or_single(secondary)

    def deciding(*given):
        assert [secondary.delete(f"bids/{one}", expect=409)["code"] for one in ids] == ["bid_not_open"] * 3
        return solve(*given)

    monkeypatch.setattr(run, "solve", deciding)
    assert operator.round()["winners"] == 2


def test_alternatives_stay_open_until_one_wins_and_are_then_closed_for_good(operator, primary, secondary):
    package_or_single(secondary, keep_open=True)
    operator.round()
    assert shown(secondary, "status") == ["open"] * 3
    primary.channel((5, 6))
    operator.round()
    assert shown(secondary, "status", "reason") == [("lost", "alternative_won")] * 2 + [("won", None)]
    primary.channel()
    assert operator.round()["bids"] == 0


def test_a_package_closes_whole_once_one_of_its_windows_has_passed(operator, secondary, clock):
    package_or_single(secondary, keep_open=True)
    clock.set(2)
    operator.round()
    assert shown(secondary, "status") == ["lost", "lost", "open"]


class TestGivingUp:
    @pytest.fixture
    def holders(self, operator, secondary):
        """The festival has won on the four channels of two holders, who have one and three."""
        holders = [operator.new_user("primary") for _ in range(2)]
        self.channel = holders[0].band([0], (0, 72))[0]
        holders[1].band([1, 2, 3], (0, 72))
        secondary.batch(*FESTIVAL)
        secondary.bid(7, 0, 1, all_of="festival")
        operator.round()
        self.paths = [f"leases/{lease['id']}/relinquish" for lease in leases(secondary)]
        return holders

    def states(self, user):
        return [(lease["status"], lease["refunded"]) for lease in leases(user)]

    def test_a_whole_package_has_no_refund(self, holders, secondary):
        assert (
            secondary.post(self.paths[0], params={"package": True}, expect=409)["code"] == "package_not_cut"
        )
        secondary.post(self.paths[0])
        assert self.states(secondary) == [("relinquished", "0")] + [("active", "0")] * 3

    @pytest.mark.parametrize("member", range(3))
    def test_any_member_of_a_cut_one_gives_up_what_remains(self, holders, secondary, clock, member):
        holders[0].reclaim(self.channel, DAYS[1])
        assert [lease["package_cut"] for lease in leases(secondary)] == [True, True, True, False]
        assert {(lease["package_cut"], lease["all_of"]) for lease in leases(holders[0])} == {(None, None)}
        clock.set(13)
        secondary.post(self.paths[member])
        assert self.states(secondary) == [
            ("relinquished", "900"),
            ("revoked", "1200"),
            ("relinquished", "1200"),
            ("active", "0"),
        ]
        assert [lease["slots"] for lease in leases(secondary)[:3]] == [[span(10, 13)], [], []]
        assert [holder.get("statement")["totals"][0]["balance"] for holder in holders] == ["82", "225"]
        told = holders[1].items("events", type="lease.relinquished")
        assert [event["data"] for event in told] == [{"refund": "675"}, {"refund": "900"}]
        assert secondary.post(self.paths[member], expect=409)["code"] == "lease_over"

    def test_one_lease_of_a_cut_package_may_go_alone_with_no_refund(self, holders, secondary):
        holders[0].reclaim(self.channel, (10, 11))
        secondary.post(self.paths[1], params={"package": False})
        assert self.states(secondary)[:3] == [("active", "100"), ("relinquished", "0"), ("active", "0")]

    def test_neither_a_move_nor_a_dry_run_is_a_cut(self, holders, secondary):
        holders[0].reclaim(self.channel, DAYS[1], dry_run=True)
        holders[1].band([4], (0, 72))
        assert holders[0].reclaim(self.channel, DAYS[1])["affected"][0]["outcome"] == "moved"
        assert not any(lease["package_cut"] for lease in leases(secondary))
