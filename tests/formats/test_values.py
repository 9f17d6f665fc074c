from decimal import Decimal

import pytest

from app.formats.money import format_money, parse_money
from app.formats.times import format_time, parse_time


@pytest.mark.parametrize(
    ("given", "written"),
    [
        (40, "40"),
        ("100.10", "100.1"),
        (0.1, "0.1"),
        ("0.0000005", "0"),
        ("0.0000015", "0.000002"),
        ("0.00000050000000000000000000000000000000001", "0.000001"),
        (Decimal("999999999.9999995"), "1000000000"),
        ("1e3", "1000"),
        ("1e-999999", "0"),
        ("-0", "0"),
    ],
)
def test_money_is_rounded_half_even_and_written_plainly(given, written):
    assert format_money(parse_money(given)) == written


@pytest.mark.parametrize(
    "given",
    [
        float("nan"),
        float("inf"),
        "NaN",
        "Infinity",
        -1,
        "1000000000.01",
        "1_0",
        "",
        True,
        None,
        "1e" + "9" * 30,
    ],
)
def test_what_is_not_an_amount_is_refused(given):
    with pytest.raises(ValueError, match="must be"):
        parse_money(given)


def test_an_interval_across_a_clock_change_has_its_true_length():
    assert parse_time("2031-03-30T04:00:00+02:00") - parse_time("2031-03-30T01:00:00+01:00") == 7200


def test_fractions_of_a_second_are_dropped_and_replies_use_z():
    assert format_time(parse_time("2031-03-03t10:00:59.999999999+01:00")) == "2031-03-03T09:00:59Z"


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("2031-03-03T09:00:00", "no UTC offset"),
        ("2031-03-03", "RFC 3339"),
        (1930294800, "RFC 3339"),
        ("2031-02-30T09:00:00Z", "not a real date"),
        ("0001-01-01T00:00:00+10:00", "between"),
    ],
)
def test_what_is_not_an_instant_is_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        parse_time(given)
