"""Quartiles that give away no single price."""

import random
from statistics import quantiles

import pytest

from app.services.figures.quartiles import Quartiles, quartiles_of


def paid(prices, accounts):
    return zip(map(float, prices), accounts, strict=True)


@pytest.mark.parametrize(
    ("prices", "accounts"),
    [
        ([], ""),
        ([10, 20, 30, 40], "abcd"),
        ([10, 20, 30, 40, 50, 60], "ababab"),
        ([10, 10, 10, 10, 10, 70, 70], "abcdefg"),
    ],
)
def test_too_few_bids_accounts_or_different_prices_give_nothing(prices, accounts):
    assert quartiles_of(paid(prices, accounts)) == Quartiles()


def test_five_prices_give_one_mean_which_is_none_of_them_and_not_for_those_who_paid():
    assert quartiles_of(paid([1010, 1300, 2100, 3400, 5500], "abcab")) == (2200, 2200, 2200, ("a", "b", "c"))


def test_it_is_withheld_only_from_those_without_whom_there_are_too_few():
    assert quartiles_of(paid([11, 12, 13, 14, 15, 16], "aabcde")).withheld_from == ("a",)
    assert quartiles_of(paid([11, 11, 11, 11, 12, 13], "abcdef")).withheld_from == ("e", "f")


def test_an_outlier_does_not_show_through():
    usual = [1000, 1100, 1200, 1300]
    assert quartiles_of(paid([*usual, 1400], "abcde")) == quartiles_of(paid([*usual, 25 * 10**9], "abcde"))


def test_an_account_cannot_surround_anothers_price_with_its_own_to_read_it():
    others = [(float(price), account) for price, account in zip(range(100, 700, 100), "bcdefg", strict=True)]
    own = [(float(price), "a") for price in range(1, 1000)]
    found = quartiles_of(others + own)
    assert found.lower_quartile == found.median == found.upper_quartile


def test_with_many_prices_they_are_close_to_the_plain_quartiles_in_any_order():
    rng = random.Random(1)
    many = [(rng.lognormvariate(14, 1), str(rng.randrange(40))) for _ in range(2000)]
    found = quartiles_of(many)
    assert found[:3] == pytest.approx(quantiles(price for price, _ in many), rel=0.06)
    assert (found.withheld_from, quartiles_of(reversed(many))) == ((), found)
