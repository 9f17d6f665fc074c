"""Labels, lists and choices."""

import re

from app.engine.model.problem import Kind
from app.formats.sheets.cells import Number

_KEPT_AS_TEXT = re.compile(r'="([^"]*)"')  # how programs stop a spreadsheet from making 7 of 007
_KINDS = {kind.value: kind for kind in Kind} | {
    "fixedinterval": Kind.FIXED,
    "timewindow": Kind.WINDOW,
    "slice": Kind.SLICED,
    "timewindowslice": Kind.SLICED,
}
_YES, _NO = ("true", "yes", "y", "1", "x", "wahr", "vrai"), ("false", "no", "n", "0", "falsch", "faux")


def read_text(cell: str | Number) -> str:
    if isinstance(cell, str):
        kept = cell[:1] == "=" and _KEPT_AS_TEXT.fullmatch(cell)
        return (kept[1] if kept else cell).replace("\u00a0", " ")  # or two names would only look the same
    if cell.style.kind != "number":
        raise ValueError(f"was made a {cell.style.kind} by the spreadsheet: format it as text and retype it")
    return cell.digits.zfill(cell.style.width)


def read_names(cell: str | Number) -> list[str]:
    """Split at semicolons, bars or line ends if it has any, so that a name may hold a comma."""
    text = read_text(cell)
    names = re.split(r"[;|\r\n]" if re.search(r"[;|\r\n]", text) else ",", text)
    return [name.strip() for name in names if name.strip()]


def read_kind(cell: str | Number) -> Kind:
    if kind := _KINDS.get(re.sub(r"[\s_-]", "", read_text(cell).lower())):
        return kind
    raise ValueError("must be fixed, window or sliced")


def read_flag(cell: str | Number) -> bool:
    if (word := read_text(cell).lower()) not in _YES + _NO:
        raise ValueError("must be yes or no")
    return word in _YES
