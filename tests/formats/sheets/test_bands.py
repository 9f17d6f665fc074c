from dataclasses import astuple

import pytest

from app.errors import Fault
from tests.support.sheets import as_text, as_workbook, bid_rows, bids, channels, faults, sample

MHZ = 10**6


def edges(data, **options):
    return [(c.name, c.low_hz / MHZ, c.high_hz / MHZ) for c in channels(data, **options).items]


def test_start_and_stop_beside_a_unit_are_frequencies():
    assert edges(sample("start-stop-khz.csv")) == [("6m", 50, 54)]


def test_a_centre_and_a_width_make_a_channel():
    assert edges(sample("centre-and-width.csv")) == [("21", 470, 478)]
    assert [astuple(column)[1:] for column in channels(sample("centre-and-width.csv")).reading.columns] == [
        ("name", None),
        ("centre_hz", "MHz"),
        ("width_hz", "MHz"),
    ]


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("Channel;From (MHz);To (MHz)", "21;470;478"),
        ("Ch. No.;Frequency Start [kHz];Frequency End [kHz]", "21;470000;478000"),
        ("Channel number;Lower band edge MHz;Upper limit MHz", "21;470;478"),
        ("Band;Start;Stop", "21;470 MHz;478 MHz"),
        ("Channel;Start;End;Unit", "21;470;478;MHz"),
        ("Channel;Frequency (MHz);Width (kHz)", "21;474;8000"),
        ("Channel;Center;BW;Visual carrier", "21;474 MHz;8 MHz;471.25"),
        ("Channel;Low MHz;Bandwidth MHz", "21;470;8"),
        ("Channel;High MHz;Channel spacing MHz", "21;478;8"),
        ("Channel;Low MHz;Centre MHz;High MHz;Width (m)", "21;470;474;478;0,63"),
        ("Channel;Frequency range", "21;470-478 MHz"),
        ("Channel;Frequency (MHz)", "21;470,0 \u2013 478,0"),
        ("Channel;Band (kHz)", "21;470 000 to 478 000"),
        ("Channel;Band", "21;470MHz..0.478GHz"),
        ("Channel;Range;Units", "21;470 - 478;MHz"),
        ("Channel;Low;Unit;High;Unit", "21;470000;kHz;478;MHz"),
        ("Channel;Low;High;Einheit", "21;470;478;mhz"),
        ("Channel;Frequency;Frequency unit;Bandwidth;Bandwidth unit", "21;474;MHz;8000;kHz"),
        ("Channel;Low MHz;High MHz;Step;Unit", "21;470;478;25;kHz"),
        ("Channel;Low MHz;High MHz;Lowest frequency", "21;470;478;1 MHz"),
    ],
)
def test_a_band_plan_is_read_as_people_publish_it(titles, cells):
    assert edges(f"Band plan\n{titles}\n{cells}") == [("21", 470, 478)]


def test_a_column_of_units_holds_for_its_own_row():
    rows = [
        ["name", "low", "high", "unit"],
        ["a", 500, 600, "kHz"],
        ["b", 1, "2000 kHz", "MHz"],
        ["c", 1, 2, "GHz"],
    ]
    for save in (as_text, as_workbook):
        assert edges(save(rows)) == [("a", 0.5, 0.6), ("b", 1, 2), ("c", 1000, 2000)]


@pytest.mark.parametrize("title", ["Unit", "Jednotka"])
def test_a_column_of_units_must_agree_with_the_option(title):
    text = f"Name,Low,High,{title}\nA,470,478,kHz"
    assert edges(text, frequency_unit="kHz") == [("A", 0.47, 0.478)]
    assert "unit" in faults(channels, text, frequency_unit="MHz")[0]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Name,Low,High,Bandwidth,Unit\nA,470000000,470200000,200,kHz", {}),
        ("Name,Low,High,Bandwidth,Owner,Unit\nA,470000000,470200000,200,Al,kHz", {}),
        ("Name,Low,High,Step,Unit\nA,470,470.2,25,kHz", {"frequency_unit": "MHz"}),
        ("Name,Low,High,Step,Step unit\nA,470,470.2,25,kHz", {"frequency_unit": "MHz"}),
        ("Name,Centre,Width,Unit\nA,470100000,200,kHz", {}),
        ("Name,Unit,Low,High\nA,MHz,470,470.2", {}),
    ],
)
def test_a_unit_holds_only_for_the_numbers_that_it_belongs_to(text, options):
    assert edges(text, **options) == [("A", 470, 470.2)]


def test_a_plan_may_have_times_beside_its_start_and_stop_frequencies():
    text = "Name,Start MHz,Stop MHz,Start,Stop\na,1,2,2031-03-03T09:00Z,2031-03-03T10:00Z"
    [channel] = channels(text).items
    assert (channel.low_hz, len(channel.availability)) == (MHZ, 1)


def test_neighbours_of_an_odd_width_touch():
    a, b = channels("name,centre_hz,width_hz\na,100,5\nb,105,5").items
    assert (a.low_hz, a.high_hz, b.low_hz, b.high_hz) == (98, 103, 103, 108)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Channel;Centre MHz\n21;474", "row 1, Centre MHz: does not say how wide"),
        ("Channel;Centre MHz;Width (m)\n21;474;8", "row 1, Width (m): has a unit"),
        ("Channel;Centre MHz;Width MHz\n21;474;", "row 2, Width MHz: is required"),
        ("Channel;Centre MHz;Width MHz\n21;474;0", "row 2, Width MHz: is required, and must be above 0"),
        ("Channel;Centre MHz;Width MHz\n21;4;200", "row 2, Width MHz: reaches below 0 Hz"),
        ("Channel;Centre MHz;Width MHz\n21;474;8\n;482;8", "row 3, Channel: is required"),
        ("Channel;Centre MHz;Width MHz\n1;2412;20\n2;2417;20", "row 3, Centre MHz: overlaps channel '1'"),
        ("Channel;Range MHz\n21;470-478\n22;482", "row 3, Range MHz: must be a range"),
        ("Channel;Range MHz\n21;478-470", "row 2, Range MHz: must be above"),
        (
            "Band;Uplink MHz;Downlink MHz\n8;880-915;925-960",
            "row 1, Downlink MHz: gives the frequencies, and so",
        ),
        ("Name;Start;End\na;1931261400;1931265000", "row 1, low_hz: no column has this title"),
        ("Name;Low MHz;High MHz;Unit\na;1;2;kHz", "row 2, Low MHz: has one unit in its title and another"),
        ("Name;Low;High;Unit\na;1;2;kHz\nb;3;4;Mc", "row 3, Low: needs one of Hz, kHz"),
        ("Channel,Centre MHz,Width MHz\n21,474,5,8", "row 2: has more cells than the header"),
    ],
)
def test_a_plan_that_does_not_fix_its_channels_is_refused(text, cause):
    assert faults(channels, text)[0].startswith(cause)


def test_a_later_fault_about_an_edge_goes_to_the_column_that_it_came_from():
    located = channels(sample("centre-and-width.csv")).locate(Fault("low_hz", "overlaps", item=0))
    assert located == Fault("Centre Frequency (MHz)", "overlaps", row=2)


def test_a_workbooks_plan_is_told_from_its_bids():
    def edit(workbook):
        sheet = workbook.create_sheet("Bids", 0)
        for row in bid_rows({"name": "x", "bandwidth": "5 MHz"}):
            sheet.append(row)

    assert edges(as_workbook([["Channel", "Centre MHz", "Width MHz"], [21, 474, 8]], edit)) == [
        ("21", 470, 478)
    ]


def test_a_bids_lower_and_upper_frequency_are_its_tuning_range():
    [bid] = bids(sample("tuning-titles.csv"), timezone="UTC").items
    assert bid.to_bid("").needs.tuning_hz == (3625 * MHZ, 3700 * MHZ)


@pytest.mark.parametrize(
    "columns",
    [
        {"Start MHz": "3625", "Stop MHz": "3700"},
        {"freq_min": "3625 MHz", "freq_max": "3,7 GHz"},
        {"Tuning range (MHz)": "3625-3700"},
        {"Band": "3625 \u2013 3700 MHz"},
        {"Low": "3625", "High": "3700", "Frequency unit": "MHz"},
    ],
)
def test_a_tuning_range_is_read_under_any_usual_titles(columns):
    assert bids(as_text(bid_rows(columns))).items[0].to_bid("").needs.tuning_hz == (3625 * MHZ, 3700 * MHZ)
