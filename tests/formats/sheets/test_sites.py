import io

import openpyxl
import pytest

from app.formats.sheets import SheetOptions
from app.formats.sheets.sites import read_sites
from app.propagation.sites import Site
from tests.support.sheets import as_text, faults

SITE = {"site": "a", "lat": "44.25", "lon": "-71.5", "height_m": "30", "eirp_dbm": "47"}


def sites(data, **options):
    return read_sites(data.encode() if isinstance(data, str) else data, SheetOptions(**options)).items


def with_column(replaced, title, cell):
    row = {name: value for name, value in SITE.items() if name != replaced} | {title: cell}
    return as_text([list(row), list(row.values())])


@pytest.mark.parametrize(
    "text",
    [
        "site,lat,lon,height_m,eirp_dbm\na,44.25,-71.5,30.5,47",
        "Our masts\n\nName;Latitude;Longitude;Antenna height (m AGL);EIRP [dBm]\na;44,25;-71,5;30,5;47,0",
        "ID\tSite\tCoordinates\tHeight\tEIRP\n7\ta\t44°15'00\"N 71°30'00\"W\t30.5 m\t47 dBm",
        "station,WKT,heightM,eirpDbm\na,POINT (-71.5 44.25),30.5,+47",
    ],
)
def test_a_site_is_read_in_the_usual_spellings(text):
    assert sites(text) == [Site("a", 44.25, -71.5, 30.5, 47)]


def test_a_workbook_is_read():
    workbook, data = openpyxl.Workbook(), io.BytesIO()
    for row in (list(SITE), [1001, 44.25, -71.5, 30, 46.5]):
        workbook.active.append(row)
    workbook.save(data)
    assert sites(data.getvalue()) == [Site("1001", 44.25, -71.5, 30, 46.5)]


@pytest.mark.parametrize(
    ("field", "title", "cell", "value"),
    [
        ("height_m", "Height (ft)", "100", 30.48),
        ("height_m", "height_ft", "100", 30.48),
        ("height_m", "Height in metres", "100 ft", 30.48),
        ("eirp_dbm", "EIRP (dBW)", "17", 47),
        ("eirp_dbm", "EIRP (dBm/10 MHz)", "-3", -3),
        ("eirp_dbm", "EIRP (dBm)", "90", 90),
    ],
)
def test_units_are_converted(field, title, cell, value):
    assert getattr(sites(with_column(field, title, cell))[0], field) == pytest.approx(value)


@pytest.mark.parametrize(
    ("replaced", "title", "cell", "message"),
    [
        ("eirp_dbm", "EIRP (W)", "50", "row 2, EIRP (W): must be in dBm, not in watts"),
        ("eirp_dbm", "eirp_kw", "5", "not in watts: give 67.0"),
        ("eirp_dbm", "eirp_dbm", "50 W", "row 2, eirp_dbm: must be in dBm, not in watts: give 47.0"),
        ("eirp_dbm", "eirp_dbm", "200mW", "not in watts: give 23.0"),
        ("eirp_dbm", "eirp_dbm", "1000", "if you mean 1000 W, give 60.0"),
        ("eirp_dbm", "eirp_dbm", "-96", "must be from -30 to 100 dBm"),
        ("eirp_dbm", "eirp_dbm", "nan", "must be a number"),
        ("eirp_dbm", "eirp_dbm", "", "required"),
        ("eirp_dbm", "Power", "40", "gives a power"),
        ("eirp_dbm", "EIRP", "80", "more likely in watts"),
        ("eirp_dbm", "EIRP (dBm/MHz)", "37", "not understood"),
        ("eirp_dbm", "ERP", "37", "2.15 dB less than EIRP"),
        ("height_m", "Height (m AMSL)", "300", "not understood"),
        ("height_m", "height_m", "1917", "must be from 0.5 to 1,000 m"),
        ("lat", "lat", "94.1", "row 2, lat:"),
        ("lat", "lat", "", "row 2, lat:"),
        ("site", "site", "a;=1+1", "must not hold"),
        (None, "EIRP unit", "W", "make them agree"),
        (None, "Height type", "AMSL", "not measured from the ground"),
        (None, "Datum", "NAD27", "another reference system"),
        (None, "Hemisphere", "SW", "a part of a coordinate"),
    ],
)
def test_what_would_be_misread_is_refused(replaced, title, cell, message):
    (fault,) = faults(sites, with_column(replaced, title, cell))
    assert message in fault


def test_columns_that_would_put_a_condition_on_a_bid_say_nothing_of_a_site():
    text = "site,lat,lon,height,eirp,Gain (dBi),Radius,Channels excluded\na,44.25,-71.5,30,47,17,500,3"
    assert sites(text) == [Site("a", 44.25, -71.5, 30, 47)]


def test_sites_need_places():
    assert [fault[:10] for fault in faults(sites, "site,height,eirp\na,30,47")] == [
        "row 1, lat",
        "row 1, lon",
    ]


def test_two_spellings_of_one_name_are_refused():
    text = "site,lat,lon,height,eirp\nZ\u00fcrich,47.1,8.1,30,47\nZu\u0308rich,47.2,8.2,30,47"
    assert faults(sites, text) == ["row 3, site: is in row 2 too: give each antenna a name of its own"]
