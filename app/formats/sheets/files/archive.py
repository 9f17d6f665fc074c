"""The zip archive of XML parts that a workbook is, read as a stream and within limits."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from xml.parsers import expat

from app.errors import Invalid
from app.formats.sheets.files.parser import Attributes, DoctypeError, Parser
from app.formats.sheets.files.runs import Runs
from app.formats.sheets.options import SheetLimits, over_limit

_CHUNK = 2**16
_MAX_PARTS = 10_000
_ALWAYS_UNPACKED = 2**21  # so much is harmless however well it was packed
# No spreadsheet program comes near these. Past them, the XML parser's own memory would grow unchecked.
_MAX_TAG_BYTES = 2**20
_MAX_NAMES = 5_000
_MAX_DEPTH = 100
_TAGS_A_CELL = 3
_TAGS_A_PACKED_BYTE, _SPARE_TAGS = 3, 300_000  # so that a small file is never much work
_MAX_LISTED = 150_000
_SAVE_AGAIN = "Copy the table into a new workbook, or save it as CSV."


def damaged(cause: str) -> Invalid:
    return Invalid("unreadable_file", f"The workbook cannot be read: {cause}. {_SAVE_AGAIN}")


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, OverflowError):
        raise damaged("it is cut short or damaged") from None
    except DoctypeError:
        raise damaged("it declares an XML document type, which no spreadsheet does") from None
    except (expat.ExpatError, ValueError, LookupError):  # the last two: a number or reference that is none
        raise damaged("its content is damaged") from None


class Archive:
    def __init__(self, data: bytes, limits: SheetLimits) -> None:
        if data.count(b"PK\x01\x02") > _MAX_PARTS:
            raise over_limit(_MAX_PARTS, "parts in a workbook", _SAVE_AGAIN)
        with _reading():
            self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._parts = {part.filename.replace("\\", "/").lower(): part for part in self._zip.infolist()}
        self._limits = limits
        self._packed = len(data)
        self._unpacked = self._tags = 0
        self._max_tags = min(_TAGS_A_CELL * limits.max_cells, _TAGS_A_PACKED_BYTE * len(data) + _SPARE_TAGS)

    def __contains__(self, path: str) -> bool:
        return path.lower() in self._parts

    def admit(self, path: str) -> None:
        """Count a part before it is read. zipfile never yields more than the size that a part declares."""
        if path not in self:
            raise damaged("a part of it is missing")
        part, limits = self._parts[path.lower()], self._limits
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise damaged("it is packed by an unusual method")
        self._unpacked += part.file_size
        if self._unpacked > limits.max_unpacked_bytes:
            raise over_limit(limits.max_unpacked_bytes, "unpacked bytes")
        if self._unpacked > max(_ALWAYS_UNPACKED, limits.max_compression * self._packed):
            raise over_limit(limits.max_compression, "unpacked bytes for each packed byte", _SAVE_AGAIN)

    def parse(
        self,
        path: str,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None] | None = None,
        text: Callable[[str], None] | None = None,
        runs: Runs | None = None,
    ) -> Iterator[None]:
        """Feed an admitted part to the handlers, pausing after each chunk so that the caller may stop.

        Tags are named without their namespace prefix. What `runs` takes does not reach the handlers.
        """
        parser = Parser(start, end, text, runs)
        with _reading(), self._zip.open(self._parts[path.lower()]) as part:
            while chunk := part.read(_CHUNK):
                self._tags += parser.feed(chunk)
                for count, limit, what in (
                    (self._tags, self._max_tags, "XML tags for a workbook of its size"),
                    (parser.depth, _MAX_DEPTH, "nested XML tags"),
                    (parser.pending_bytes, _MAX_TAG_BYTES, "bytes in an XML tag"),
                    (parser.names, _MAX_NAMES, "different XML names"),
                ):
                    if count > limit:
                        raise over_limit(limit, what, _SAVE_AGAIN)
                yield
            parser.close()

    def elements(self, path: str, names: str, keys: str) -> list[tuple[str, Attributes]]:
        """The elements of these names, in document order, with these of their attributes."""
        found: list[tuple[str, Attributes]] = []
        wanted, kept = set(names.split()), set(keys.split())

        def start(name: str, attributes: Attributes) -> None:
            if name in wanted:
                plain = ((key.rpartition(":")[2], value) for key, value in attributes.items())
                found.append((name, {key: value for key, value in plain if key in kept}))

        self.admit(path)
        for _ in self.parse(path, start):
            if len(found) > _MAX_LISTED:
                raise over_limit(_MAX_LISTED, "styles or links", _SAVE_AGAIN)
        return found
