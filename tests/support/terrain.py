"""Small worlds of SRTM tiles."""

import numpy as np

VOID = -32768


def write_tile(folder, name, heights=lambda lat, lon: 100, side=1201):
    """`heights` is given the latitudes as a column and the longitudes as a row."""
    south = int(name[1:3]) * (1 if name[0] in "Nn" else -1)
    west = int(name[4:7]) * (1 if name[3] in "Ee" else -1)
    lats, lons = np.linspace(south + 1, south, side)[:, None], np.linspace(west, west + 1, side)
    folder.mkdir(parents=True, exist_ok=True)
    np.broadcast_to(np.round(heights(lats, lons)), (side, side)).astype(">i2").tofile(folder / name)
    return folder / name


def wall(at_lon, height, width=0.01):
    """A plain at 100 m, with a strip of another height that runs from north to south."""
    return lambda lat, lon: np.where(abs(lon - at_lon) < width / 2, height, 100)
