import codecs
from itertools import count
from pathlib import Path

import pytest

from app.errors import Invalid
from app.formats.sheets import ColumnReading, SheetOptions
from tests.support.sheets import as_text, bid_rows, bids, channels, faults

CLEAN = (
    "ref,kind,value,start,end,duration_s,lat,lon\n"
    "007,fixed,1250.5,2031-03-03T09:00:00Z,2031-03-03T10:00:00Z,,47.3769,8.5417\n"
    "Zürich café,window,40,2031-03-14T13:30:00Z,2031-03-15T00:00:00Z,5400,,\n"
)
TABLES = Path(__file__).parents[4] / "shared" / "data" / "tables"


@pytest.mark.parametrize(
    "data",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
        ),
        codecs.BOM_UTF16_BE + CLEAN.replace(",", "\t").encode("utf-16-be"),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", ",,\n", "\n,,,\n\n")),
        *(CLEAN.replace(",", delimiter) for delimiter in (";", "\t", "|", " , ", ",,")),
        "sep=^\r\n" + CLEAN.replace(",", "^"),
        '"Spring" bids; draft, 2\n\n' + CLEAN,
        CLEAN + CLEAN.partition("\n")[0],
        CLEAN.replace("007", '"=""007"""').replace("h c", "h\u00a0c").replace("fixed", '"Fixed" '),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.upper().partition("\n")[0] + "\n" + CLEAN.partition("\n")[2].rstrip(),
    ],
    ids=count(),
)
def test_a_file_as_people_save_it_reads_as_the_clean_one(data):
    items = bids(data).items
    assert items == bids(CLEAN).items
    assert [(bid.ref, bid.value) for bid in items] == [("007", 1_250_500_000), ("Zürich café", 40_000_000)]


def test_the_reading_says_how_the_file_was_read():
    text = (
        "Gebote März\n\n"
        ";Longitude;Latitude;Notes;Price (€);Type;Reference;Start;End;Duration (min);\n"
        ";8,5417;47,3769;x;1.250,50 €;Fixed;007;03.03.2031 10:00;03.03.2031 11:00;;y\n\n"
        ";;;;40;WINDOW;Zürich café;14.03.2031 14:30;15.03.2031 01:00;90;\n"
    )
    sheet = bids(text.encode("cp1252"), timezone="Europe/Zurich", currency="EUR")
    assert [bid.to_bid("") for bid in sheet.items] == [bid.to_bid("") for bid in bids(CLEAN).items]
    reading = sheet.reading
    assert (sheet.rows, reading.header_row, reading.ignored_columns) == ([4, 6], 3, ["Notes", "column K"])
    assert (reading.format, reading.encoding, reading.delimiter) == ("csv", "windows-1252", ";")
    assert (reading.decimal, reading.date_order, reading.timezone) == ("comma", "dmy", "Europe/Zurich")
    assert reading.columns[-1] == ColumnReading("Duration (min)", "duration_s", "min")


@pytest.mark.parametrize(("ref", "encoding"), [("Москва", "cp1251"), ("北京市", "gbk"), ("サイト", "cp932")])
def test_another_code_page_needs_the_option(ref, encoding):
    data = as_text(bid_rows({"ref": ref})).encode(encoding)
    with pytest.raises(Invalid, match=r"Line 2 .* option encoding"):
        bids(data)
    assert bids(data, encoding=encoding).items[0].ref == ref


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf \r\n,,\r\n", "is empty"),
        (CLEAN.partition("\n")[0], "no rows below"),
        (CLEAN.partition("\n")[2], "No row of titles|no column has this title"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"\.xls"),
        (b"%PDF-1.7", "PDF"),
        (b'{ "bids": []}', "JSON"),
        (b"<html><table>", "HTML"),
        (b"--x\r\nContent-Disposition: form-data\r\n\r\n" + CLEAN.encode(), "form upload"),
        (b"PK\x03\x04 cut", "cut short"),
        (CLEAN.encode() + b"\xff", "Line 4 is not utf-8"),
        (CLEAN.replace("007", '"007'), "row 2: has a quotation mark"),
        (CLEAN.replace("007", '"007').replace("window", '"window"'), "row 2: has a quotation mark"),
    ],
    ids=count(),
)
def test_what_is_no_table_is_refused_with_the_cause(data, cause):
    with pytest.raises(Invalid, match=cause):
        bids(data)


@pytest.mark.parametrize("ending", ["1,234,note", "1,234,"])
def test_an_unquoted_comma_in_a_number_is_not_read_as_two_cells(ending):
    row = "fixed,2031-03-03T09:00Z,2031-03-03T10:00Z"
    [fault] = faults(bids, f"kind,start,end,value,notes\n{row},5,\n{row},{ending}\n")
    assert fault.startswith("row 3: has more cells than the header")


@pytest.mark.parametrize("option", [{"timezone": "Mars"}, {"encoding": "zlib"}, {"encoding": "x\0"}])
def test_an_unknown_zone_or_character_set_is_refused(option):
    with pytest.raises(Invalid, match=f"{next(iter(option))}: must"):
        SheetOptions(**option)


@pytest.mark.skipif(not TABLES.is_dir(), reason="the public tables are not beside the checkout")
def test_a_real_table_of_outages_reads_once_it_has_frequencies():
    header, *lines = (TABLES / "maintenance.csv").read_text().splitlines()
    rows = [f"{line},{line[-2:]},{line[-2:]}.5" for line in lines]
    sheet = channels("\n".join([header.replace("antenna", "name,Low MHz,High MHz"), *rows]))
    assert sum(len(channel.availability) for channel in sheet.items) == len(lines)
    assert (sheet.items[0].name, sheet.items[0].availability[0].start) == ("DSS-14", 1514765400)
    assert sheet.reading.ignored_columns == ["week", "year"]
