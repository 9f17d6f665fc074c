"""Runs of plain rows are read by a pattern. The handlers, which read any XML, are its oracle."""

import io
import re
import zipfile
from contextlib import ExitStack
from datetime import date
from unittest.mock import patch

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import Invalid, TooLarge
from app.formats.sheets import SheetLimits
from app.formats.sheets.files import archive
from app.formats.sheets.files.runs import Runs
from app.formats.sheets.files.workbook import workbook_grids
from tests.support.sheets import WORKSHEET, as_workbook, repacked

STRINGS = "xl/sharedStrings.xml"
ROW = ["a & <b>", " Genève ", None, 1.5, -7, True, date(2031, 3, 4), "x_x000D_y", "two\nlines"]
ROWS = [[f"b{number}", *ROW] for number in range(12)]


def by_xlsxwriter(**options):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"default_date_format": "yyyy-mm-dd", **options}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(ROWS):
            sheet.write_row(number, 0, row)
            sheet.write_formula(number, len(row), "=E1*2", value=number)
    return file.getvalue()


SHARED, INLINE = by_xlsxwriter(), by_xlsxwriter(constant_memory=True)
# The parser checks a run that has references, and would hide a pattern that matches too much.
NO_REFERENCES = repacked(INLINE, WORKSHEET, lambda xml: re.sub(r"&\w+;", "", xml))


def outcome(data, limits=None, *, by_pattern, chunk=2**16):
    with ExitStack() as stack:
        stack.enter_context(patch.object(archive, "_CHUNK", chunk))
        if not by_pattern:
            stack.enter_context(patch.object(Runs, "matches", return_value=[]))
        try:
            [grid] = workbook_grids(data, None, limits or SheetLimits())
            return grid.top, grid.read()
        except (Invalid, TooLarge) as error:
            return error.code, error.detail


def changed(data, part, old, new):
    """With the change in the middle of the part, where it falls within a run."""

    def change(xml):
        at = xml.index(old, len(xml) // 2)
        return xml[:at] + new + xml[at + len(old) :]

    return repacked(data, part, change)


@pytest.mark.parametrize("data", [SHARED, INLINE, as_workbook(ROWS)], ids=["shared", "inline", "openpyxl"])
def test_what_programs_write_is_read_by_the_pattern_as_by_the_handlers(data, monkeypatch):
    expected, matches, taken = outcome(data, by_pattern=False), Runs.matches, []
    assert len(expected[1]) == len(ROWS)
    monkeypatch.setattr(Runs, "matches", lambda *arguments: taken.append(matches(*arguments)) or taken[-1])
    assert outcome(data, by_pattern=True) == expected
    assert taken
    assert all(taken)


HIDDEN = '</row><row r="900"><c r="A900"><v>1</v></c></row>'


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("</row>", f"</row><!--{HIDDEN * 40}-->"),
        ("</row>", f"</row><?skip {HIDDEN * 40}?>"),
        ("Genève", f"<![CDATA[{HIDDEN * 40}]]>"),
        ("Genève", "&#233;&#xE9;&#0000065;&quot;&apos;&amp;lt;"),
        ("Genève", "a\r\nb\rc"),
        ("Genève", "&nbsp;"),
        ("Genève", "&#0;"),
        ("Genève", "a & b"),
        ("Genève", "\x01"),
        ("Genève", "x" * 5000),
        ("Genève", "]]>"),
        ("Genève", "\uffff"),
        ("</v>", "</t></is>"),
        ("</t></is>", "</v>"),
        ('"><c r="A', '" ht="1" ht="1"><c r="A'),
        ("<f>", '<f ca="1" ca="1">'),
        ("<v>1.5</v>", "<v></v>"),
        ("<v>1.5</v>", "<v>many</v>"),
        ("<v>1.5</v>", "<v>1e999</v>"),
        ("<v>1.5</v>", "<f>1+1</f>"),
        ("<v>1.5</v>", '<f t="shared" si="0"/><v></v>'),
        ('<c r="E', '<c r="A'),
        ('<c r="E', '<c r="ZZ'),
        ('<row r="', '<row r="9999'),
        ('<row r="', '<row r="1"></row><row r="'),
        ("</row>", '</row><c r="Z1"><v>1</v></c>'),
        ("</row>", '<row r="500"></row></row>'),
        ("</row>", "</row></sheetData><sheetData>"),
    ],
    ids=lambda text: text[:20],
)
@pytest.mark.parametrize("chunk", [1000, 2**16])
def test_unusual_xml_is_read_or_refused_alike(old, new, chunk):
    data = changed(NO_REFERENCES, WORKSHEET, old, new)
    assert outcome(data, by_pattern=True, chunk=chunk) == outcome(data, by_pattern=False, chunk=chunk)


@pytest.mark.parametrize("encoding", ["ISO-8859-1", "UTF-16"])
def test_a_worksheet_in_another_encoding_keeps_its_letters(encoding):
    data = repacked(INLINE, WORKSHEET, lambda xml: xml.replace("UTF-8", encoding).encode(encoding))
    assert outcome(data, by_pattern=True) == outcome(INLINE, by_pattern=False)


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        (SheetLimits(max_cells=125), "125 cells"),
        (SheetLimits(max_cells=60), "XML tags"),
        (SheetLimits(max_columns=5), "5 columns"),
    ],
)
def test_a_run_counts_against_the_limits(limits, cause):
    empty_cells = "".join(f'<c r="A{letter}1"/>' for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ")
    data = SHARED
    if "tags" in cause:
        data = repacked(data, WORKSHEET, lambda xml: re.sub("<c .*?(?=</row>)", empty_cells, xml))
    else:
        data = repacked(data, WORKSHEET, lambda xml: re.sub('<c r="[B-J].*?</c>', "", xml))
    code, detail = outcome(data, limits, by_pattern=True)
    assert code == "sheet_too_large"
    assert cause in detail


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.sampled_from([(SHARED, WORKSHEET), (SHARED, STRINGS), (NO_REFERENCES, WORKSHEET)]), st.randoms())
def test_a_part_with_tags_moved_about_is_read_or_refused_alike(sample, random):
    data, part = sample
    pieces = re.split("(?=<)", zipfile.ZipFile(io.BytesIO(data)).read(part).decode())
    source, target = random.randrange(len(pieces)), random.randrange(len(pieces))
    pieces[target : target + random.randrange(5)] = pieces[source : source + random.randrange(9)]
    data, chunk = repacked(data, part, lambda _: "".join(pieces)), random.randrange(100, 3000)
    ours, theirs = (outcome(data, by_pattern=choice, chunk=chunk) for choice in (True, False))
    assert ours == theirs or ours[0] == theirs[0] == "unreadable_file"
