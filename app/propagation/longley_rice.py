"""Longley-Rice, the Irregular Terrain Model (ITM 1.2.2), in its area and point-to-point modes.

`itmlogic` has the model's subroutines under their Fortran names, and no call that joins them. They share one
dict, whose keys are the Fortran's variables. The main ones follow, in metres and radians. Each plural is a
pair, for the two ends:

    hg   antenna heights      he   effective heights      dl    distances to the horizons
    dh   terrain irregularity the  the horizons' angles   gme   the earth's effective curvature

Importing this module imports NumPy.
"""

from collections.abc import Sequence
from math import exp, log, log10, sqrt
from typing import Any, NamedTuple

import numpy as np
from itmlogic.lrprop import lrprop
from itmlogic.misc.qerfi import qerfi
from itmlogic.preparatory_subroutines.dlthx import dlthx
from itmlogic.preparatory_subroutines.hzns import hzns
from itmlogic.preparatory_subroutines.qlra import qlra
from itmlogic.preparatory_subroutines.qlrps import qlrps
from itmlogic.preparatory_subroutines.zlsq1 import zlsq1
from itmlogic.statistics.avar import avar
from itmlogic.statistics.curv import curv

Heights = tuple[float, float]
State = dict[str, Any]

IRREGULARITY_M = 90.0  # the model's "average terrain": the range of heights, less the top and bottom tenths
RANDOM_SITING = (0, 0)
LONGEST_PATH_M = 2_000_000


class Conditions(NamedTuple):
    """The air, the ground and the statistics. The broker always takes the defaults."""

    refractivity: float = 301
    climate: int = 5  # continental temperate
    permittivity: float = 25
    conductivity: float = 0.02  # siemens a metre
    vertical: bool = True
    quantiles: tuple[float, float, float] = (0.5, 0.5, 0.5)  # of time, of locations and of situations
    variability_mode: int = 12  # makes no difference to a median


MEDIAN = Conditions()


class OutsideModel(ArithmeticError):
    """The formulas have no value for this path, as may happen at low frequencies under a cliff."""


def area_loss_db(
    frequency_mhz: float,
    heights_m: Heights,
    distance_m: float,
    conditions: Conditions = MEDIAN,
    irregularity_m: float = IRREGULARITY_M,
    siting: tuple[int, int] = RANDOM_SITING,
) -> float:
    """The basic transmission loss over terrain of which only the irregularity is known."""
    state = _area_state(frequency_mhz, heights_m, conditions, irregularity_m, siting)
    return _loss_db(lrprop(distance_m, state), frequency_mhz, conditions)


def path_loss_db(
    frequency_mhz: float,
    heights_m: Heights,
    ground_m: Sequence[float],
    step_m: float,
    conditions: Conditions = MEDIAN,
) -> float:
    """The basic transmission loss along a profile: the ground's heights at equal steps, both ends included.

    The model is not quite reciprocal: swapping the ends can change the loss by 2 dB.
    """
    steps = len(ground_m) - 1
    middle = ground_m[steps // 10 : steps - steps // 10 + 1]
    state = _state(frequency_mhz, heights_m, conditions, altitude_m=sum(middle) / len(middle))
    try:
        with np.errstate(invalid="raise", divide="raise"):
            _read_profile(state, [steps, step_m, *ground_m])
            return _loss_db(lrprop(0, state), frequency_mhz, conditions)
    except ArithmeticError as error:
        raise OutsideModel from error


class AreaCurve:
    """`area_loss_db` under the defaults as a function of distance, for a search that needs many values.

    The attenuation has three pieces, whose coefficients do not depend on the distance: line of sight,
    diffraction and scatter. They are worked out once.
    """

    __slots__ = ("_climate", "_diffraction", "_frequency_mhz", "_limits", "_scatter", "_sight")

    def __init__(self, frequency_mhz: float, heights_m: Heights) -> None:
        state = _area_state(frequency_mhz, heights_m, MEDIAN, IRREGULARITY_M, RANDOM_SITING)
        lrprop(0, state)  # with no distance, it works out all three pieces
        avar(0, 0, 0, state)

        def numbers(*names: str) -> list[float]:
            return [float(state[name]) for name in names]

        self._frequency_mhz = frequency_mhz
        self._limits = numbers("dlsa", "dx", "dexa")
        self._sight = numbers("ael", "ak1", "ak2")
        self._diffraction = numbers("aed", "emd")
        self._scatter = numbers("aes", "ems")
        self._climate = numbers("cv1", "cv2", "yv1", "yv2", "yv3")

    def loss_db(self, distance_m: float) -> float:
        horizon_m, scatter_from_m, effective_m = self._limits
        if distance_m < horizon_m:
            constant, slope, curvature = self._sight
            reference = constant + slope * distance_m + curvature * log(distance_m)
        else:
            constant, slope = self._scatter if distance_m > scatter_from_m else self._diffraction
            reference = constant + slope * distance_m
        scaled_m = (
            130e3 * distance_m / effective_m if distance_m < effective_m else 130e3 + distance_m - effective_m
        )
        median: float = max(reference, 0) - curv(*self._climate, scaled_m)
        if median < 0:  # the model damps a gain over free space
            median *= (29 - median) / (29 - 10 * median)
        return median + _free_space_db(self._frequency_mhz, distance_m)


def _state(frequency_mhz: float, heights_m: Heights, conditions: Conditions, altitude_m: float) -> State:
    wave_number, curvature, refractivity, impedance = qlrps(
        frequency_mhz,
        altitude_m,
        conditions.refractivity,
        int(conditions.vertical),
        conditions.permittivity,
        conditions.conductivity,
    )
    return {
        "hg": heights_m,
        "wn": wave_number,
        "gme": curvature,
        "ens": refractivity,
        "zgnd": impedance,
        "klim": conditions.climate,
        "mdvar": conditions.variability_mode,
        "klimx": 0,  # these two would override the two above
        "mdvarx": -1,
        "lvar": 5,  # `avar` has everything still to set up
        "kwx": 0,  # the worst warning so far
    }


def _area_state(
    frequency_mhz: float,
    heights_m: Heights,
    conditions: Conditions,
    irregularity_m: float,
    siting: tuple[int, int],
) -> State:
    state = _state(frequency_mhz, heights_m, conditions, altitude_m=0) | {"dh": irregularity_m}
    qlra(siting, state)
    return state


def _read_profile(state: State, profile: list[float]) -> None:
    """Find the horizons, the irregularity and the effective heights.

    This takes the place of `qlrpfl`. On a line-of-sight path, that of itmlogic 1.2 reads the receiver's
    ground from the last point but one, which on a slope can put the loss out by 20 dB.
    """
    heights, curvature, distance = state["hg"], state["gme"], profile[0] * profile[1]
    angles, horizons = hzns(profile, distance, heights, curvature)
    # The ground just before each antenna is left out.
    start = min(15 * heights[0], 0.1 * horizons[0])
    end = distance - min(15 * heights[1], 0.1 * horizons[1])
    irregularity = dlthx(profile, start, end)

    def above(*fitted: float) -> list[float]:
        """An antenna on ground that stands above the fitted line is in effect that much higher."""
        ends = zip(heights, (profile[2], profile[-1]), fitted, strict=True)
        return [height + max(ground - line, 0) for height, ground, line in ends]

    def smooth_horizon(height: float) -> float:
        return sqrt(2 * height / curvature)

    def rough_horizon(height: float) -> float:
        return smooth_horizon(height) * exp(-0.07 * sqrt(irregularity / max(height, 5)))

    if horizons[0] + horizons[1] < 1.5 * distance:
        near, _ = zlsq1(profile, start, 0.9 * horizons[0])
        _, far = zlsq1(profile, distance - 0.9 * horizons[1], end)
        effective = above(near, far)
    else:  # The ends see each other, so their horizons are estimated as in area mode.
        effective = above(*zlsq1(profile, start, end))
        if (reach := sum(map(rough_horizon, effective))) <= distance:
            effective = [height * (distance / reach) ** 2 for height in effective]
        horizons = [rough_horizon(height) for height in effective]
        angles = [
            (0.65 * irregularity * (smooth / rough - 1) - 2 * height) / smooth
            for height, smooth, rough in zip(effective, map(smooth_horizon, effective), horizons, strict=True)
        ]
    state.update(dist=distance, dh=irregularity, he=effective, dl=horizons, the=angles, mdp=-1)


def _loss_db(state: State, frequency_mhz: float, conditions: Conditions) -> float:
    deviates = (0, 0, 0) if conditions.quantiles == MEDIAN.quantiles else qerfi(conditions.quantiles)
    attenuation, _ = avar(*deviates, state)
    return float(attenuation) + _free_space_db(frequency_mhz, state["dist"])


def _free_space_db(frequency_mhz: float, distance_m: float) -> float:
    """With the model's own rounding of the constant, which is 0.01 dB from that in `free_space`."""
    return 32.45 + 20 * log10(frequency_mhz * distance_m / 1000)
