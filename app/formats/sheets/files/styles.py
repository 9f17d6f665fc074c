"""What a workbook's number formats say: which numbers are dates, times, money or padded labels."""

import re

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format

from app.formats.sheets.cells import Style
from app.formats.sheets.files.archive import Archive

_MAX_CODE_LENGTH = 255  # Excel's own limit
# Quoted text, an escaped character, a currency in brackets, a bare sign; then padding, colours and locales.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|([$€£¥₹])|[_*].|\[(?![hms]+\])[^\]]*\]')
_EAST_ASIAN = {str(n): "h:mm" if n in (32, 33) else "y-m-d" for n in (*range(27, 37), *range(50, 59))}
# Built-in money formats show the reader's own currency, whatever sign the standard prints for them.
_BUILT_IN = _EAST_ASIAN | {str(n): "0" if "$" in code else code for n, code in BUILTIN_FORMATS.items()}


def read_styles(archive: Archive, path: str) -> dict[str, Style]:
    """By the number that cells give in their `s` attribute."""
    codes = dict(_BUILT_IN)
    used: list[str] = []
    section = ""
    names = "numFmts cellXfs cellStyleXfs dxfs numFmt xf"
    for name, attributes in archive.elements(path, names, "numFmtId formatCode"):
        if name not in ("numFmt", "xf"):
            section = name
        elif (section, name) == ("numFmts", "numFmt"):
            codes[attributes.get("numFmtId", "")] = attributes.get("formatCode", "")[:_MAX_CODE_LENGTH]
        elif (section, name) == ("cellXfs", "xf"):
            used.append(attributes.get("numFmtId", "0"))
    styles = {number: _style(codes.get(number, "")) for number in set(used)}
    return {str(index): styles[number] for index, number in enumerate(used)}


def _style(code: str) -> Style:
    code = code.partition(";")[0]
    bare = _LITERAL.sub("", code).strip()
    pattern = bare.lower()
    label = "".join("".join(parts) for parts in _LITERAL.findall(code)).strip()
    if "%" in pattern:
        return Style("percent")
    if "#" in pattern or pattern.startswith("0"):  # letters beside digits are a unit, even without quotes
        label = label or "".join(re.findall("[A-Za-z]{2,}", bare))
        return Style("number", label, len(pattern) if set(pattern) == {"0"} else 0)
    if is_timedelta_format(pattern):
        return Style("time")
    if is_date_format(pattern):
        return Style("time" if re.search("[hs]", pattern) and not re.search("[dy]", pattern) else "date")
    return Style("number", label)
