"""Licence areas as GeoJSON (RFC 7946)."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import shapely
from pydantic import Field, model_validator
from shapely.geometry import MultiPolygon, Polygon, mapping, shape

from app.engine.problem import Area
from app.formats.fields import Input, Number

Position = Annotated[list[Annotated[float, Number]], Field(min_length=2, max_length=3)]
Ring = Annotated[list[Position], Field(min_length=4)]
Rings = Annotated[list[Ring], Field(min_length=1)]


class AreaInput(Input):
    """A GeoJSON Polygon or MultiPolygon, holes included. A Feature that holds one is taken too."""

    type: Literal["Polygon", "MultiPolygon"]
    """The GeoJSON geometry type."""
    coordinates: list[Any] = Field(min_length=1)
    """Closed rings of `[longitude, latitude]` in degrees: the outline, then any holes. A MultiPolygon
    has a list of these."""

    @model_validator(mode="before")
    @classmethod
    def _unwrap(cls, data: Any) -> Any:
        """Map tools save features, with members that say nothing about the shape."""
        if isinstance(data, dict) and isinstance(data.get("features"), list) and len(data["features"]) == 1:
            data = data["features"][0]
        if isinstance(data, dict) and data.get("type") == "Feature":
            data = data.get("geometry")
        return (
            {key: value for key, value in data.items() if key != "bbox"} if isinstance(data, dict) else data
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        single = self.type == "Polygon"
        polygons = _Polygons(coordinates=[self.coordinates] if single else self.coordinates).coordinates
        flat = [[_checked(ring) for ring in polygon] for polygon in polygons]
        self.coordinates = list(flat[0] if single else flat)
        if not (area := self.to_area()).is_valid:
            raise ValueError(f"is not a valid polygon: {shapely.is_valid_reason(area)}")
        return self

    def to_area(self) -> Area:
        return read_area({"type": self.type, "coordinates": self.coordinates})


class _Polygons(Input):
    coordinates: list[Rings]


def _checked(ring: list[list[float]]) -> list[list[float]]:
    flat = [position[:2] for position in ring]
    if any(abs(lon) > 180 or abs(lat) > 90 for lon, lat in flat):
        raise ValueError("has a point off the globe: a GeoJSON position is [longitude, latitude]")
    if flat[0] != flat[-1]:
        raise ValueError("has a ring that is not closed: repeat its first point at its end")
    # Such an edge is drawn the long way round, which would license the wrong side of the world.
    if any(180 < abs(a[0] - b[0]) < 360 for a, b in pairwise(flat)):
        raise ValueError(
            "has an edge that spans more than 180 degrees of longitude: split an area that crosses "
            "the antimeridian into a MultiPolygon, or add a point along the edge"
        )
    return flat


def read_area(geometry: dict[str, Any]) -> Area:
    area = shape(geometry)
    assert isinstance(area, Polygon | MultiPolygon)
    return area


def write_area(area: Area) -> dict[str, Any]:
    return dict(mapping(area))
