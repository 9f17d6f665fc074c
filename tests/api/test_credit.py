"""Credit limits, one request at a time. tests/services/test_credit_races.py has several at once."""

import random
from decimal import Decimal

import pytest
from sqlalchemy import select

from app.db.tables import bids
from app.services.rounds.run import run_round
from tests.support.billing import pay
from tests.support.client import at, bid_body, fields, span
from tests.support.credit import at_stake, left, limit, most_cost


def test_an_operator_sets_a_name_and_limits_and_the_account_is_told(operator, secondary):
    path = f"accounts/{secondary.get('me')['id']}"
    assert secondary.get("me")["credit_limit"] == {}
    operator.patch(path, {"credit_limit": {"usd": "5000", "CHF": 0.5}})
    renamed = operator.patch(path, {"name": "Festival"})
    assert (renamed["name"], renamed["credit_limit"]) == ("Festival", {"USD": "5000", "CHF": "0.5"})
    assert operator.patch(path, {"name": "Festival", "credit_limit": renamed["credit_limit"]}) == renamed
    assert operator.patch(path, {"credit_limit": {"CHF": 1}})["credit_left"] == {"CHF": "1"}
    assert operator.patch(path, {"credit_limit": None})["credit_limit"] == {}
    assert [event["data"] for event in secondary.items("events", type="account.changed")] == [
        {"account_id": renamed["id"]} | change
        for change in (
            {"credit_limit": {"USD": "5000", "CHF": "0.5"}},
            {"name": "Festival"},
            {"credit_limit": {"CHF": "1"}},
            {"credit_limit": {}},
        )
    ]
    operator.patch("accounts/nobody", {"name": "a"}, expect=404)


@pytest.mark.parametrize(
    "body",
    [
        {"credit_limit": 5000},
        {"credit_limit": {"USD": "-1"}},
        {"credit_limit": {"USD": None}},
        {"credit_limit": {"dollars": 1}},
        {"credit_limit": {"usd": 1, "USD": 2}},
        {"name": None},
        {"role": "operator"},
    ],
)
def test_a_faulty_change_is_refused(operator, body):
    (field,) = fields(operator.patch(f"accounts/{operator.get('me')['id']}", body, expect=422))
    assert field.startswith(*body)


def test_a_misspelt_currency_does_not_lift_a_limit(operator, secondary):
    path = f"accounts/{limit(operator, secondary, USD=100)['id']}"
    problem = operator.patch(path, {"credit_limit": {"UDS": 200}}, expect=422)
    assert (fields(problem), left(secondary)) == (["credit_limit.UDS"], 100)
    operator.post("markets", {"name": "game", "currency": "PTS"})
    assert limit(operator, secondary, PTS=1, JPY=2)["credit_limit"] == {"PTS": "1", "JPY": "2"}


def test_a_refusal_says_what_an_account_has_paid_in_advance(operator, secondary):
    limit(operator, secondary, USD=0)
    pay(operator, secondary, 30)
    assert "The account is owed 30, and" in secondary.bid(31, 9, 10, expect=409)["detail"]


def test_a_limit_admits_its_amount_and_a_refusal_gives_the_figures(operator, secondary):
    limit(operator, secondary, USD=100)
    secondary.bid(60, 9, 10)
    problem = secondary.bid("40.000001", 9, 10, expect=409)
    assert problem["code"] == "credit_limit"
    assert "40.000001 USD more, and 40 is left of the credit limit of 100" in problem["detail"]
    secondary.bid(40, 9, 10)
    assert (left(secondary), len(secondary.items("bids"))) == (0, 2)
    operator.bid(25_000_000, 9, 10)


def test_a_batch_or_a_sheet_fits_whole_or_is_refused_whole(operator, secondary):
    limit(operator, secondary, USD=10)
    assert secondary.batch(*[bid_body(4, 9, 10)] * 3, expect=409)["code"] == "credit_limit"
    header, row = "kind,value,start,end\n", f"fixed,4,{at(9)},{at(10)}\n"
    assert secondary.post("bids/import", content=header + row * 3, expect=409)["code"] == "credit_limit"
    secondary.post("bids/import?dry_run=true", content=header + row * 3, expect=409)
    secondary.post("bids/import?dry_run=true", content=header + row * 2, expect=200)
    assert (secondary.items("bids"), left(secondary)) == ([], 10)
    secondary.post("bids/import", content=header + row * 2)
    assert left(secondary) == 2


def test_a_limit_spans_the_markets_of_its_currency_and_no_others(operator, secondary):
    for name, currency in (("boston", "USD"), ("zurich", "CHF"), ("tokyo", "JPY")):
        operator.post("markets", {"name": name, "currency": currency})
    limit(operator, secondary, USD=10, CHF=6)
    six_in = {name: bid_body(6, 9, 10, market=name) for name in ("default", "boston", "zurich", "tokyo")}
    secondary.batch(six_in["default"], six_in["boston"], expect=409)
    secondary.batch(six_in["boston"], six_in["zurich"], *[six_in["tokyo"]] * 5)
    secondary.post("bids", six_in["default"], expect=409)
    assert secondary.get("me")["credit_left"] == {"USD": "4", "CHF": "0"}


@pytest.mark.parametrize("limit_first", [True, False])
def test_alternatives_count_once_as_the_dearest_bid_or_package(operator, secondary, limit_first):
    if limit_first:
        limit(operator, secondary, USD=12)
    single, part, _, cheap = secondary.batch(
        bid_body(7, 9, 10, one_of="a"),
        bid_body(4, 11, 12, one_of="a", all_of="p"),
        bid_body(5, 12, 13, one_of="a", all_of="p"),
        bid_body(1, 14, 15, one_of="a"),
    )
    secondary.batch(bid_body(2, 9, 10, one_of="a"), bid_body(1, 9, 10, one_of="a"))
    limit(operator, secondary, USD=12)
    assert left(secondary) == 12 - 9 - 2
    secondary.patch(f"bids/{cheap}", {"value": 11}, expect=409)
    secondary.patch(f"bids/{cheap}", {"value": 8})
    assert left(secondary) == 1
    secondary.delete(f"bids/{single}")
    assert left(secondary) == 1
    secondary.delete(f"bids/{part}")
    assert left(secondary) == 2


def test_an_amendment_counts_against_the_bidder_whoever_makes_it(operator, secondary):
    limit(operator, secondary, USD=10)
    path = f"bids/{secondary.bid(6, 9, 10)['id']}"
    for user in (secondary, operator):
        assert user.patch(path, {"value": 11}, expect=409)["code"] == "credit_limit"
    operator.patch(path, {"value": 10})
    assert left(secondary) == 0
    operator.delete(path)
    assert left(secondary) == 10


def test_a_round_turns_winners_into_debt_and_frees_the_losers_that_close(operator, primary, secondary):
    channel = primary.channel()
    limit(operator, secondary, USD=100)
    secondary.bid(50, 9, 11), secondary.bid(20, 9, 11), secondary.bid(7, 9, 11, keep_open=True)
    operator.round(dry_run=True)
    round_id = operator.queue_round()
    assert left(secondary) == 23
    run_round(operator.broker, round_id)
    assert left(secondary) == 100 - 50 - 7
    secondary.bid(44, 12, 13, expect=409)
    primary.reclaim(channel, (10, 24))
    assert left(secondary) == 100 - 25 - 7


def test_a_limit_below_what_is_in_use_stops_only_what_could_cost_more(operator, secondary):
    first, second = secondary.batch(bid_body(30, 9, 10), bid_body(20, 9, 10))
    assert limit(operator, secondary, USD=10)["credit_left"] == {"USD": "-40"}
    secondary.bid(1, 9, 10, expect=409)
    secondary.patch(f"bids/{first}", {"value": 31}, expect=409)
    secondary.patch(f"bids/{first}", {"value": 5})
    secondary.patch(f"bids/{second}", {"ref": "renamed"})
    secondary.delete(f"bids/{second}")
    secondary.bid(5, 9, 10)


def test_with_a_limit_of_zero_an_account_spends_what_it_has_paid(operator, secondary):
    account_id = limit(operator, secondary, USD=0)["id"]
    secondary.bid(8, 9, 10, expect=409)
    operator.post("payments", {"account_id": account_id, "amount": 10})
    secondary.bid(8, 9, 10)
    assert left(secondary) == 2


def test_a_repeated_bid_counts_once(operator, secondary):
    limit(operator, secondary, USD=10)
    for _ in range(2):
        secondary.post("bids", bid_body(6, 9, 10), headers={"Idempotency-Key": "again"})
    assert left(secondary) == 4


class Trader:
    """Does things at random, and expects a refusal exactly where a count from scratch calls for one."""

    CURRENCIES = (("default", "USD"), ("boston", "USD"), ("zurich", "CHF"))

    def __init__(self, operator, seed):
        self.operator, self.user, self.random = operator, operator.new_user("secondary"), random.Random(seed)
        self.id, self.limits, self.verdicts = self.user.get("me")["id"], {}, []
        for name, currency in self.CURRENCIES[1:]:
            operator.post("markets", {"name": name, "currency": currency})
        self.holder = operator.new_user("primary")
        self.channels = {
            name: self.holder.channel((-24, 40), market=name, instant_price_per_hour=12)
            for name, _ in self.CURRENCIES
        }

    def step(self):
        self.market, self.currency = self.random.choice(self.CURRENCIES)
        weights = {
            self.bid: 3,
            self.batch: 4,
            self.amend: 4,
            self.withdraw: 2,
            self.round: 2,
            self.reclaim: 1,
            self.buy: 2,
            self.pay: 1,
            self.set_limits: 1,
        }
        self.random.choices(list(weights), list(weights.values()))[0]()
        counted = {currency: amount - self.used(currency) for currency, amount in self.limits.items()}
        shown = self.user.get("me")["credit_left"]
        assert {currency: Decimal(amount) for currency, amount in shown.items()} == counted

    def used(self, currency):
        return at_stake(self.operator.broker.engine, self.id, currency)

    def attempt(self, rise, method, path, body):
        fits = rise <= 0 or self.used(self.currency) + rise <= self.limits.get(self.currency, 10**9)
        self.user.call(method, path, body, expect=None if fits else 409)
        self.verdicts.append(fits)

    def body(self, **more):
        start = self.random.randrange(38)
        return bid_body(self.random.randrange(30), start, start + 2, market=self.market, **more)

    def bid(self):
        body = self.body(keep_open=self.random.random() < 0.5)
        self.attempt(body["value"], "POST", "bids", body)

    def batch(self):
        labels = [(None, None), ("p", None), (None, "a"), (None, "b"), ("q", "a"), ("r", "a")]
        keep_open = self.random.random() < 0.5
        batch = [
            self.body(all_of=package, one_of=alternatives, keep_open=keep_open)
            for package, alternatives in self.random.choices(labels, k=self.random.randint(2, 7))
        ]
        rise = most_cost((bid["value"], bid["all_of"], bid["one_of"]) for bid in batch)
        self.attempt(rise, "POST", "bids/batch", {"bids": batch})

    def open_bids(self):
        query = select(bids).filter_by(account_id=self.id, status="open").order_by(bids.c.position)
        in_market = bids.c.market_id == self.operator.broker.market_ids.get(self.market)
        with self.operator.broker.engine.connect() as db:
            return db.execute(query.where(in_market)).all()

    def amend(self):
        if found := self.open_bids():
            chosen, value = self.random.choice(found), self.random.randrange(60)
            before, after = (
                most_cost(
                    (new if bid is chosen else bid.value, bid.package_id, bid.alternatives_id)
                    for bid in found
                )
                for new in (chosen.value, value * 10**6)
            )
            self.attempt(Decimal(after - before) / 10**6, "PATCH", f"bids/{chosen.id}", {"value": value})

    def withdraw(self):
        if found := self.open_bids():
            self.user.delete(f"bids/{self.random.choice(found).id}")

    def buy(self):
        body = {"kind": "window", "value": 99, "duration_s": 1800, "market": self.market, **span(-23, 0)}
        self.attempt(6, "POST", "purchases", body)

    def pay(self):
        amount = self.random.choice([-5, 10, 30])
        self.operator.post("payments", {"account_id": self.id, "market": self.market, "amount": amount})

    def round(self):
        self.operator.round(market=self.market)

    def reclaim(self):
        start = self.random.randrange(36)
        self.holder.reclaim(self.channels[self.market], (start, start + 3))

    def set_limits(self):
        limited = self.random.choice([["USD", "CHF"]] * 4 + [["USD"], []])
        self.limits = {code: max(0, int(self.used(code)) + self.random.randint(-10, 90)) for code in limited}
        limit(self.operator, self.user, **self.limits)


@pytest.mark.parametrize("seed", range(2))
def test_the_running_sums_always_agree_with_a_count_from_scratch(operator, seed):
    trader = Trader(operator, seed)
    for _ in range(120):
        trader.step()
    assert min(map(trader.verdicts.count, (True, False))) >= 5
