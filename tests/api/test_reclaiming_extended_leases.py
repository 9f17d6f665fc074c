"""Reclaimed time is refunded at what it was sold for, though its lease was sold in parts."""

import pytest

from tests.support.audit import audit
from tests.support.client import MHZ, span
from tests.support.purchases import balance, buy, extend


@pytest.fixture(autouse=True)
def audited(broker, clock):
    clock.set(0)
    yield
    audit(broker.engine)


@pytest.mark.parametrize(
    ("reclaims", "refunds"),
    [([(2, 11)], ["9"]), ([(1, 1.5)], ["50"]), ([(1.75, 3), (10, 11), (0, 24)], ["26", "1", "82"])],
)
def test_each_part_is_refunded_at_its_own_price(operator, primary, secondary, reclaims, refunds):
    channel, bid = primary.channel(instant_price_per_hour=1), secondary.bid(100, 1, 2)
    operator.round()
    extend(secondary, secondary.lease_of(bid), 9, 9)
    assert [primary.reclaim(channel, hours)["affected"][0]["refund"] for hours in reclaims] == refunds


def test_time_that_is_made_up_is_not_refunded(operator, primary, secondary):
    channel, bid = primary.channel((1, 4), instant_price_per_hour=1), secondary.bid(100, 0, 9, 1, "sliced")
    operator.round()
    lease = extend(secondary, secondary.lease_of(bid), 9, 1)
    assert primary.reclaim(channel, (1, 3))["affected"][0]["refund"] == "1"
    assert secondary.get(f"leases/{lease['id']}")["slots"] == [span(3, 4)]
    assert primary.reclaim(channel, (3, 4))["affected"][0]["refund"] == "100"


def test_a_lease_that_was_cut_and_then_extended_is_refunded_in_full(operator, primary, secondary):
    (channel,), other = primary.band([0], instant_price_per_hour=1), operator.new_user("primary")
    (costly,) = other.band([1], instant_price_per_hour=3)
    lease = buy(secondary, 99, 1, 3, contiguous_hz=20 * MHZ)
    primary.reclaim(channel, (1, 2))
    other.patch(f"channels/{costly['id']}", {"instant_price_per_hour": 9})
    assert extend(secondary, lease, 99, 1)["price"] == "18"
    primary.reclaim(channel, (3, 4))
    assert balance(secondary) == "-4"
    primary.reclaim(channel, (2, 3))
    assert [balance(user) for user in (secondary, primary, other)] == ["0", "0", "0"]


@pytest.fixture
def two_holders(operator, primary):
    """Adjacent channels of two holders, at 50 an hour and at 1."""
    other = operator.new_user("primary")
    return other, *primary.band([0], instant_price_per_hour=50), *other.band([1], instant_price_per_hour=1)


@pytest.mark.parametrize(("hours", "left"), [((2, 3), ["50", "1"]), ((1, 2), ["50", "1000"])])
def test_each_holder_refunds_what_it_earned_from_that_part(primary, secondary, two_holders, hours, left):
    other, _, raised = two_holders
    lease = buy(secondary, 99, 1, 2, contiguous_hz=20 * MHZ)
    other.patch(f"channels/{raised['id']}", {"instant_price_per_hour": 1000})
    extend(secondary, lease, 2000, 1)
    other.reclaim(raised, hours)
    assert [balance(primary), balance(other)] == left


def test_the_parts_of_a_lease_that_moves_are_divided_among_its_new_holders(
    operator, primary, secondary, two_holders
):
    other, first, raised = two_holders
    lease = buy(secondary, 99, 1, 2, contiguous_hz=20 * MHZ)
    other.patch(f"channels/{raised['id']}", {"instant_price_per_hour": 100})
    extend(secondary, lease, 999, 1)
    third = operator.new_user("primary")
    wide = third.channel(low_hz=4000 * MHZ, high_hz=4020 * MHZ)
    assert primary.reclaim(first, (1, 2))["affected"][0]["outcome"] == "moved"
    assert third.reclaim(wide, (2, 3))["affected"][0]["refund"] == "150"
    assert [balance(user) for user in (primary, other, third)] == ["0", "0", "51"]
