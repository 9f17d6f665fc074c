"""Licence areas as GeoJSON (RFC 7946).

`features` finds the polygons in what a GIS program saved, `shapes` makes one valid shape of them, and
`geojson` is the form in which that shape is taken, stored and written.
"""

from app.formats.areas.geojson import AS_RECORDED, AreaInput, read_area, write_area

__all__ = ["AS_RECORDED", "AreaInput", "read_area", "write_area"]
