import io
import random
import zipfile
from contextlib import suppress
from itertools import count

import pytest

from app.errors import BrokerError, Invalid, TooLarge
from app.formats.sheets import SheetLimits
from tests.support.sheets import WORKSHEET, as_text, as_workbook, bid_rows, bids, repacked

ROWS = bid_rows({"ref": "a"}, {"ref": "b"}, {"ref": "c"})


def with_rows(xml, method=zipfile.ZIP_DEFLATED):
    return repacked(as_workbook(ROWS), WORKSHEET, lambda old: old.replace("</sheetData>", xml), method)


@pytest.mark.parametrize("write", [as_text, as_workbook])
@pytest.mark.parametrize(("limit", "size"), [("max_rows", 3), ("max_columns", 6)])
def test_a_file_may_reach_a_limit_but_not_pass_it(write, limit, size):
    assert len(bids(write(ROWS), SheetLimits(**{limit: size})).items) == 3
    with pytest.raises(TooLarge, match=f"limit of {size - 1} {limit.removeprefix('max_')}"):
        bids(write(ROWS), SheetLimits(**{limit: size - 1}))


@pytest.mark.parametrize(
    ("make", "limit"),
    [
        (lambda: "x," * 10**6, "characters a row"),
        (lambda: as_text(ROWS) + '"\n";' * 10**6, "characters a row"),
        (lambda: with_rows(" " * 10**7 + "</sheetData>"), "unpacked bytes for each packed byte"),
        (
            lambda: with_rows('<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'),
            "256 columns",
        ),
        (lambda: with_rows('<row r="99999999999"/></sheetData>'), "rows, empty ones included"),
        (lambda: with_rows("<a>/>" * 10**5), "nested XML tags"),
        (lambda: with_rows("<a/>" * 400_000), "XML tags for a workbook of its size"),
        (lambda: with_rows("".join(f"<a{n}/>" for n in range(20_000))), "different XML names"),
        (lambda: with_rows(f'<row x="{"x" * 1_500_000}"/></sheetData>'), "bytes in an XML tag"),
        (
            lambda: with_rows(f'<row><c t="str"><v>{"x" * 10**6}</v></c></row></sheetData>'),
            "characters a cell",
        ),
    ],
)
def test_a_small_file_that_stands_for_a_huge_one_is_refused_by_name(make, limit):
    with pytest.raises(TooLarge, match=limit):
        bids(make())


@pytest.mark.parametrize(
    ("data", "limits", "named"),
    [
        (as_workbook(ROWS), {"max_unpacked_bytes": 1000}, "1,000 unpacked bytes"),
        (with_rows("<a/>" * 5000 + "</sheetData>"), {"max_cells": 1000}, "3,000 XML tags"),
        (
            with_rows("</sheetData>" + '<mergeCell ref="A1:XFD1048576"/>' * 99),
            {"max_cells": 1000},
            "1,000 cells",
        ),
        (as_text(bid_rows(*[{"channels": "a," * 600}] * 2)), {"max_cells": 1000}, "1,000 channel names"),
        (as_workbook(ROWS, lambda workbook: workbook.create_sheet()), {"max_worksheets": 1}, "1 worksheets"),
    ],
    ids=count(),
)
def test_the_other_limits_are_named(data, limits, named):
    with pytest.raises(TooLarge, match=named):
        bids(data, SheetLimits(**limits))


def test_entities_are_never_expanded():
    data = repacked(as_workbook(ROWS), WORKSHEET, lambda xml: f'<!DOCTYPE x [<!ENTITY a "aa">]>{xml}')
    with pytest.raises(Invalid, match="document type"):
        bids(data)


def test_a_packing_method_with_no_bound_on_its_output_is_refused():
    with pytest.raises(Invalid, match="unusual method"):
        bids(with_rows("</sheetData>", zipfile.ZIP_BZIP2))


def test_an_opendocument_file_is_named():
    output = io.BytesIO()
    with zipfile.ZipFile(output, "w") as archive:
        archive.writestr("content.xml", "<x/>")
    with pytest.raises(Invalid, match=r"\.ods"):
        bids(output.getvalue())


@pytest.mark.parametrize("write", [lambda rows: as_text(rows).encode(), as_workbook])
def test_a_garbled_file_is_read_or_refused_and_nothing_else(write):
    sound, chance, read = write(ROWS), random.Random(1), 0
    for _ in range(150):
        data = bytearray(sound)
        data[chance.randrange(len(data))] = chance.randrange(256)
        with suppress(BrokerError):
            read += bool(bids(bytes(data)).items)
    assert 0 < read < 150
