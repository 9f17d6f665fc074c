"""An area as it is taken, stored and written: one GeoJSON Polygon or MultiPolygon."""

from contextlib import suppress
from typing import Annotated, Any, Literal, Self

import orjson
from pydantic import Field, ValidationInfo, model_validator
from shapely.geometry import MultiPolygon, Polygon, mapping, shape

from app.engine.model.problem import Area
from app.formats.areas.features import one_geometry
from app.formats.areas.shapes import is_plain, mend
from app.formats.fields import Input, Number

# The validation context of a round's own file, whose areas mean just what they meant to that round.
AS_RECORDED = {"areas_as_recorded": True}

# After longitude and latitude may come a height and a measure, which are dropped.
Position = Annotated[list[Annotated[float, Number]], Field(min_length=2, max_length=4)]
Ring = Annotated[list[Position], Field(min_length=4)]
Rings = Annotated[list[Ring], Field(min_length=1)]


class AreaInput(Input):
    """A GeoJSON Polygon or MultiPolygon in WGS 84, holes included. A Feature, FeatureCollection or
    GeometryCollection is taken too, as the union of its polygons."""

    type: Literal["Polygon", "MultiPolygon"]
    """The GeoJSON geometry type."""
    coordinates: list[Any] = Field(min_length=1)
    """Closed rings of `[longitude, latitude]` in degrees: the outline, then any holes. A MultiPolygon
    has a list of these."""

    @model_validator(mode="before")
    @classmethod
    def _unwrap(cls, data: Any) -> Any:
        return one_geometry(data) if isinstance(data, dict) else data

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        single = self.type == "Polygon"
        polygons = _Polygons(coordinates=[self.coordinates] if single else self.coordinates).coordinates
        flat = [[_flat(ring) for ring in polygon] for polygon in polygons]
        self.coordinates = list(flat[0] if single else flat)
        area = self.to_area()
        if not (area.is_valid and is_plain(area, stitches_allowed=info.context == AS_RECORDED)):
            mended = orjson.loads(orjson.dumps(write_area(mend(area))))  # lists, in place of tuples
            self.type, self.coordinates = mended["type"], mended["coordinates"]
        return self

    def to_area(self) -> Area:
        return _shape({"type": self.type, "coordinates": self.coordinates})


class _Polygons(Input):
    coordinates: list[Rings]


def _flat(ring: list[list[float]]) -> list[list[float]]:
    flat = [position[:2] for position in ring]
    if flat[0] != flat[-1]:
        raise ValueError("has a ring that is not closed: repeat its first point at its end")
    return flat


def read_area(geometry: dict[str, Any]) -> Area:
    """A stored area. It is valid as it stands, but may be stitched across the antimeridian."""
    area = _shape(geometry)
    west, _, east, _ = area.bounds
    if east - west == 360 and not is_plain(area):
        with suppress(ValueError):
            return mend(area)
    return area


def write_area(area: Area) -> dict[str, Any]:
    return dict(mapping(area))


def _shape(geometry: dict[str, Any]) -> Area:
    area = shape(geometry)
    assert isinstance(area, Polygon | MultiPolygon)
    return area
