"""Purchases go first, and a round whose time they take completes all the same."""

import pytest

from app.engine.solve import solve
from app.formats.result import written_awards
from app.formats.scenario import read_scenario
from app.formats.times import format_time
from app.services.rounds import run
from tests.support.audit import audit
from tests.support.client import at, span
from tests.support.purchases import buy, extend


@pytest.fixture(autouse=True)
def audited(broker, clock):
    clock.set(0)
    yield
    audit(broker.engine)


@pytest.fixture
def after_each_decision(monkeypatch, clock):
    """Have each decision take so long, and call `act` with its result. Returns the list of results."""

    def arrange(act, taking_s=0):
        results = []

        def deciding(problem, options):
            results.append(solve(problem, options))
            clock.now += taking_s
            act(results[-1])
            return results[-1]

        monkeypatch.setattr(run, "solve", deciding)
        return results

    return arrange


def taking_the_first_award(buyer, **more):
    def act(result):
        start, end = result.awards[0].slots[0]
        body = {"kind": "fixed", "value": 9, "start": format_time(start), "end": format_time(end), **more}
        buyer.post("purchases", body)

    return act


def assert_replays(operator, done):
    problem, settings = read_scenario(operator.send("GET", f"rounds/{done['id']}/scenario").content)
    stored = operator.get(f"rounds/{done['id']}/result")["awards"]
    assert written_awards(problem, solve(problem, settings.to_options())) == stored


def test_a_purchase_beside_the_awards_changes_nothing(operator, secondary, after_each_decision):
    operator.channel(instant_price_per_hour=1)
    operator.bid(5, 1, 2)
    decisions = after_each_decision(lambda _: buy(secondary, 9, 2, 3))
    done = operator.round()
    assert (len(decisions), done["winners"], done["displaced"]) == (1, 1, 0)
    assert "late" not in operator.get(f"rounds/{done['id']}/scenario")


def test_a_quick_round_decides_again_and_so_finds_another_winner(operator, secondary, after_each_decision):
    operator.channel(instant_price_per_hour=1)
    operator.bid(50, 1, 3)
    second = operator.bid(5, 2, 3)
    decisions = after_each_decision(lambda _: len(decisions) > 1 or buy(secondary, 9, 1, 2))
    done = operator.round()
    assert ([award["bid_id"] for award in done["awards"]], done["displaced"]) == ([second["id"]], 0)


@pytest.mark.parametrize(
    ("taking_s", "options", "expected"),
    [
        (0, {}, 1 + run.MAX_FRESH_STARTS),
        (60, {}, 1),
        (60, {"allocator": "greedy", "pricing": "critical"}, 1 + run.MAX_FRESH_STARTS),
    ],
)
def test_a_buyer_who_always_takes_the_award_cannot_stop_a_round(
    operator, secondary, after_each_decision, taking_s, options, expected
):
    operator.channel(instant_price_per_hour=1)
    bid = operator.bid(5, 1, 20, 1)
    decisions = after_each_decision(taking_the_first_award(secondary), taking_s)
    done = operator.round(**options)
    assert (done["status"], done["displaced"], len(decisions)) == ("completed", 1, expected)
    assert operator.lease_of(bid)["slots"] == [span(1 + expected, 2 + expected)]
    assert_replays(operator, done)


def test_purchases_use_up_none_of_the_decisions_that_other_changes_need(
    operator, secondary, after_each_decision
):
    operator.channel(instant_price_per_hour=1)
    operator.bid(5, 1, 20, 1)
    take = taking_the_first_award(secondary)

    def act(result):
        take(result)
        if 2 < len(decisions) < 2 + run.MAX_DECISIONS:
            operator.list_conflicts(sites=str(len(decisions)))

    decisions = after_each_decision(act)
    assert (operator.round()["status"], len(decisions)) == ("completed", 2 + run.MAX_DECISIONS)


def test_a_winner_that_an_extension_leaves_no_place_loses_and_pays_nothing(
    operator, secondary, after_each_decision
):
    operator.channel(instant_price_per_hour=1)
    lease, bid = buy(secondary, 9, 1, 2), operator.bid(50, 2, 3, keep_open=True)
    after_each_decision(lambda _: extend(secondary, lease, 9, 0.5), taking_s=60)
    done = operator.round()
    assert (done["winners"], done["revenue"], done["displaced"]) == (0, "0", 1)
    assert operator.get(f"bids/{bid['id']}").items() >= {"status": "open", "reason": "already_leased"}.items()
    assert_replays(operator, done)


def test_a_late_lease_at_a_site_that_the_round_had_not_loaded_replays(
    operator, secondary, after_each_decision
):
    operator.list_conflicts("ax", sites="b")
    operator.channel(instant_price_per_hour=1)
    rival, other = (operator.bid(5, 1, 9, 1, site=site) for site in "ab")
    after_each_decision(taking_the_first_award(secondary, site="x"), taking_s=60)
    done = operator.round()
    assert [operator.lease_of(bid)["slots"][0]["start"] for bid in (rival, other)] == [at(2), at(1)]
    assert operator.get(f"rounds/{done['id']}/scenario")["late"]["conflicts"] == [["x", "a"]]
    assert_replays(operator, done)


def test_a_repair_does_not_hide_a_reserve_that_was_raised(operator, secondary, after_each_decision):
    channel, bid = operator.channel(instant_price_per_hour=9), operator.bid(5, 1, 9, 1)

    def act(result):
        if result.awards:
            buy(secondary, 9, 1, 2)
            operator.patch(f"channels/{channel['id']}", {"reserve_per_hour": 6})

    after_each_decision(act, taking_s=60)
    operator.round()
    assert operator.get(f"bids/{bid['id']}")["reason"] == "below_reserve"
