import pytest

from app.formats.money import format_money
from tests.support.sheets import as_text, bid_rows, bids, channels, faults


def values(*cells, delimiter=";", **options):
    text = as_text(bid_rows(*({"value": cell} for cell in cells)), delimiter)
    return [format_money(bid.value) for bid in bids(text, **options).items]


@pytest.mark.parametrize(
    "cell",
    [
        *("1234.5", "1234,5", "1,234.50", "1.234,50", "1 234,5", "1\u202f234,5", "1'234.50", "1\u2019234.5"),
        *("CHF 1234.5", "1234.50CHF", "Fr. 1'234.50", "1.2345E+03", "+1234.5", "\uff11234.5"),
    ],
)
def test_an_amount_is_read_in_any_spelling(cell):
    assert values(cell, currency="CHF") == ["1234.5"]


def test_other_cells_or_the_option_settle_a_lone_separator():
    assert values("1,234", "1.234", "2,5") == ["1.234", "1234", "2.5"]
    assert values("1,234", "1.234", "1,000,000") == ["1234", "1.234", "1000000"]
    assert values("1,234", decimal="comma") == ["1.234"]
    assert values("1,234", decimal="point") == ["1234"]
    assert values("1.234", delimiter=",") == ["1.234"]
    assert values("0,125", "12.-", "1,23,456") == ["0.125", "12", "123456"]


@pytest.mark.parametrize(
    ("cells", "delimiter"),
    [(["1,234"], ";"), (["1.234"], ";"), (["1,234"], ","), (["1.234", "1,5", "1.5"], ",")],
)
def test_a_lone_separator_that_nothing_settles_is_refused(cells, delimiter):
    [fault] = faults(bids, as_text(bid_rows(*({"value": cell} for cell in cells)), delimiter))
    assert fault.startswith("row 2, value: is ambiguous")
    assert "option decimal" in fault


def test_pasted_coordinates_do_not_settle_an_amount():
    [fault] = faults(bids, as_text(bid_rows({"value": "1.234", "lat": "47.37", "lon": "8.54"})))
    assert "value: is ambiguous" in fault


@pytest.mark.parametrize(
    "cell", ["77,12,3", "77 12", "77k", "77%", "(77)", "-77", "77-", "€77", "77 EUR", "77/h", "77e99", "NaN"]
)
def test_what_is_no_amount_in_the_currency_is_refused_without_being_repeated(cell):
    [fault] = faults(bids, as_text(bid_rows({"value": cell})), currency="USD")
    assert fault.startswith("row 2, value: ")
    assert "77" not in fault


def test_a_cell_may_not_contradict_the_option():
    assert "option decimal" in faults(bids, as_text(bid_rows({"value": "12.5"})), decimal="comma")[0]


def test_with_no_market_any_one_currency_will_do():
    assert values("$5", "6 USD", "7") == ["5", "6", "7"]
    assert (
        "row 3, value: is in another" in faults(bids, as_text(bid_rows({"value": "$5"}, {"value": "€5"})))[0]
    )


@pytest.mark.parametrize("title", ["Value (EUR)", "Value €", "value_eur", "Value (cents)", "Value [k$]"])
def test_a_title_in_another_unit_is_refused(title):
    assert faults(bids, as_text(bid_rows({}, value=title)), currency="USD")[0].startswith(f"row 1, {title}: ")


def test_a_currency_column_is_checked():
    assert "row 2, currency: is in" in faults(bids, as_text(bid_rows({"currency": "EUR"})), currency="USD")[0]


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        *(
            ("Duration", cell)
            for cell in ("90 min", "1:30", "01:30:00", "1,5 h", "1h30", "1 h 30 min", "PT90M")
        ),
        ("duration_s", "5 400"),
        ("duration_s", "1:30"),
        ("Duration (min)", "90"),
        ("Duration (min)", "5400 s"),
        ("Duration in hours", "1.5"),
        ("durationMinutes", "90"),
        ("Duration [mm:ss]", "90:00"),
    ],
)
def test_a_duration_takes_its_unit_from_the_cell_or_else_the_title(title, cell):
    assert bids(as_text(bid_rows({"duration_s": cell}, duration_s=title))).items[0].duration_s == 5400


@pytest.mark.parametrize(
    ("title", "cell", "cure"),
    [
        ("Duration", "90", "option duration_unit"),
        ("Duration (min)", "1:30", "h:mm:ss"),
        ("duration_s", "1.5", "whole number of seconds"),
        ("Duration", "1:75", "must be a number"),
        ("Duration", "2 months", "must be a duration"),
    ],
)
def test_a_doubtful_duration_is_refused(title, cell, cure):
    assert cure in faults(bids, as_text(bid_rows({"duration_s": cell}, duration_s=title)))[0]


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        *((title, "3550") for title in ("Low MHz", "low_mhz", "LOWMHZ", "Lower edge [MHz]", "f_low / MHz")),
        *(("Low", cell) for cell in ("3.55 GHz", "3,55GHz", "3550 mhz", "3550000000", "3.55E+09")),
        ("lowHz", "3.550.000.000"),
        ("Low (kHz)", "3550 MHz"),
    ],
)
def test_a_frequency_takes_its_unit_from_the_cell_or_else_the_title(title, cell):
    assert channels(f"name;{title};high_hz\na;{cell};4 GHz").items[0].low_hz == 3_550_000_000


def test_bare_numbers_need_a_unit():
    text = "name;low;high\na;3550;3560"
    assert all("option frequency_unit" in fault for fault in faults(channels, text))
    assert channels(text, frequency_unit="MHz").items[0].high_hz == 3_560_000_000
    assert bids(as_text(bid_rows({}, duration_s="Duration")), duration_unit="min").items[0].duration_s == 3600


def test_a_point_taken_for_thousands_does_not_make_terahertz():
    assert "1,000 GHz or more" in faults(channels, "name;low;high\na;3,5 GHz;3.550 GHz")[0]


@pytest.mark.parametrize("cell", ["-37.815", "-37,815", "\u221237.815°", "37.815 S", "37°48'54\"S"])
def test_a_coordinate_has_no_thousands(cell):
    assert bids(as_text(bid_rows({"lat": cell, "lon": "0"}))).items[0].location.lat == pytest.approx(-37.815)


@pytest.mark.parametrize("cell", ["37.8 E", "-37.8 S", "91", "37°61'"])
def test_what_is_no_latitude_is_refused(cell):
    assert faults(bids, as_text(bid_rows({"lat": cell, "lon": "0"})))[0].startswith("row 2, lat: ")
