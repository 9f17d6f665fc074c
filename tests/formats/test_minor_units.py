import pytest

from app.formats.money import MAX_AMOUNT, format_money, parse_money, round_to_minor_unit


@pytest.mark.parametrize(
    ("currency", "amount", "rounded"),
    [
        ("USD", "2863.055555", "2863.06"),
        ("USD", "0.004999", "0"),
        ("USD", "0.005", "0.01"),
        ("USD", "-0.025", "-0.03"),
        ("USD", "-0.004999", "0"),
        ("JPY", "2.5", "3"),
        ("KWD", "1.23449", "1.234"),
        ("CLF", "1.23456", "1.2346"),
        ("XAU", "1.234567", "1.234567"),  # listed, with no minor unit
        ("ZZZ", "-1.234567", "-1.234567"),  # not listed
    ],
)
def test_an_amount_is_rounded_to_its_currencys_minor_unit(currency, amount, rounded):
    assert format_money(round_to_minor_unit(parse_money(amount, -MAX_AMOUNT), currency)) == rounded
