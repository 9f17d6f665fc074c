"""Power, height and site in a sheet of bids, and the limit on power in a sheet of channels."""

import pytest

from tests.support.sheets import as_text, as_workbook, bid_rows, bids, cases, channels, faults

PLACE = {"lat": "47.37", "lon": "8.54"}
RADII, LIST = {"has_propagation": True}, {"has_conflict_list": True}


def sheet(*rows):
    return as_text(bid_rows(*(PLACE | row for row in rows)))


def transmitter(columns):
    return bids(sheet(columns), **RADII).items[0].transmitter


def channel_sheet(title, *cells):
    return as_text([["name", "low MHz", "high MHz", title], *(["a", 3550, 3560, cell] for cell in cells)])


@pytest.mark.parametrize(
    ("title", "cell"),
    cases("""
        eirp_dbm=40 | EIRP=40 | E.I.R.P. (dBm)=40,0 | Max EIRP (dBm/10 MHz)=40 | maxEirp=40 dBm | EIRP dBW=10
        EIRP (W)=10 | EIRP [kW]=0.01 | EIRP in watts=10 | EIRP (mW)=10000 | EIRP=10 W | EIRP (dBm)=10 dBW
        transmitter.eirp_dbm=40 | EIRP (dBm in 10 MHz)=+40 | Eirp (D Bm)=40
    """),
)
def test_ten_watts_are_40_dbm(title, cell):
    assert transmitter({title: cell, "Height": "3"}).eirp_dbm == 40


@pytest.mark.parametrize(
    ("title", "cell"),
    cases("""
        height_m=30.48 | Height=30,48 | Antenna height (ft)=100 | Height AGL (feet)=100 | Height=100 ft
        Height (m)=100' | Height above ground=30.48 m | Height (m AGL)=30.48 | AGL ft=100
    """),
)
def test_a_hundred_feet_are_30_48_metres(title, cell):
    assert transmitter({"EIRP": "-3", title: cell}).height_m == 30.48


def test_units_may_stand_in_columns_of_their_own_or_in_a_number_format():
    given = transmitter({"EIRP": "4", "Unit": "W", "Height": "10", "Height unit": "ft"})
    assert (given.eirp_dbm, given.height_m) == (36.02, 3.048)
    rows = bid_rows(PLACE | {"EIRP": (100, '0" W"'), "Height": (10, '0" ft"')})
    assert bids(as_workbook(rows), **RADII).items[0].transmitter.to_transmitter() == (50, 3.048, False)


def test_each_row_has_its_own_transmitter_or_none():
    rows = [("26", "3", "yes"), ("47", "30", "outdoor"), ("30", "3", ""), ("", "", "no")]
    read = bids(sheet(*(dict(zip(("EIRP", "Height", "Indoor"), row, strict=True)) for row in rows)), **RADII)
    found = [bid.to_bid("").transmitter for bid in read.items]
    assert found == [(26, 3, True), (47, 30, False), (30, 3, False), None]
    assert [column.unit for column in read.reading.columns[-3:]] == ["dBm", "m", None]


@pytest.mark.parametrize(
    ("columns", "where", "cause"),
    [
        ({"EIRP": "100", "Height": "3"}, "row 2, EIRP", "watts"),
        ({"EIRP (dBm)": "500", "Height": "3"}, "row 2, EIRP (dBm)", "500 W"),
        ({"EIRP (W)": "0", "Height": "3"}, "row 2, EIRP (W)", "above 0"),
        ({"EIRP": "1 MW", "Height": "3"}, "row 2, EIRP", "mW, W or kW"),
        ({"EIRP": "1", "Unit": "MW", "Height": "3"}, "row 2, EIRP", "column of its unit"),
        ({"EIRP (MW)": "1", "Height": "3"}, "row 1, EIRP (MW)", "not understood"),
        ({"EIRP (dBm/MHz)": "37", "Height": "3"}, "row 1, EIRP (dBm/MHz)", "not understood"),
        ({"EIRP dBm/MHz": "37"}, "row 1, EIRP dBm/MHz", "any 10 MHz"),
        ({"EIRP": "37", "Unit": "dBm/MHz", "Height": "3"}, "row 1, Unit", "unit"),
        ({"EIRP": "5", "Height": "3", "Power unit": "W"}, "row 1, Power unit", "unit of the EIRP"),
        ({"EIRP": "5", "Height (m)": "3", "Indoor": "no", "Unit": "W"}, "row 1, Unit", "unit of the EIRP"),
        ({"EIRP": "30 dBm ERP", "Height": "3"}, "row 2, EIRP", "must be an EIRP"),
        ({"ERP (W)": "50", "Height": "3"}, "row 1, ERP (W)", "2.15 dB"),
        ({"Tx power (dBm)": "30"}, "row 1, Tx power (dBm)", "antenna gain"),
        ({"EIRP": "30"}, "row 1, EIRP", "height_m"),
        ({"EIRP": "30", "Height": ""}, "row 2, Height", "is required"),
        ({"EIRP": "30", "Height": "0"}, "row 2, Height", "must be from"),
        ({"EIRP": "30", "Height (AMSL)": "430"}, "row 1, Height (AMSL)", "not understood"),
        ({"EIRP": "30", "Height": "430", "heightType": "AMSL"}, "row 1, heightType", "ground"),
        ({"EIRP": "30", "Height": "3", "Indoor/outdoor": "yes"}, "row 2, Indoor/outdoor", "or outdoor"),
        ({"EIRP": "30", "Height": "3", "lat": "", "lon": ""}, "row 2, EIRP", "needs a location"),
    ],
)
def test_what_could_give_a_wrong_radius_is_refused(columns, where, cause):
    [fault] = faults(bids, sheet(columns), **RADII)
    assert fault.startswith(f"{where}: ")
    assert cause in fault


def test_other_powers_only_describe_a_transmitter_whose_eirp_is_given():
    assert transmitter({"Tx power": "24", "ERP (W)": "0.6", "EIRP": "30", "Height": "3"}).eirp_dbm == 30


def test_a_column_counts_only_in_a_market_that_has_a_use_for_it():
    data = sheet({"Site": "007", "EIRP": "30", "Height": "3", "Indoor": "yes"})
    plain, radii, listed = (bids(data, **options) for options in ({}, RADII, LIST))
    assert plain.items == bids(sheet({})).items
    assert plain.reading.ignored_columns == ["Site", "EIRP", "Height", "Indoor"]
    assert (radii.items[0].site, radii.reading.ignored_columns) == (None, ["Site"])
    assert (listed.items[0].site, listed.items[0].transmitter) == ("007", None)


@pytest.mark.parametrize(
    ("title", "cells", "limit"),
    [
        ("max_eirp_dbm", ["30", ""], 30),
        ("EIRP limit", ["1 W", "30 dBm"], 30),
        ("Max EIRP (dBW)", ["-30"], 0),
        ("Max EIRP", ["none"], None),
    ],
)
def test_a_channel_may_limit_power(title, cells, limit):
    assert channels(channel_sheet(title, *cells), **RADII).items[0].max_eirp_dbm == limit


@pytest.mark.parametrize(
    ("title", "cells", "options", "cause"),
    [
        ("Max EIRP", ["30", "36"], RADII, "differs from row 2"),
        ("Max ERP (W)", ["1"], RADII, "2.15 dB"),
        ("Max EIRP dBm/MHz", ["20"], RADII, "any 10 MHz"),
        ("max_eirp_dbm", ["30"], {}, "market with a propagation"),
    ],
)
def test_a_limit_on_power_is_never_passed_over(title, cells, options, cause):
    [fault] = faults(channels, channel_sheet(title, *cells), **options)
    assert cause in fault
