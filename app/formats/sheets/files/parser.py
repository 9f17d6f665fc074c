"""The XML parser for a workbook's parts."""

from collections.abc import Callable
from xml.parsers import expat

from app.formats.sheets.files.runs import Runs, count_tags

Attributes = dict[str, str]


class DoctypeError(Exception):
    """The XML declares a document type, whose entities could make a small file unpack without end."""


def _refuse_doctype(*_: object) -> None:
    raise DoctypeError


class Parser:
    """Calls the handlers, hands runs of plain elements to `runs`, and counts what the limits are about."""

    def __init__(
        self,
        start: Callable[[str, Attributes], None],
        end: Callable[[str], None] | None,
        text: Callable[[str], None] | None,
        runs: Runs | None,
    ) -> None:
        self.depth = self._tags = self._fed = 0
        self._start, self._end, self._text, self._runs = start, end, text, runs
        self._expat = expat.ParserCreate()
        self._expat.buffer_text = True
        self._expat.StartDoctypeDeclHandler = _refuse_doctype
        self._expat.XmlDeclHandler = self._declared
        self._use_handlers(True)

    @property
    def pending_bytes(self) -> int:
        return self._fed - self._expat.CurrentByteIndex

    @property
    def names(self) -> int:
        return len(self._expat.intern)

    def feed(self, chunk: bytes) -> int:
        """Returns the number of tags that the chunk opened."""
        self._tags = 0
        if self._runs is None:
            self._parse(chunk)
            return self._tags
        before, closing, run, rest = self._runs.split(chunk)
        self._parse(before)
        depth_within = self.depth
        self._parse(closing)
        # The same bytes within a comment would have closed no element.
        if self._runs and depth_within - 1 == self.depth == self._runs.depth and not self.pending_bytes:
            self._take(run, self._runs)
        else:
            self._parse(run)
        self._parse(rest)
        return self._tags

    def close(self) -> None:
        self._expat.Parse(b"", True)
        # The handlers refer to this object, and a cycle would keep a whole table until the next collection.
        del self._expat

    def _take(self, run: bytes, runs: Runs) -> None:
        if not (matches := runs.matches(run)):
            self._parse(run)
            return
        if b"&" in run:
            self._use_handlers(False)
            self._parse(run)
            self._use_handlers(True)
        self._tags += count_tags(run)
        runs.take(matches)

    def _parse(self, data: bytes) -> None:
        if data:
            self._fed += len(data)
            self._expat.Parse(data, False)

    def _use_handlers(self, used: bool) -> None:
        self._expat.StartElementHandler = self._opened if used else None
        self._expat.EndElementHandler = self._closed if used else None
        self._expat.CharacterDataHandler = self._text if used else None

    def _declared(self, _version: str, encoding: str | None, _standalone: int) -> None:
        if encoding and encoding.lower() != "utf-8":
            self._runs = None

    def _opened(self, name: str, attributes: Attributes) -> None:
        self.depth += 1
        self._tags += 1
        self._start(name.rpartition(":")[2] if ":" in name else name, attributes)

    def _closed(self, name: str) -> None:
        self.depth -= 1
        if self._end:
            self._end(name.rpartition(":")[2] if ":" in name else name)
