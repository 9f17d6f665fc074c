"""Every account's figures for a period, and that they stand once it has ended."""

from concurrent.futures import ThreadPoolExecutor

from app.services import markets, payments
from tests.support.audit import audit
from tests.support.billing import csv_rows, pay, worksheets
from tests.support.client import User, at, fields, span
from tests.support.locks import until_waiting


def test_a_months_balances_name_each_account_and_what_is_due(operator, primary, secondary, clock):
    channel = primary.channel()
    secondary.bid(100, 9, 10)
    operator.round()
    clock.set(1)
    secondary.bid("2863.055555", 12, 13)
    operator.round()
    primary.reclaim(channel, (9, 9.25))
    pay(operator, secondary, 75)
    clock.set(2)
    pay(operator, secondary, 1000)
    holder, bidder = operator.items("balances", **span(0, 2))
    assert bidder == {
        "account_id": secondary.get("me")["id"],
        "name": "secondary",
        "currency": "USD",
        "opening": "-100",
        "charges": "-2863.055555",
        "earnings": "0",
        "refunds": "25",
        "payments": "75",
        "closing": "-2863.055555",
        "due": "2863.06",
    }
    assert [holder[name] for name in ("earnings", "refunds", "due")] == ["2863.055555", "-25", "-2938.06"]
    assert csv_rows(operator, "balances", **span(0, 2)) == [holder, bidder]
    secondary.get("balances", expect=403)


def test_markets_that_share_a_currency_are_rounded_once_and_pages_split_anywhere(
    operator, primary, secondary
):
    for name, currency in (("east", "USD"), ("tokyo", "JPY")):
        operator.post("markets", {"name": name, "currency": currency})
    for user in (primary, secondary):
        for market, amount in (("default", "-0.004"), ("east", "-0.004"), ("tokyo", "-2.5")):
            pay(operator, user, amount, market=market)
    whole = operator.items("balances")
    assert [(row["name"], row["currency"], row["due"]) for row in whole] == [
        (name, *due) for name in ("primary", "secondary") for due in (("JPY", "3"), ("USD", "0.01"))
    ]
    assert secondary.get("statement")["due"] == {"JPY": "3", "USD": "0.01"}
    assert operator.items("balances", limit=1) == whole
    assert operator.items("balances", limit=1, order="desc") == whole[::-1]
    assert operator.items("balances", account_id=whole[2]["account_id"]) == whole[2:]
    assert [row["closing"] for row in operator.items("balances", market="east")] == ["-0.004"] * 2
    for cursor in ("x", whole[0]["account_id"], "x.USD"):
        assert fields(operator.get("balances", cursor=cursor, expect=422)) == ["cursor"]


def test_an_unknown_account_is_not_shown_as_one_that_owes_nothing(operator, secondary):
    for path in ("balances", "balances/export"):
        reply = operator.send("GET", path, params={"account_id": "Festival"})
        assert (reply.status_code, reply.json()["code"]) == (404, "account_not_found")
    assert operator.items("balances", account_id=secondary.get("me")["id"]) == []


def test_a_workbook_keeps_every_digit_and_a_name_as_text(operator):
    user = User(operator.http, operator.post("accounts", {"name": "=1+1", "role": "secondary"})["key"])
    for _ in range(11):
        pay(operator, user, "999999999.999999")
    (row,) = worksheets(operator, "balances")["Balances"]
    assert (row["name"], row["closing"], row["due"]) == ("=1+1", "10999999999.999989", "-11000000000")
    assert csv_rows(operator, "balances")[0]["name"] == "'=1+1"


def test_a_period_waits_for_an_entry_that_is_committed_after_its_end(operator, secondary, broker, clock):
    operator.post("markets", {"name": "other"})
    account_id = secondary.get("me")["id"]
    clock.set(1, -1)
    with ThreadPoolExecutor() as pool:
        with broker.transaction() as slow:
            payments.record(slow, account_id, "other", 5_000_000, None)
            clock.set(1, 1)
            reading = pool.submit(operator.items, "balances", **span(0, 1))
            until_waiting(broker.engine)
            pay(operator, secondary, 7)  # The reader holds up no other market meanwhile.
        assert [row["payments"] for row in reading.result()] == ["5"]
    assert operator.items("balances", **span(0, 1)) == reading.result()


def test_a_period_that_is_closed_or_still_open_waits_for_no_writer(operator, secondary, broker, clock):
    pay(operator, secondary, 5)
    clock.set(1)
    closed = operator.items("balances", end=at(1))
    with ThreadPoolExecutor() as pool, broker.transaction() as busy:
        markets.lock(busy, markets.get(busy, "default").id)
        for period in ({"end": at(1)}, {"end": at(0)}, span(1, 2), {}):
            (row,) = pool.submit(operator.items, "balances", **period).result(60)
            assert row["closing"] == closed[0]["closing"]


def test_a_host_whose_clock_is_behind_cannot_change_a_period_that_was_read(
    operator, secondary, broker, clock
):
    operator.channel()
    secondary.bid(3, 9, 10)
    pay(operator, secondary, 5)
    clock.set(1)
    read = secondary.get("statement", end=at(1))
    clock.set(1, -5)
    operator.round()
    operator.post("markets", {"name": "new"})
    assert pay(operator, secondary, 7, market="new")["at"] == at(1)
    assert secondary.get("statement", end=at(1)) == read
    assert [line["amount"] for line in secondary.items("statement", start=at(1))] == ["-3", "7"]
    audit(broker.engine)


def test_an_entry_that_is_dated_before_others_counts_in_their_totals(operator, secondary, broker, clock):
    for hour, amount in ((1, 1), (3, 2), (2, 4), (0, 8), (2, 16)):
        clock.set(hour)
        pay(operator, secondary, amount)
    closings = [operator.items("balances", end=at(hour))[0]["closing"] for hour in (1, 2, 3, 4)]
    assert closings == ["8", "9", "29", "31"]
    audit(broker.engine)
