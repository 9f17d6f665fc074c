"""What a statement's lines say, its periods, and its exports."""

import pytest

from app.db.ids import NO_SUCH_ID
from app.services import balances
from tests.support.audit import audit
from tests.support.billing import csv_rows, exported, pay, worksheets
from tests.support.client import MHZ, at, fields, span
from tests.support.purchases import buy, extend

HOUR = 3600


def lines(user, **params):
    return [
        (
            line["kind"],
            line["amount"],
            line["ref"],
            line["channels"],
            {"start": line["start"], "end": line["end"]},
            line["airtime_s"] / HOUR,
        )
        for line in user.items("statement", **params)
    ]


def test_each_line_keeps_what_its_money_was_for_through_a_cut_a_move_and_a_revocation(
    operator, secondary, broker
):
    ann, bob, cat = (operator.new_user("primary") for _ in range(3))
    (first,), (second, _) = ann.band([0]), bob.band([1, 2])
    secondary.bid(48, 8, 12, contiguous_hz=30 * MHZ, ref="gala")
    operator.round()
    ann.reclaim(first, (11, 12))
    cat.band([3])
    ann.reclaim(first, (8, 9))
    bob.reclaim(second, (0, 24))

    assert lines(secondary) == [
        ("charge", "-48", "gala", ["c0", "c1", "c2"], span(8, 12), 4),
        ("refund", "12", "gala", ["c0", "c1", "c2"], span(8, 11), -1),
        ("refund", "36", "gala", ["c1", "c2", "c3"], span(8, 11), -3),
    ]
    assert lines(ann) == [
        ("earning", "16", None, ["c0"], span(8, 12), 4),
        ("refund", "-4", None, ["c0"], span(8, 11), -1),
        ("refund", "-12", None, ["c0"], span(8, 11), -3),
    ]
    assert lines(bob) == [
        ("earning", "32", None, ["c1", "c2"], span(8, 12), 4),
        ("refund", "-8", None, ["c1", "c2"], span(8, 11), -1),
        ("refund", "-24", None, ["c1", "c2"], span(8, 11), -3),
    ]
    assert lines(cat) == [
        ("earning", "12", None, ["c3"], span(8, 11), 3),
        ("refund", "-12", None, ["c3"], span(8, 11), -3),
    ]
    # The operator may send a holder its statement, so it gets just what the holder would.
    whose = {"account_id": ann.get("me")["id"]}
    assert operator.get("statement", **whose) == ann.get("statement")
    assert exported(operator, "statement", **whose) == exported(ann, "statement")
    audit(broker.engine)


def test_a_holder_that_a_lease_leaves_is_not_shown_where_it_went(operator, primary, secondary):
    other = operator.new_user("primary")
    old = primary.channel((9, 11), name="old")
    secondary.bid(6, 9, 20, 2)
    operator.round()
    other.channel((15, 17), name="new")
    primary.reclaim(old, (9, 11))
    assert lines(primary)[1] == ("refund", "-6", None, ["old"], span(9, 11), -2)
    assert lines(other) == [("earning", "6", None, ["new"], span(15, 17), 2)]
    assert lines(secondary) == [("charge", "-6", None, ["old"], span(9, 11), 2)]


def test_an_extension_is_a_line_of_its_own_and_leaves_the_first_as_it_was(primary, secondary, clock):
    channel = primary.channel(name="before", instant_price_per_hour=4)
    clock.set(0)
    lease = buy(secondary, 9, 9, 10, ref="show")
    primary.patch(f"channels/{channel['id']}", {"name": "after"})
    extend(secondary, lease, 9, 0.5)
    assert lines(secondary) == [
        ("charge", "-4", "show", ["before"], span(9, 10), 1),
        ("charge", "-2", "show", ["after"], span(9, 10.5), 0.5),
    ]
    assert lines(primary)[1] == ("earning", "2", None, ["after"], span(9, 10.5), 0.5)


def test_an_account_that_is_both_bidder_and_holder_has_each_sides_airtime(operator):
    channel = operator.channel((9, 10), (12, 13), name="own")
    operator.bid(8, 0, 24, 2, "sliced")
    operator.round()
    operator.reclaim(channel, (12, 13))
    assert [(kind, amount, hours) for kind, amount, *_, hours in lines(operator)] == [
        ("charge", "-8", 2),
        ("earning", "8", 2),
        ("refund", "4", -1),
        ("refund", "-4", -1),
    ]


@pytest.fixture
def three_hours(operator, secondary, clock):
    """A charge of 10 at hour 0, a refund of 5 at hour 1, and payments of 1 and 2 at hour 2."""
    channel = operator.channel(name="=cmd")
    secondary.bid(10, 9, 11, ref="@SUM(A1)")
    clock.set(0)
    operator.round()
    clock.set(1)
    operator.reclaim(channel, (10, 11))
    clock.set(2)
    pay(operator, secondary, 1, note="+41 22")
    pay(operator, secondary, 2)


@pytest.mark.usefixtures("three_hours")
def test_a_period_includes_its_start_and_not_its_end(secondary):
    names = ("opening", "charges", "refunds", "payments", "balance", "closing")
    for period, amounts, figures, due in (
        ({}, ["-10", "5", "1", "2"], ["0", "-10", "5", "3", "-2", "-2"], "2"),
        (span(1, 2), ["5"], ["-10", "0", "5", "0", "5", "-5"], "5"),
        (span(1, 1), [], ["-10", "0", "0", "0", "0", "-10"], "10"),
        ({"start": at(2)}, ["1", "2"], ["-5", "0", "0", "3", "3", "-2"], "2"),
        ({"end": at(1)}, ["-10"], ["0", "-10", "0", "0", "-10", "-10"], "10"),
    ):
        statement = secondary.get("statement", **period)
        assert [line["amount"] for line in statement["items"]] == amounts
        assert [statement["totals"][0][name] for name in names] == figures
        assert statement["due"] == {"USD": due}
        assert [row["amount"] for row in csv_rows(secondary, "statement", **period)] == amounts
    assert secondary.get("statement", end=at(0))["totals"] == []
    assert fields(secondary.get("statement", expect=422, **span(2, 1))) == ["end"]


@pytest.mark.usefixtures("three_hours")
def test_pages_follow_one_another_in_both_orders(secondary):
    whole = secondary.items("statement", start=at(1))
    assert secondary.items("statement", start=at(1), limit=1) == whole
    assert secondary.items("statement", start=at(1), limit=1, order="desc") == whole[::-1]
    assert secondary.items("statement", start=at(1), cursor=NO_SUCH_ID) == whole
    assert fields(secondary.get("statement", cursor="x", expect=422)) == ["cursor"]


def test_the_totals_are_those_of_the_lines_though_an_entry_is_made_meanwhile(
    operator, secondary, monkeypatch
):
    pay(operator, secondary, 5)
    totals_by_market = balances.totals_by_market

    def after_a_payment(tx, wanted):
        pay(operator, secondary, 7)
        return totals_by_market(tx, wanted)

    monkeypatch.setattr(balances, "totals_by_market", after_a_payment)
    shown = secondary.get("statement")
    assert ([line["amount"] for line in shown["items"]], shown["due"]) == (["5"], {"USD": "-5"})
    book = worksheets(secondary, "statement")
    assert ([line["amount"] for line in book["Statement"]], book["Totals"][0]["closing"]) == (
        ["5", "7"],
        "12",
    )


@pytest.mark.usefixtures("three_hours")
def test_no_label_of_an_export_becomes_a_formula(operator, secondary):
    operator.patch("markets/default", {"timezone": "Europe/Zurich"})
    charge, _, payment, _ = csv_rows(secondary, "statement", market="default")
    shown = [charge[title] for title in ("at", "amount", "ref", "channels", "airtime_s", "name")]
    assert shown == ["2031-03-03T01:00:00+01:00", "-10", "'@SUM(A1)", "'=cmd", "7200", "secondary"]
    assert (payment["note"], payment["lease_id"], payment["channels"]) == ("'+41 22", "", "")

    sheets = worksheets(secondary, "statement", timezone="Asia/Tokyo")
    charge, _, payment, _ = sheets["Statement"]
    shown = [charge[title] for title in ("amount", "ref", "channels", "airtime_s", "timezone")]
    assert shown == ["-10", "@SUM(A1)", "=cmd", 7200, "Asia/Tokyo (+09:00)"]
    assert (str(charge["at"]), payment["note"]) == ("2031-03-03 09:00:00", "+41 22")
    assert [(row["market"], row["closing"]) for row in sheets["Totals"]] == [("default", "-2")]


@pytest.mark.settings(max_export=2)
@pytest.mark.usefixtures("three_hours")
def test_an_export_is_whole_or_refused_and_only_ones_own(operator, secondary):
    assert secondary.get("statement/export", expect=422)["code"] == "over_limit"
    (lease,) = secondary.items("leases")
    assert len(csv_rows(secondary, "statement", lease_id=lease["id"])) == 2
    secondary.get("statement/export", account_id=operator.get("me")["id"], expect=404)
