"""XLSX workbooks: their worksheets, and what those share.

The cells are streamed here rather than by a workbook library. openpyxl's streaming mode shows a formula with
no stored result as an empty cell and knows nothing of merged cells, and both would be silent misreads.
"""

import posixpath
from functools import partial

from app.errors import Fault, Invalid
from app.formats.names import name_key
from app.formats.sheets.cells import Grid
from app.formats.sheets.files.archive import Archive, damaged
from app.formats.sheets.files.styles import read_formats
from app.formats.sheets.files.worksheet import Workbook, read_rows, read_strings, read_top
from app.formats.sheets.options import SheetLimits, over_limit

Links = dict[str, tuple[str, str]]  # by id: the kind of part, and its path


def workbook_grids(data: bytes, wanted: str | None, limits: SheetLimits) -> list[Grid]:
    archive = Archive(data, limits)
    main = _main_part(archive)
    links = _links(archive, main)
    listed = archive.elements(main, "workbookPr calcPr sheet", "date1904 fullCalcOnLoad name state id")
    flags = {key for _, attributes in listed for key, value in attributes.items() if value in ("1", "true")}
    sheets = [
        (attributes.get("name", ""), attributes.get("state", "visible"), link[1])
        for _, attributes in listed
        if (link := links.get(attributes.get("id", ""))) and link[0] == "worksheet"
    ]
    if len(sheets) > limits.max_worksheets:
        raise over_limit(limits.max_worksheets, "worksheets", "Copy the table into a new workbook.")
    chosen = _choose(sheets, wanted)
    for path in chosen.values():
        archive.admit(path)
    shared = dict(links.values())
    book = Workbook(
        archive,
        read_strings(archive, shared["sharedStrings"], limits) if "sharedStrings" in shared else [],
        read_formats(archive, shared["styles"]) if "styles" in shared else {},
        limits,
        uncalculated="fullCalcOnLoad" in flags,
        from_1904="date1904" in flags,
    )
    return [
        Grid(read_top(book, path), partial(read_rows, book, path), sheet=name, from_1904=book.from_1904)
        for name, path in chosen.items()
    ]


def _main_part(archive: Archive) -> str:
    main = dict(_links(archive, "").values()).get("officeDocument", "") if "_rels/.rels" in archive else ""
    if posixpath.basename(main).lower().startswith("workbook") and main.lower().endswith(".xml"):
        return main
    what = (
        "an OpenDocument file (.ods)" if "content.xml" in archive else "a zip archive, but no XLSX workbook"
    )
    raise Invalid("unsupported_file", f"The file is {what}. Save the table as CSV or XLSX.")


def _links(archive: Archive, part: str) -> Links:
    folder, name = posixpath.split(part)
    links = {}
    for _, link in archive.elements(
        posixpath.join(folder, "_rels", f"{name}.rels"), "Relationship", "Id Type Target"
    ):
        path = posixpath.normpath(posixpath.join(folder, link.get("Target", ""))).lstrip("/")
        kind = link.get("Type", "").rpartition("/")[2]
        if path in archive or kind == "worksheet":  # some programs link to shared parts that they leave out
            links[link.get("Id", "")] = (kind, path)
    return links


def _choose(sheets: list[tuple[str, str, str]], wanted: str | None) -> dict[str, str]:
    if wanted is None:
        if not (visible := {name: path for name, state, path in sheets if state == "visible"}):
            raise damaged("it has no visible worksheet")
        return visible
    for name, _, path in sheets:
        if name_key(name).casefold() == name_key(wanted).casefold():
            return {name: path}
    names = ", ".join(repr(name[:40]) for name, _, _ in sheets)
    raise Invalid.of(Fault("sheet", f"must name one of the worksheets: {names}"))
