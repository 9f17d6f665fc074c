"""Recording money that moved elsewhere."""

import pytest
from sqlalchemy import text
from sqlalchemy.exc import IntegrityError

from app.db.connections import violated
from tests.support.audit import audit
from tests.support.billing import pay
from tests.support.client import at, fields


def test_payments_settle_what_a_bidder_owes_and_what_a_holder_is_owed(operator, primary, secondary, broker):
    primary.channel()
    secondary.bid("12.345678", 9, 10)
    operator.round()
    assert [user.get("statement")["due"] for user in (secondary, primary)] == [
        {"USD": "12.35"},
        {"USD": "-12.35"},
    ]
    paid = pay(operator, secondary, "12.35", note="Invoice 17")
    pay(operator, primary, -12.35)
    assert paid == {
        "id": paid["id"],
        "at": at(-24),
        "account_id": secondary.get("me")["id"],
        "market": "default",
        "amount": "12.35",
        "currency": "USD",
        "note": "Invoice 17",
    }
    for user, payments, left in ((secondary, "12.35", "0.004322"), (primary, "-12.35", "-0.004322")):
        statement = user.get("statement")
        (totals,) = statement["totals"]
        assert (totals["payments"], totals["balance"], statement["due"]) == (payments, left, {"USD": "0"})
    line = secondary.items("statement")[-1]
    shown = [line[name] for name in ("id", "kind", "amount", "note", "lease_id", "channels", "airtime_s")]
    assert shown == [paid["id"], "payment", "12.35", "Invoice 17", None, [], None]
    audit(broker.engine)


def test_an_account_hears_of_its_own_payments_only(operator, primary, secondary):
    paid = [pay(operator, user, 5, note="thanks") for user in (primary, secondary)]
    for user, payment in zip((primary, secondary), paid, strict=True):
        (event,) = user.items("events", type="payment.recorded")
        details = {name: payment[name] for name in ("account_id", "amount", "currency", "note")}
        assert (event["market"], event["data"]) == ("default", details | {"payment_id": payment["id"]})
    assert len(operator.items("events", type="payment.recorded")) == 2


def test_a_repeated_request_pays_once(operator, secondary):
    body, headers = {"account_id": secondary.get("me")["id"], "amount": 5}, {"Idempotency-Key": "17"}
    first, second = (operator.post("payments", body, headers=headers, expect=201) for _ in range(2))
    assert [line["id"] for line in secondary.items("statement")] == [first["id"]] == [second["id"]]


def test_a_faulty_payment_is_refused_with_its_cause(operator, secondary):
    body = {"account_id": secondary.get("me")["id"], "amount": 5}
    for field, value, cause in (
        ("amount", "-0", "must not be 0"),
        ("amount", "0.0000004", "must not be 0"),
        ("amount", "-1000000000.01", "from -1,000,000,000 to 1,000,000,000"),
        ("amount", "1,5", "amount of money"),
        ("amount", True, "amount of money"),
        ("account_id", "nobody", "no account"),
        ("market", "nowhere", "no market"),
        ("note", "a\x00", "control characters"),
    ):
        problem = operator.post("payments", body | {field: value}, expect=422)
        assert fields(problem) == [field]
        assert cause in problem["detail"]
    secondary.post("payments", body, expect=403)
    assert secondary.items("statement") == []


INSERT = (
    "INSERT INTO entries (id, lease_id, account_id, market_id, kind, amount, at) "
    "SELECT gen_random_uuid(), {}, account_id, market_id, {}, {} FROM entries WHERE kind = 'charge'"
)


def test_the_database_keeps_the_ledger_sound(operator, secondary, broker):
    operator.channel()
    secondary.bid(5, 9, 10)
    operator.round()
    pay(operator, secondary, 5)
    operator.get("balances", end=at(-24))
    for statement, constraint in (
        (INSERT.format("NULL", "'earning', 1", "at"), "entries_payment"),
        (INSERT.format("lease_id", "'payment', 1", "at"), "entries_payment"),
        (INSERT.format("lease_id", "'earning', 1", "at"), "entries_balance"),
        (INSERT.format("NULL", "'payment', 1", "at - 1"), "entries_after_closing"),
        (INSERT.format("account_id", "'earning', 0", "at"), "entries_have_leases"),
        ("DELETE FROM leases", "leases_stay"),
        ("DELETE FROM entries WHERE kind = 'payment'", "entries_append_only"),
        ("UPDATE markets SET currency = 'EUR'", "entries_keep_currency"),
    ):
        with pytest.raises(IntegrityError) as refusal, broker.engine.begin() as db:
            db.execute(text(statement))
        assert violated(refusal.value) == constraint


def test_a_market_with_a_payment_keeps_its_currency(operator, secondary):
    operator.post("markets", {"name": "other"})
    pay(operator, secondary, 5)
    assert operator.patch("markets/default", {"currency": "EUR"}, expect=409)["code"] == "currency_in_use"
    assert operator.patch("markets/other", {"currency": "EUR"})["currency"] == "EUR"
