import pytest

from tests.support.sheets import BID, as_text, as_workbook, bids, faults, sample

LONDON = pytest.approx((51 + 30 / 60 + 26 / 3600, -(7 / 60 + 39 / 3600)), abs=1e-5)


def rows(titles, cells):
    return [
        [*BID, *titles.split("|")],
        [*BID.values(), *(cells.split("|") if isinstance(cells, str) else cells)],
    ]


def place(titles, cells, save=as_text):
    [bid] = bids(save(rows(titles, cells))).items
    return bid.location and (bid.location.lat, bid.location.lon)


def test_degrees_minutes_and_seconds_in_columns_of_their_own():
    sheet = bids(sample("split-degrees.csv"), timezone="UTC")
    assert [(bid.location.lat, bid.location.lon) for bid in sheet.items] == [
        pytest.approx((40 - 1 / 3600, -80.5), abs=1e-9),
        pytest.approx((40 + 1 / 3600, -80.5), abs=1e-9),
    ]
    assert sheet.reading.ignored_columns == []


def test_degrees_minutes_and_seconds_between_spaces_dashes_or_colons():
    found = bids(sample("dms-spellings.csv"), timezone="UTC").items
    assert [(bid.location.lat, bid.location.lon) for bid in found] == [LONDON] * 3


@pytest.mark.parametrize(
    "cells",
    [
        "N 51 30 26|W 0 07 39",
        "51 30 26|-0 07 39",
        "51° 30\u2032 26\u2033 North|0° 7\u2032 39\u2033 west",
        "51\u00ba30\u201926\u201dN|0\u02da07'39''W",
        "51°30'26N|0°07'39W",
        "51d30m26sN|0d07m39sW",
        "51d30m26s|-0d7m39s",
        "51d30'26\"N|0d7'39\"W",
        "51 deg 30' 26.00\" N|0 deg 7 min 39 sec W",
        "N51° 30.4333|W000° 07.650",
        "51 30,4333 N|0 7,65 W",
        "513026N|0000739W",
        "N513026.0|W000739.0",
        "5130.4333N|00007.650W",
        "N051.30.26.000|W000.07.39.000",
        "51N3026|000W0739",
        "51N30'26\"|0W07'39\"",
    ],
)
def test_a_coordinate_is_read_in_any_usual_spelling(cells):
    assert place("Lat|Lon", cells) == LONDON


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("lat_deg|lat_min|lat_sec|lat_dir|long_deg|long_min|long_sec|long_dir", "51|30|26|N|0|7|39|W"),
        ("Lat (deg)|Lat (min)|Lat (sec)|Lon (deg)|Lon (min)|Lon (sec)", "51|30|26|-0|7|39"),
        ("Lat|Lat Min|Lat Sec|Lon|Lon Min|Lon Sec", "51.0|30.0|26.0|-0.0|7.0|39.0"),
        ("Lat|Lon|Min", "51.50722|-0.1275|5"),
        ("Lat °|Lat '|Lat \"|Lon (°)|Lon (\u2032)|Lon (\u2033)|E/W", "51|30|26|0|7|39|W"),
        ("LatD|LatM|LatS|NS|LonD|LonM|LonS|EW", "51|30|26|N|0|7|39|W"),
        ("Lat|Min|Sec|Dir|Lon|Min.1|Sec.1|Dir.1", "51|30|26|North|0|7|39|West"),
        (
            "N/S|Degrees Latitude|Minutes Latitude|E/W|Degrees Longitude|Minutes Longitude",
            "N|51|30,4333|W|0|7,65",
        ),
        ("Lat|Lon|Lat Hemisphere|Lon Hemisphere", "51.50722|0.1275|n|w"),
        ("Lat|Lon|Lon Dir", "51.50722|-0.1275|W"),
        ("GPSLatitude|GPSLatitudeRef|GPSLongitude|GPSLongitudeRef", "51.50722|N|0.1275|W"),
        ("Lat||Lon|", "5130.4333|N|00007.650|W"),
        ("Latitude (°N)|Longitude West", "51.50722|0.1275"),
        ("Latitude (N)|Longitude (E)", "51.50722|-0.1275"),
        ("Lat (DDMMSS)|Lon (DDDMMSS)", "513026|-0000739"),
        ("Lat (DMS)|Lon (DMS)|Lat|Lon", "1 2 3|4 5 6|51.50722|-0.1275"),
        ("Lat|Lon|Lat D|Lat M|Lat S|Lon D|Lon M|Lon S", "51.50722|-0.1275|51|30|26|0|7|39"),
        ("Site Latitude|Site Longitude|Datum", "51.50722|-0.1275|WGS-84"),
        ("Coordinates", "51.50722, -0.1275"),
        ("Location", "(51.50722 -0.1275)"),
        ("GPS", "51,50722; -0,1275"),
        ("Position", "51°30'26\"N 0°07'39\"W"),
        ("Position", "W 0 07 39, N 51 30 26"),
        ("Position", "513026N0000739W"),
        ("Lat/Lon", "51.50722/-0.1275"),
        ("Lon, Lat", "[-0.1275, 51.50722]"),
        ("geometry", "POINT (-0.1275 51.50722)"),
    ],
)
def test_a_place_is_read_however_its_columns_divide_it(titles, cells):
    assert place(titles, cells) == LONDON


def test_a_workbooks_numbers_may_be_the_parts():
    titles = "Lat|Lat Min|Lat Sec|Lon|Lon Min|Lon Sec|Lon Dir"
    assert place(titles, [51, 30, 26, 0, 7.0, 39, "W"], as_workbook) == LONDON


def test_a_row_may_leave_all_the_parts_empty():
    header, row = rows("Lat|Lat Min|N/S|Lon|Lon Min|E/W", "1|30|S|2|15|E")
    first, second = bids(as_text([header, row, [*BID.values(), "", "", "N", "", "", "W"]])).items
    assert (first.location.lat, first.location.lon, second.location) == (-1.5, 2.25, None)


@pytest.mark.parametrize(
    ("titles", "cells", "cause"),
    [
        ("Lat|Lon", "51 60 00 N|0", "Lat: must have minutes and seconds below 60"),
        ("Lat|Lon", "51.5 30 N|0", "Lat: may have a fraction only in the last"),
        ("Lat|Lon", '51°26"|0', "Lat: must be degrees"),
        ("Lat|Lon", "47.376.900|0", "Lat: must be degrees"),
        ("Lat|Lon", "51D30M26S|0", "Lat: must be degrees"),
        ("Lat|Lon", "513026|0", "Lat: must be less than"),
        ("Lat|Lon", "0 07 39 W|0", "Lat: must be degrees with either"),
        ("Lat|N/S|Lon|E/W", "5130.4333|N|7.65|W", "Lon: must be written like the other"),
        ("Lat (DMS)|Lon", "51.3026|0", "Lat (DMS): does not show where its minutes begin"),
        ("Lat|Lon (W)", "51|-80", "Lon (W): has a sign"),
        ("Lat|Lat Min|Lon", "51.5|30|0", "Lat: may have a fraction"),
        ("Lat|Lat Min|Lon", "51|-30|0", "Lat: may have a sign only"),
        ("Lat|Lat Min|Lat Sec|Lon", "51||26|0", "Lat: lacks"),
        ("Lat|Lon|Lon Dir", "51|-80|E", "Lon: disagrees"),
        ("Lat|Lon|Lon Dir", "51|80|O", "Lon: needs E or W"),
        ("Lat|Seite|Lon|Richtung", "51|N|80|W", "Richtung: is not read, but may give a hemisphere"),
        ("Lat|Lon|Direction", "51|80.5|W", "Direction: is not read, but may give a hemisphere"),
        ("Lat|Lon|Hemisphere", "51|80|NW", "Hemisphere: is not read"),
        ("Lat||Lon", "51|30|0", "column G: is not read, but may give the minutes"),
        ("Lat|Lon|Minuten", "51|0|30", "Minuten: is not read, but may give the minutes"),
        ("Lat|Perc|Lon", "51|30|0", "Perc: is not read, but may give the minutes"),
        ("Lat|Lon|Datum", "51|0|NAD27", "Datum: is not read, but gives another reference system"),
        ("Lat|Lon|SRID", "51|0|4277", "SRID: is not read"),
        ("Easting|Site", "530034|a", "Easting: is not read, but gives a place"),
        ("X|Y", "8.54|47.37", "X: is not read, but gives a place"),
        ("Coordinates", "[8.54, 47.37]", "Coordinates: may have its latitude or its longitude first"),
        ("Coordinates", "8.54,47.37,0", "Coordinates: is not read"),
    ],
)
def test_a_place_in_doubt_is_refused(titles, cells, cause):
    [fault] = faults(bids, as_text(rows(titles, cells)))
    assert cause in fault


def test_a_row_with_no_hemisphere_or_no_pair_is_refused_among_rows_that_have_one():
    assert faults(bids, as_text([*rows("Lat|Lon|E/W", "1|2|W"), [*BID.values(), 1, 2, ""]])) == [
        "row 3, Lon: needs E or W in the column of its hemisphere"
    ]
    [fault] = faults(bids, as_text([*rows("Location", "1.5001, 2.5001"), [*BID.values(), "Pier 4"]]))
    assert fault.startswith("row 3, Location: must be a latitude and a longitude")


@pytest.mark.parametrize("cell", ["Main hall", "3, 4", "12,5", "N4 E2", "Pier 4, 2.5 km out"])
def test_a_location_that_is_no_pair_of_coordinates_is_ignored(cell):
    assert place("Location", cell) is None
