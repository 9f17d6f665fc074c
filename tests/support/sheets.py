"""Small spreadsheets, made in memory."""

import csv
import io
import zipfile
from pathlib import Path

import openpyxl
import pytest

from app.errors import Invalid
from app.formats.sheets import SheetLimits, SheetOptions, read_bids, read_channels, read_conflicts

BID = {"kind": "window", "value": "40", "start": "2031-01-01T00:00:00Z", "end": "2032-01-01T00:00:00Z"}
BID |= {"duration_s": "60"}
WORKSHEET = "xl/worksheets/sheet1.xml"


def sample(name):
    """A file as a user sent it."""
    return (Path(__file__).parents[1] / "formats" / "sheets" / "samples" / name).read_bytes()


def cases(text):
    """The pairs in a list such as `Repeat=weekly | Active=no`."""
    return [tuple(case.strip().split("=")) for case in text.replace("\n", "|").split("|") if case.strip()]


def harmless_columns(kind):
    """The titles and cells that a sheet of `bids` or of `channels` may carry to no effect."""
    sections = dict(part.split("]", 1) for part in sample("harmless-columns.txt").decode().split("\n[")[1:])
    return cases(sections["both"] + sections[kind])


def _bytes(data):
    return data.encode() if isinstance(data, str) else data


def bids(data, limits=None, check=None, **options):
    return read_bids(_bytes(data), SheetOptions(**options), limits or SheetLimits(), check)


def channels(data, limits=None, check=None, **options):
    return read_channels(_bytes(data), SheetOptions(**options), limits or SheetLimits(), check)


def conflicts(data, limits=None, **options):
    return read_conflicts(_bytes(data), SheetOptions(**options), limits or SheetLimits())


def faults(read, data, **options):
    with pytest.raises(Invalid) as caught:
        read(data, **options)
    return [str(fault) for fault in caught.value.faults]


def bid_rows(*changes, **titles):
    """A header and a sound bid for each dict of changes. `titles` retitles columns."""
    rows = [BID | change for change in changes]
    return [[titles.get(name, name) for name in rows[0]], *(list(row.values()) for row in rows)]


def as_text(rows, delimiter=";"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def as_workbook(rows, edit=None):
    """A cell may be a pair of a value and its number format."""
    workbook = openpyxl.Workbook()
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = workbook.active.cell(number, column)
            if isinstance(value, tuple):
                cell.value, cell.number_format = value
            else:
                cell.value = value
    if edit:
        edit(workbook)
    output = io.BytesIO()
    workbook.save(output)
    return output.getvalue()


def repacked(data, part, change, method=zipfile.ZIP_DEFLATED):
    output = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(output, "w", method) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()) if name == part else old.read(name))
    return output.getvalue()
