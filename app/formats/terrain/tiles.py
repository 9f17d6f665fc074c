"""SRTM `.hgt` files.

A tile covers one degree each way and is named for its south-west corner, as in N44W072.hgt. It has no header:
only big-endian 16-bit heights in metres, north row first. Neighbours share their edge rows and columns.
"""

import gzip
import os
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.errors import Invalid

Samples = NDArray[np.int16]

_SIDES = {2 * side**2: side for side in (1201, 3601)}  # by the file's size: 3 and 1 arc-second
# Also as the archives are named: N44W072.SRTMGL1.hgt.zip and NASADEM_HGT_n44w072.zip.
_NAME = re.compile(r"(?:[a-z0-9]\w*_)?([ns])([0-9]{2})([ew])([0-9]{3})((\.\w+)?\.hgt(\.zip|\.gz)?|\.zip)")
_DAMAGED = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError)
_UNSUPPORTED = RuntimeError  # what zipfile raises for a password or an unknown compression


class Corner(NamedTuple):
    south: int
    west: int

    def __str__(self) -> str:
        return f"{'NS'[self.south < 0]}{abs(self.south):02d}{'EW'[self.west < 0]}{abs(self.west):03d}.hgt"


def find_tiles(folder: Path) -> dict[Corner, Path]:
    """The file that holds each tile, in the folder or below it. No height is read."""
    if not folder.is_dir():
        raise Invalid("no_terrain", f"{folder} is not a folder. Give the folder that holds the .hgt tiles.")
    files = [path for path in sorted(folder.rglob("*")) if path.is_file()]
    # Of two files for one tile the larger is taken, which is the finer or the one that needs no unpacking.
    files.sort(key=lambda path: path.stat().st_size)
    return {corner: path for path in files for corner in _corners_in(path)}


def _corners_in(path: Path) -> Iterator[Corner]:
    if corner := _corner_of(path.name):
        yield corner
    elif path.suffix.lower() == ".zip":  # some sources pack a region's tiles together
        with suppress(*_DAMAGED), zipfile.ZipFile(path) as archive:
            yield from _members(archive)


def _members(archive: zipfile.ZipFile) -> dict[Corner, str]:
    names = [name for name in archive.namelist() if name.lower().endswith(".hgt")]
    return {corner: name for name in names if (corner := _corner_of(PurePosixPath(name).name))}


def _corner_of(name: str) -> Corner | None:
    if not (match := _NAME.fullmatch(name.lower())):
        return None
    south = int(match[2]) * (1 if match[1] == "n" else -1)
    west = int(match[4]) * (1 if match[3] == "e" else -1)
    return Corner(south, west) if -90 <= south < 90 and -180 <= west < 180 else None


def open_tile(corner: Corner, path: Path, scratch: Path) -> Samples:
    """Map the tile into memory, where processes share it. A packed one is first unpacked in `scratch`."""
    if path.suffix.lower() != ".hgt":
        packed, path = path, scratch / str(corner)
        if not path.exists():
            data = _unpack(corner, packed)
            _side(packed, len(data))
            draft = path.with_suffix(f".{os.getpid()}")  # another process may be doing the same
            draft.write_bytes(data)
            draft.replace(path)
    side = _side(path, path.stat().st_size)
    return np.asarray(np.memmap(path, dtype=">i2", mode="r", shape=(side, side)))


def _unpack(corner: Corner, path: Path) -> bytes:
    enough = max(_SIDES) + 1
    try:
        if path.suffix.lower() == ".gz":
            with gzip.open(path) as file:
                return file.read(enough)
        with zipfile.ZipFile(path) as archive:
            if (name := _members(archive).get(corner)) is None:
                raise Invalid("bad_tile", f"{path} does not hold {corner}. Download it again.")
            with archive.open(name) as member:
                return member.read(enough)
    except _DAMAGED:
        raise Invalid("bad_tile", f"{path} is truncated or damaged. Download it again.") from None
    except _UNSUPPORTED:
        raise Invalid("bad_tile", f"{path} has a password or a rare compression. Unpack it first.") from None


def _side(path: Path, size: int) -> int:
    if size not in _SIDES:
        coarse, fine = _SIDES
        found = f"{size:,}" if size < fine else "more"
        raise Invalid(
            "bad_tile",
            f"{path} is truncated, or is no SRTM tile. A tile has {coarse:,} bytes at 3 arc-seconds or "
            f"{fine:,} at 1, and this has {found}. Download it again.",
        )
    return _SIDES[size]
