"""Finding a text file's character set."""

import codecs
import re

from app.errors import Invalid

_MARKS = {  # UTF-32's little-endian mark begins with UTF-16's
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_UTF_8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|(?!\xe9\xa0)[\xe0-\xef][\x80-\xbf]{2}")
# Western words have an accent here and there. Four in a row are Cyrillic, Greek or East Asian text.
_OTHER_SCRIPT = re.compile(rb"[\x80-\x84\x86-\x95\x98-\x9f\xa1-\xff]{4}|(?:[\x81-\x83][\x40-\xfc]){3}")


def decode(data: bytes, given: str | None) -> tuple[str, str]:
    """The text and the name of its encoding."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or given or _guess(data)
    try:
        return data.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0"), encoding
    except UnicodeDecodeError as error:
        raise _not_in(encoding, data[: error.start].decode(encoding, "replace")) from None


def _not_in(encoding: str, text_before: str) -> Invalid:
    line = 1 + max(text_before.count("\n"), text_before.count("\r"))
    return Invalid(
        "unreadable_file",
        f"Line {line} is not {encoding} text. Save the file as CSV in UTF-8, or set the option encoding.",
    )


def _guess(data: bytes) -> str:
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > min(len(data), 2000) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError:
        if not _UTF_8_LETTER.search(data) and (other := _OTHER_SCRIPT.search(data)):
            raise _not_in("utf-8 or windows-1252", data[: other.start()].decode("latin-1")) from None
        # Damaged UTF-8 would pass as Windows-1252 too, with every accent garbled.
        return "utf-8" if _UTF_8_LETTER.search(data) else "windows-1252"
    return "utf-8"
