"""When two sites conflict: if either is received at the other's antenna above a threshold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.propagation.free_space import free_space_range_m
from app.propagation.great_circle import Floats, distances_m, unit_vectors
from app.propagation.longley_rice import LONGEST_PATH_M, path_loss_db
from app.propagation.radius import FREE_SPACE_WITHIN_M

Indices = NDArray[np.intp]


class Site(NamedTuple):
    name: str
    lat: float
    lon: float
    height_m: float  # of its antenna, above the ground
    eirp_dbm: float


class Criterion(NamedTuple):
    frequency_mhz: float
    threshold_dbm: float

    def is_met_over(
        self, ground_m: Sequence[float], step_m: float, transmitter: Site, receiver: Site
    ) -> bool:
        loss_db = path_loss_db(
            self.frequency_mhz, (transmitter.height_m, receiver.height_m), ground_m, step_m
        )
        return transmitter.eirp_dbm - loss_db > self.threshold_dbm


class Pairs:
    """Every pair of sites once, with the stronger as the transmitter, since it is the one that decides.

    Longley-Rice is not quite reciprocal, so equals are ordered by place and height. Neither the order of a
    sheet's rows nor the names can then change a result. Indices are those of `sites`, which is in that order.
    """

    def __init__(self, sites: Sequence[Site], criterion: Criterion) -> None:
        self.sites = sorted(sites, key=lambda site: (-site.eirp_dbm, site.lat, site.lon, site.height_m))
        self.criterion = criterion
        self.lats, self.lons = np.array([(site.lat, site.lon) for site in self.sites]).reshape(-1, 2).T
        self.places: Floats = unit_vectors(self.lats, self.lons)

    def receivers(self, transmitter: int) -> tuple[Indices, Indices]:
        """The later sites that it reaches in free space: those within 1 km, and those behind terrain."""
        frequency_mhz, threshold_dbm = self.criterion
        reach_m = free_space_range_m(frequency_mhz, self.sites[transmitter].eirp_dbm - threshold_dbm)
        first = transmitter + 1
        distances = distances_m(self.places[transmitter], self.places[first:])
        reached, near = distances < min(reach_m, LONGEST_PATH_M), distances < FREE_SPACE_WITHIN_M
        return first + np.flatnonzero(reached & near), first + np.flatnonzero(reached & ~near)
