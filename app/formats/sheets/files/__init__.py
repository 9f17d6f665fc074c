"""From bytes to rows of cells. A file is recognised by its content."""

from app.errors import Invalid
from app.formats.sheets.cells import Grid
from app.formats.sheets.files.delimited import delimited_grids
from app.formats.sheets.files.text import decode
from app.formats.sheets.files.workbook import workbook_grids
from app.formats.sheets.options import SheetLimits, SheetOptions

_SIGNATURES = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password",
    b"%PDF-": "a PDF document",
    b"\x1f\x8b": "packed with gzip",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
}


def open_grids(data: bytes, options: SheetOptions, limits: SheetLimits) -> list[Grid]:
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return workbook_grids(data, options.sheet, limits)
    for signature, what in _SIGNATURES.items():
        if data.startswith(signature):
            raise _unsupported(what)
    text, encoding = decode(data, options.encoding)
    opening = "".join(text[:1000].split()).lower()
    if opening.startswith(('{"', "[{", "[[", "{}", "[]")):
        raise _unsupported("JSON")
    if opening.startswith(("<?xml", "<!doctype", "<html", "<table")):
        raise _unsupported("XML or HTML")
    if opening.startswith("--") and "content-disposition:" in opening:
        raise Invalid(
            "unsupported_file",
            "This is a form upload. Send the file itself as the body, as curl --data-binary @FILE does.",
        )
    if "\0" in text:
        raise _unsupported("neither text nor a workbook")
    return delimited_grids(text, encoding, limits)


def _unsupported(what: str) -> Invalid:
    return Invalid("unsupported_file", f"The file is {what}. Save the table as CSV or XLSX.")
