"""The sites and their conflicts, over the shaded relief."""

import warnings
from math import cos, radians
from typing import BinaryIO

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LightSource, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from app.formats.terrain.ground import Ground
from app.formats.terrain.search import Conflicts
from app.propagation.great_circle import EARTH_RADIUS_M, Floats
from app.propagation.sites import Criterion

MOST_LINES = 20_000  # more would only hide the relief
MOST_LABELS = 60
RELIEF_PIXELS = 1000

_HEIGHTS = LinearSegmentedColormap.from_list("heights", ["#a9c3a0", "#dfe0bd", "#d2b994", "#ffffff"])
_NO_TERRAIN, _CONFLICT, _INK = "#c9ced6", "#c2185b", "#17202a"
_METRES_A_DEGREE = radians(EARTH_RADIUS_M)

Extent = tuple[float, float, float, float]  # west, east, south, north


def draw(out: BinaryIO, conflicts: Conflicts, ground: Ground, criterion: Criterion) -> None:
    lats, lons = np.array([(site.lat, site.lon) for site in conflicts.sites]).T
    places = np.column_stack([_unwrapped(lons), lats])
    squeeze = max(cos(radians((lats.min() + lats.max()) / 2)), 0.05)  # of a degree of longitude
    extent = _extent(places, squeeze)

    figure = Figure(figsize=(11, 10), dpi=150, layout="compressed")
    axes = figure.subplots()
    keys = _draw_relief(axes, ground, extent, squeeze)
    keys = [_draw_conflicts(axes, places, conflicts), *_draw_sites(axes, places, conflicts), *keys]
    axes.set(xlim=extent[:2], ylim=extent[2:], aspect=1 / squeeze, xlabel="Longitude", ylabel="Latitude")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda lon, _: f"{(lon + 180) % 360 - 180:.7g}°"))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda lat, _: f"{lat:.7g}°"))
    title = f"Received above {criterion.threshold_dbm:g} dBm at {criterion.frequency_mhz:,.10g} MHz"
    axes.set_title(title, loc="left")
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|.*does not support")  # the font may lack a name's script
        figure.savefig(out, format="png", bbox_inches="tight", metadata={"Software": None})


def _unwrapped(lons: Floats) -> Floats:
    """Cut the globe where the sites are furthest apart, so that a map can span the antimeridian."""
    ordered = np.sort(lons)
    westmost = ordered[np.diff(ordered, prepend=ordered[-1] - 360).argmax()]
    return np.where(lons < westmost, lons + 360, lons)


def _extent(places: Floats, squeeze: float) -> Extent:
    """With a margin, and never a thin strip."""
    low, high, scale = places.min(axis=0), places.max(axis=0), np.array([squeeze, 1])
    sides = (high - low) * scale
    halves = 0.56 * np.maximum(sides, max(0.6 * sides.max(), 0.02)) / scale
    (west, south), (east, north) = (low + high) / 2 - halves, (low + high) / 2 + halves
    return west, east, max(south, -90), min(north, 90)


def _draw_relief(axes: Axes, ground: Ground, extent: Extent, squeeze: float) -> list[Patch | Line2D]:
    west, east, south, north = extent
    lons, lats = np.meshgrid(np.linspace(west, east, RELIEF_PIXELS), np.linspace(north, south, RELIEF_PIXELS))
    heights = np.ma.masked_invalid(ground.heights_m(lats, lons, required=False))
    axes.set_facecolor(_NO_TERRAIN)
    if heights.count():
        low = heights.min()
        image = axes.imshow(heights, _HEIGHTS, vmin=low, vmax=max(heights.max(), low + 100), extent=extent)
        axes.figure.colorbar(image, ax=axes, label="Ground above sea level (m)", shrink=0.6)
        pixel_m = _METRES_A_DEGREE / RELIEF_PIXELS
        light = LightSource().hillshade(
            heights.filled(low), 2, dx=(east - west) * squeeze * pixel_m, dy=(north - south) * pixel_m
        )
        shadow = np.zeros((*light.shape, 4))
        shadow[..., 3] = 0.5 * (1 - light) * ~np.ma.getmaskarray(heights)
        axes.imshow(shadow, extent=extent)
    return [Patch(color=_NO_TERRAIN, label="No terrain")] if heights.count() < heights.size else []


def _draw_conflicts(axes: Axes, places: Floats, conflicts: Conflicts) -> Line2D:
    pairs = conflicts.pairs[np.lexsort(conflicts.pairs.T)]  # processes finish in any order
    label = f"Conflicts: {len(pairs):,}"
    if len(pairs) > MOST_LINES:
        pairs = np.random.default_rng(0).choice(pairs, MOST_LINES, replace=False)
        label += f", of which {MOST_LINES:,} are drawn"
    strength = min(1, 12 / max(len(pairs), 1) ** 0.5)  # many lines must each be faint
    lines = LineCollection(list(places[pairs]), colors=_CONFLICT, linewidths=0.3 + strength, alpha=strength)
    axes.add_collection(lines)
    return Line2D([], [], color=_CONFLICT, label=label)


def _draw_sites(axes: Axes, places: Floats, conflicts: Conflicts) -> list[Line2D]:
    few = len(places) <= MOST_LABELS
    contested = np.isin(np.arange(len(places)), conflicts.pairs)
    keys = []
    for chosen, fill, label in ((contested, _INK, "with rivals"), (~contested, "white", "with none")):
        keys += axes.plot(
            *places[chosen].T,
            "o",
            markersize=6 if few else 3.5,
            markerfacecolor=fill,
            markeredgecolor=_INK,
            markeredgewidth=0.7,
            zorder=4,  # above the names of its neighbours
            label=f"Sites {label}: {chosen.sum():,}",
        )
    for site, place in zip(conflicts.sites, places, strict=True) if few else ():
        name = site.name if len(site.name) <= 24 else f"{site.name[:23]}…"
        box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.75, "linewidth": 0}
        axes.annotate(name, place, (5, 5), textcoords="offset points", size=8, bbox=box, parse_math=False)
    return keys
