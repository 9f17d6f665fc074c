"""What a workbook's number formats say: which numbers are dates, times, money or padded labels."""

import operator
import re
from collections.abc import Callable
from typing import NamedTuple

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format

from app.formats.sheets.cells import Style
from app.formats.sheets.files.archive import Archive

_MAX_CODE_LENGTH = 255  # Excel's own limit
# Quoted text, an escaped character, a currency in brackets, a bare sign; then padding, colours and locales.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|([$€£¥₹])|[_*].|\[(?![hms]+\])[^\]]*\]')
_SECTION = re.compile(r'(?:"[^"]*"|\\.|[^;])+')
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *(-?[0-9]+(?:\.[0-9]+)?(?:E[+-]?[0-9]+)?)\]", re.IGNORECASE)
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
# A comma after a digit that has no digit after it divides by a thousand.
_SCALING = re.compile(r"(?<=[0#?.]),++(?![0#?])")
_EAST_ASIAN = {str(n): "h:mm" if n in (32, 33) else "y-m-d" for n in (*range(27, 37), *range(50, 59))}
# Built-in money formats show the reader's own currency, whatever sign the standard prints for them.
_BUILT_IN = _EAST_ASIAN | {str(n): "0" if "$" in code else code for n, code in BUILTIN_FORMATS.items()}

Case = tuple[Callable[[float, float], bool], float, Style]  # a comparison, its bound, and the style


class NumberFormat(NamedTuple):
    """A format may choose its style by the value, to show large frequencies in MHz and small ones in kHz."""

    otherwise: Style = Style()
    cases: tuple[Case, ...] = ()

    def style_of(self, value: float) -> Style:
        for compare, bound, style in self.cases:
            if compare(value, bound):
                return style
        return self.otherwise


def read_formats(archive: Archive, path: str) -> dict[str, NumberFormat]:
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
    formats = {number: _format(codes.get(number, "")) for number in set(used)}
    return {str(index): formats[number] for index, number in enumerate(used)}


def _format(code: str) -> NumberFormat:
    """Sections with no condition, after the first, are for negative numbers, zero and text."""
    cases: list[Case] = []
    for section in _SECTION.findall(code):
        if (condition := _CONDITION.search(section)) is None:
            return NumberFormat(_style(section), tuple(cases))
        cases.append((_COMPARISONS[condition[1]], float(condition[2]), _style(section)))
    return NumberFormat(cases=tuple(cases))


def _style(code: str) -> Style:
    bare = _LITERAL.sub("", code).strip()
    pattern = bare.lower()
    label = "".join("".join(parts) for parts in _LITERAL.findall(code)).strip()
    if "%" in pattern:
        return Style("percent")
    if "#" in pattern or pattern.startswith("0"):  # letters beside digits are a unit, even without quotes
        label = label or "".join(re.findall("[A-Za-z]{2,}", bare))
        scale = 1000 ** len("".join(_SCALING.findall(pattern)))
        return Style("number", label, len(pattern) if set(pattern) == {"0"} else 0, scale)
    if is_timedelta_format(pattern):
        return Style("time")
    if is_date_format(pattern):
        return Style("time" if re.search("[hs]", pattern) and not re.search("[dy]", pattern) else "date")
    return Style("number", label)
