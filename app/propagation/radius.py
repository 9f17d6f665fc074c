"""A transmitter's radius: the distance at which its median level has fallen to a market's contour."""

from bisect import bisect_left
from enum import StrEnum
from functools import lru_cache
from math import ceil
from typing import TYPE_CHECKING, NamedTuple

from app.propagation.free_space import free_space_range_m
from app.propagation.hata import RECEIVER_HEIGHT_M, hata_range_m

if TYPE_CHECKING:
    from app.propagation.longley_rice import AreaCurve


class Model(StrEnum):
    HATA_URBAN = "hata-urban"
    HATA_SUBURBAN = "hata-suburban"
    ITM_AREA = "itm-area"


DEFAULT_CONTOUR_DBM = -96  # in 10 MHz: the edge of a CBRS protection area


class Propagation(NamedTuple):
    model: Model
    frequency_hz: int
    contour_dbm: float = DEFAULT_CONTOUR_DBM


# What is accepted. Each range includes both its ends.
FREQUENCY_RANGE_HZ: dict[Model, tuple[int, int]] = {
    Model.HATA_URBAN: (1_500_000_000, 4_000_000_000),
    Model.HATA_SUBURBAN: (1_500_000_000, 4_000_000_000),
    Model.ITM_AREA: (20_000_000, 20_000_000_000),
}
EIRP_RANGE_DBM = (-30, 100)  # from a microwatt to 10 MW, which is above the strongest television station
HEIGHT_RANGE_M = (0.5, 1000)  # above the ground
CONTOUR_RANGE_DBM = (-160, -20)
RADIUS_RANGE_M = (1, 10_000_000)

INDOOR_LOSS_DB = 15
FREE_SPACE_WITHIN_M = 1000  # Longley-Rice does not hold for shorter paths


@lru_cache(maxsize=2**14)
def radius_m(propagation: Propagation, eirp_dbm: float, height_m: float, indoor: bool) -> int:
    """In whole metres, rounded up. The caller keeps the arguments within the ranges above."""
    loss_db = eirp_dbm - propagation.contour_dbm - (INDOOR_LOSS_DB if indoor else 0)
    frequency_mhz = propagation.frequency_hz / 1e6
    if propagation.model == Model.ITM_AREA:
        metres = _area_range_m(frequency_mhz, height_m, loss_db)
    else:
        suburban = propagation.model == Model.HATA_SUBURBAN
        metres = hata_range_m(frequency_mhz, height_m, loss_db, suburban=suburban)
    least, most = RADIUS_RANGE_M
    return min(max(ceil(metres), least), most)


def _area_range_m(frequency_mhz: float, height_m: float, loss_db: float) -> float:
    # A curve costs more than a search along it, so heights within a centimetre share one.
    loss_at = _area_curve(frequency_mhz, round(height_m, 2)).loss_db
    near = FREE_SPACE_WITHIN_M
    if loss_at(near) >= loss_db:
        return min(free_space_range_m(frequency_mhz, loss_db, height_m - RECEIVER_HEIGHT_M), near)
    while near < RADIUS_RANGE_M[1] and loss_at(2 * near) < loss_db:
        near *= 2
    return near + bisect_left(range(near, 2 * near), loss_db, key=loss_at)


@lru_cache(maxsize=2**14)
def _area_curve(frequency_mhz: float, height_m: float) -> "AreaCurve":
    from app.propagation.longley_rice import AreaCurve  # most markets never need it, and it imports NumPy

    return AreaCurve(frequency_mhz, (height_m, RECEIVER_HEIGHT_M))
