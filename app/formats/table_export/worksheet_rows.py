"""A worksheet's rows as SpreadsheetML. Text is always an inline string, and so never a formula or a link."""

import re
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from functools import partial
from itertools import islice
from typing import IO, Any
from xml.sax.saxutils import escape
from zoneinfo import ZoneInfo

from xlsxwriter.utility import xl_col_to_name

from app.formats.money import UNIT, format_money
from app.formats.table_export.table import Content

# A cell gives its style by number. XlsxWriter numbers them from 1 in order of first use, which is this order.
STYLES = {"title": {"bold": True}, "time": {"num_format": "yyyy-mm-dd hh:mm:ss"}, "money": {"align": "right"}}
_STYLE = {name: f' s="{number}"' for number, name in enumerate(STYLES, 1)}

_ROWS_AT_ONCE = 1000
_SERIAL_1970 = 25_569
_MAX_TEXT_UNITS = 32_767  # Excel's limit for a cell, in UTF-16 code units
_PLAIN_TEXT = re.compile(r"(?!\s|.*_x)[^&<>\x00-\x1f\ufffe\uffff]{0,16000}+(?<!\s)")
# _x000D_ stands for a character that XML cannot hold, so text that looks like that must be marked as well.
_LIKE_AN_ESCAPE = re.compile(r"_(?=x[0-9a-fA-F]{4}[_\x00-\x08\x0b-\x1f\ufffe\uffff])")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]")


def write_rows(
    file: IO[bytes], columns: Mapping[str, Content], rows: Iterator[Mapping[str, Any]], zone: ZoneInfo
) -> int:
    """Write the rows from row 2 on, and return how many there were."""
    writers: dict[Content, Callable[[Any], str]] = {
        "text": lambda value: _text(str(value)),
        "time": partial(_time, zone),
        "zone": partial(_zone, zone),
        "money": lambda value: _text(format_money(value), _STYLE["money"]),
        "money as number": lambda value: _number(value / UNIT),
        "number": _number,
    }
    times = [title for title, content in columns.items() if content == "time"]
    written = 0
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        numbers = list(map(str, range(written + 2, written + 2 + len(batch))))
        pieces = [[f'<row r="{number}">' for number in numbers]]
        for place, (title, content) in enumerate(columns.items()):
            source = times[0] if content == "zone" else title
            values = [row.get(source) for row in batch]
            pieces.append(_column(xl_col_to_name(place), numbers, values, writers[content]))
        pieces.append(["</row>"] * len(batch))
        file.write("".join(map("".join, zip(*pieces, strict=True))).encode())
        written += len(batch)
    return written


def _column(letters: str, numbers: list[str], values: list[Any], write: Callable[[Any], str]) -> list[str]:
    """`write` gives what follows a cell's address. Most columns repeat a few values, so it sees each once."""
    rests = {value: write(value) for value in set(values) if value is not None}
    return [
        "" if value is None else f'<c r="{letters}{number}"{rests[value]}'
        for number, value in zip(numbers, values, strict=True)
    ]


def _number(value: float, style: str = "") -> str:
    return f"{style}><v>{value:.16G}</v></c>"


def _time(zone: ZoneInfo, seconds: int) -> str:
    offset = datetime.fromtimestamp(seconds, zone).utcoffset()
    wall = seconds + (offset.total_seconds() if offset else 0)
    return _number(_SERIAL_1970 + wall / 86_400, _STYLE["time"])


def _zone(zone: ZoneInfo, seconds: int) -> str:
    return _text(f"{zone.key} ({datetime.fromtimestamp(seconds, zone).isoformat()[19:]})")


def _text(text: str, style: str = "") -> str:
    if _PLAIN_TEXT.fullmatch(text):
        return f'{style} t="inlineStr"><is><t>{text}</t></is></c>'
    text = text.encode("utf-16-le")[: 2 * _MAX_TEXT_UNITS].decode("utf-16-le", "ignore")
    text = _NOT_IN_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", _LIKE_AN_ESCAPE.sub("_x005F_", text))
    space = ' xml:space="preserve"' if text != text.strip() else ""
    return f'{style} t="inlineStr"><is><t{space}>{escape(text)}</t></is></c>'
