"""Finding the polygons among the features and collections that GIS programs save."""

from collections.abc import Iterator
from typing import Any

from app.formats.crs import foreign_system

_POLYGONS = ("Polygon", "MultiPolygon")
_WITHOUT_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString")
_MAX_NESTING = 8
_EXPORT = "export it as GeoJSON in WGS 84 (EPSG:4326), with longitude and latitude in degrees"


def one_geometry(document: dict[str, Any]) -> dict[str, Any]:
    """A Polygon or MultiPolygon with all the document's polygons. Their coordinates are not yet checked."""
    if document.get("type") == "Topology":
        raise ValueError(f"is TopoJSON: {_EXPORT}")
    if document.keys() & {"rings", "geometryType"} and "type" not in document:
        raise ValueError(f"is Esri JSON: {_EXPORT}")
    found = list(_geometries(document, depth=0))
    if not found:
        raise ValueError("holds no polygon: give a Polygon or MultiPolygon, or features that have one")
    if len(found) == 1:
        return {name: found[0][name] for name in ("type", "coordinates") if name in found[0]}
    if not all(one.get("type") in _POLYGONS and isinstance(one.get("coordinates"), list) for one in found):
        raise ValueError("has a geometry that is not a Polygon or MultiPolygon with coordinates")
    parts = ([one["coordinates"]] if one["type"] == "Polygon" else one["coordinates"] for one in found)
    return {"type": "MultiPolygon", "coordinates": [polygon for part in parts for polygon in part]}


def _geometries(node: Any, depth: int, clipped: bool = False) -> Iterator[dict[str, Any]]:
    """`clipped` is true in a GeometryCollection, where clipping a polygon leaves stray points and lines."""
    if node is None:  # a feature that has attributes alone
        return
    if not isinstance(node, dict):
        raise ValueError("has a feature or a geometry that is not a JSON object")
    if depth > _MAX_NESTING:
        raise ValueError(f"has collections nested more than {_MAX_NESTING} deep")
    _check_crs(node.get("crs"))
    kind = node.get("type")
    if isinstance(node.get("features"), list):
        for feature in node["features"]:
            yield from _geometries(feature, depth + 1)
    elif kind == "Feature":
        if "geometry" not in node:
            raise ValueError("has a Feature with no member geometry")
        yield from _geometries(node["geometry"], depth + 1)
    elif kind == "GeometryCollection" and isinstance(node.get("geometries"), list):
        for geometry in node["geometries"]:
            yield from _geometries(geometry, depth + 1, clipped=True)
    elif kind in _WITHOUT_AREA:
        if not clipped:  # it may stand for a circle or an outline, so it is not passed over
            raise ValueError(f"has a {kind}, which covers no area: turn it into a polygon, or leave it out")
    elif node.get("coordinates") != []:
        yield node


def _check_crs(crs: Any) -> None:
    """RFC 7946 has no `crs`, but GDAL, QGIS and PostGIS write the older one for all but WGS 84."""
    if crs is None:
        return
    name = crs
    if isinstance(crs, dict) and isinstance(properties := crs.get("properties"), dict):
        name = properties.get("name") or properties.get("href") or f"epsg:{properties.get('code')}"
    if isinstance(name, str) and (system := foreign_system(name)):
        raise ValueError(f"is in {system}: {_EXPORT}")
