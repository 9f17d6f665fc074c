"""The height of the ground at any place, from a folder of tiles."""

from collections.abc import Collection
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.errors import Invalid
from app.formats.terrain.tiles import Corner, Samples, find_tiles, open_tile
from app.propagation.great_circle import Floats

# SRTM marks a void with -32768, and converters use other such numbers. No land lies outside this range.
LAND_M = (-500, 9000)
_ON_THE_EDGE = 1e-7  # in degrees: a centimetre
_NAMES_SHOWN = 40

_open_tile = lru_cache(maxsize=128)(open_tile)  # each keeps a file open


class Ground:
    """Tiles are opened when they are first needed. Inside this class a tile is known by its `_number`."""

    def __init__(self, folder: Path, scratch: Path) -> None:
        self._folder, self._scratch = folder, scratch
        self._files = find_tiles(folder)
        self._present = np.zeros(180 * 360, bool)
        for corner in self._files:
            self._present[_number(*corner)] = True

    def tiles_under(self, lats: Floats, lons: Floats) -> set[Corner]:
        return set(map(_corner, np.unique(self._numbers(lats, lons)).tolist()))

    def covers(self, lats: Floats, lons: Floats) -> NDArray[np.bool_]:
        return self._present[self._numbers(lats, lons)]

    def require(self, corners: Collection[Corner]) -> None:
        """Refuse unless all these tiles are there and whole."""
        if missing := sorted(str(corner) for corner in corners if corner not in self._files):
            more = f" and {len(missing) - _NAMES_SHOWN:,} more" if len(missing) > _NAMES_SHOWN else ""
            raise Invalid(
                "missing_tile",
                f"{self._folder} lacks terrain that paths between the sites cross: "
                f"{', '.join(missing[:_NAMES_SHOWN])}{more}. Add it, or check the sites' coordinates. "
                "SRTM has no tiles of open sea: for one of those, add a file of 2,884,802 zero bytes.",
            )
        for corner in sorted(corners):
            self._tile(corner)

    def arc_seconds(self, lats: Floats, lons: Floats) -> int:
        """The spacing of the finest tile under these places."""
        return min(3600 // (len(self._tile(corner)) - 1) for corner in self.tiles_under(lats, lons))

    def heights_m(self, lats: Floats, lons: Floats, *, required: bool = True) -> Floats:
        """NaN in a void. A missing or damaged tile is refused if it is `required`, and is else a void."""
        numbers = self._numbers(lats, lons)
        heights = np.full(numbers.shape, np.nan)
        for number in np.unique(numbers).tolist():
            corner, inside = _corner(number), numbers == number
            with suppress(*(() if required else (Invalid, OSError))):
                heights[inside] = _interpolate(self._tile(corner), corner, lats[inside], lons[inside])
        return heights

    def _tile(self, corner: Corner) -> Samples:
        if corner not in self._files:
            self.require([corner])
        return _open_tile(corner, self._files[corner], self._scratch)

    def _numbers(self, lats: Floats, lons: Floats) -> NDArray[np.intp]:
        """A place on an edge lies in two tiles or in four, and any of them will do."""
        numbers: NDArray[np.intp] = _number(lats, lons)
        if not self._present[numbers].all():
            for north, east in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
                beside = _number(lats + north * _ON_THE_EDGE, lons + east * _ON_THE_EDGE)
                numbers = np.where(self._present[beside] & ~self._present[numbers], beside, numbers)
        return numbers


def _number(lat: Floats | int, lon: Floats | int) -> Any:
    row = np.minimum(np.maximum(np.floor(lat), -90), 89).astype(np.intp) + 90
    return row * 360 + (np.floor(lon).astype(np.intp) + 180) % 360


def _corner(number: int) -> Corner:
    return Corner(number // 360 - 90, number % 360 - 180)


def _interpolate(tile: Samples, corner: Corner, lats: Floats, lons: Floats) -> Floats:
    """Bilinear among the four samples around each place. Voids have no weight."""
    last = len(tile) - 1
    south = (corner.south + 1 - lats) * last
    east = ((lons - corner.west + 180) % 360 - 180) * last
    row, column = (np.minimum(offset.astype(np.intp), last - 1) for offset in (south, east))
    south, east = south - row, east - column
    samples = tile.ravel()[row * len(tile) + column + np.array([[0], [1], [last + 1], [last + 2]])]
    weights = np.array([(1 - south) * (1 - east), (1 - south) * east, south * (1 - east), south * east])
    weights *= (samples >= LAND_M[0]) & (samples <= LAND_M[1])
    known = weights.sum(axis=0)
    # A place that rests almost wholly on voids is a void itself.
    return np.asarray((weights * samples).sum(axis=0) / np.where(known > 0.01, known, np.nan))
