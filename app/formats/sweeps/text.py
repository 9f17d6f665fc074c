"""A log's bytes as lines, a bounded amount at a time, however it was packed and encoded."""

import codecs
import gzip
import io
import struct
import zlib
from collections.abc import Iterator

from app.errors import Invalid

BLOCK = 2**19
MAX_LINE = 2**23
MEASURE_AS_TEXT = "Measure with soapy_power -F rtl_power, or with rtl_power or hackrf_sweep writing text."

_OTHER_ARCHIVES = (b"PK\x03\x04", b"BZh", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf", b"\x1f\x8b")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",  # what `>` writes in Windows PowerShell
    codecs.BOM_UTF16_BE: "utf-16",
}


def bad_log(name: str, problem: str, line: int | None = None) -> Invalid:
    return Invalid("invalid_sweep_log", f"{name}{f', line {line:,}' if line else ''}: {problem}")


class Text:
    """Yields lists of whole lines. Afterwards, `rest` is what followed the last line end."""

    def __init__(self, stream: io.BufferedReader, name: str) -> None:
        self._stream, self._name = stream, name
        self.rest = ""
        self.archive_cut = False

    def __iter__(self) -> Iterator[list[str]]:
        count = 0
        for piece in self._decoded():
            lines = (self.rest + piece).split("\n")
            if len(lines[0]) > MAX_LINE:
                problem = f"is longer than {MAX_LINE:,} characters. A sweep log has a line for each hop."
                raise bad_log(self._name, problem, count + 1)
            self.rest = lines.pop()
            count += len(lines)
            yield lines

    def _decoded(self) -> Iterator[str]:
        block = self._read(source := self._unpacked())
        if block.startswith(_OTHER_ARCHIVES):
            raise bad_log(self._name, "is an archive or a workbook. Give the log as plain text, or gzipped.")
        if writer := _binary_writer(block):
            raise bad_log(self._name, f"is the binary output of {writer}. {MEASURE_AS_TEXT}")
        decoder = io.IncrementalNewlineDecoder(
            codecs.getincrementaldecoder(_encoding(block))("replace"), translate=True
        )
        while block:
            yield decoder.decode(block)
            block = self._read(source)
        yield decoder.decode(b"", final=True)

    def _unpacked(self) -> io.BufferedIOBase:
        return gzip.GzipFile(fileobj=self._stream) if self._stream.peek(1)[:1] == b"\x1f" else self._stream

    def _read(self, source: io.BufferedIOBase) -> bytes:
        block = bytearray()
        try:
            # read() would drop what it had unpacked on meeting the end of a cut archive.
            while len(block) < BLOCK and not self.archive_cut and (part := source.read1(BLOCK - len(block))):
                block += part
        except EOFError:
            self.archive_cut = True
        except (gzip.BadGzipFile, zlib.error) as error:
            raise bad_log(self._name, f"is a damaged gzip file ({error}). Copy or pack it again.") from None
        return bytes(block)


def _binary_writer(head: bytes) -> str | None:
    if head.startswith(b"SDRFF"):
        return "soapy_power -F soapy_power_bin"
    _, low_hz, high_hz = struct.unpack("<IQQ", head[:20].ljust(20, b"\0"))  # a record's length and range
    return "hackrf_sweep -B, which has no times" if high_hz - low_hz == 5_000_000 else None


def _encoding(head: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    for zeros, encoding in ((head[1:8:2], "utf-16-le"), (head[0:8:2], "utf-16-be")):
        if zeros == bytes(4):
            return encoding
    return "utf-8-sig"  # rows are ASCII, so any code page reads the same
