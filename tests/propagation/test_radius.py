import itertools
import random
import subprocess
import sys
from math import hypot, log10

import pytest

from app.propagation.longley_rice import area_loss_db
from app.propagation.radius import (
    CONTOUR_RANGE_DBM,
    EIRP_RANGE_DBM,
    FREQUENCY_RANGE_HZ,
    HEIGHT_RANGE_M,
    Model,
    Propagation,
    radius_m,
)

CBRS_HZ = 3_625_000_000


@pytest.mark.parametrize(
    ("eirp_dbm", "height_m", "indoor", "urban", "suburban"),
    [(26, 3, True, 232, 300), (30, 3, False, 462, 735), (47, 30, False, 930, 2326)],
)
def test_the_radii_of_typical_cbrs_devices(eirp_dbm, height_m, indoor, urban, suburban):
    for model, expected in ((Model.HATA_URBAN, urban), (Model.HATA_SUBURBAN, suburban)):
        assert abs(radius_m(Propagation(model, CBRS_HZ), eirp_dbm, height_m, indoor) - expected) <= 1


def test_a_mast_reaches_about_seven_kilometres_in_open_country():
    assert round(radius_m(Propagation(Model.ITM_AREA, CBRS_HZ), 47, 30, False), -2) == 7200


def loss_db(model, mhz, height_m, metres):
    """Each model forwards, as it is published."""

    def free(height, distance):
        return 20 * log10(hypot(distance, height - 1.5)) + 20 * log10(mhz) - 27.56

    if model is Model.ITM_AREA:
        return free(height_m, metres) if metres < 1000 else area_loss_db(mhz, (height_m, 1.5), metres)
    h, f, d = max(height_m, 20), log10(mhz), log10(metres / 1000)
    at_1_km = 97.62 + 3.19 * f + 4.45 * f**2 - 13.82 * log10(h)
    at_1_km -= (54.19 - 33.30 * f + 6.25 * f**2) * (model is Model.HATA_SUBURBAN)
    if metres <= 100:
        return free(h, metres)
    if metres <= 1000:
        return free(h, 100) + (1 + d) * (at_1_km - free(h, 100))
    return at_1_km + (44.9 - 6.55 * log10(h)) * d


@pytest.mark.parametrize("model", Model)
def test_the_radius_is_the_first_whole_metre_from_which_the_level_stays_under_the_contour(model):
    rng = random.Random(1)
    for _ in range(400):
        hertz = round(10 ** rng.uniform(*map(log10, FREQUENCY_RANGE_HZ[model])))
        height = round(10 ** rng.uniform(*map(log10, HEIGHT_RANGE_M)), 2)
        eirp, indoor = rng.uniform(*EIRP_RANGE_DBM), rng.random() < 0.3
        allowed = eirp + 96 - 15 * indoor

        radius = radius_m(Propagation(model, hertz), eirp, height, indoor)

        assert radius == 1 or loss_db(model, hertz / 1e6, height, radius - 1) < allowed
        for further in (radius, radius + 1, 1.5 * radius, 4 * radius, max(radius, 1000)):
            assert loss_db(model, hertz / 1e6, height, further) >= allowed - 1e-9


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("model", Model)
def test_every_corner_of_the_ranges_has_a_radius(model):
    corners = itertools.product(
        FREQUENCY_RANGE_HZ[model], CONTOUR_RANGE_DBM, EIRP_RANGE_DBM, (*HEIGHT_RANGE_M, 1.5), (False, True)
    )
    radii = [radius_m(Propagation(model, hertz, contour), *rest) for hertz, contour, *rest in corners]
    assert {type(radius) for radius in radii} == {int}
    assert min(radii) == 1
    assert 100_000 < max(radii) <= 10_000_000


def test_a_market_that_uses_hata_does_not_load_numpy():
    program = (
        "import sys; from app.propagation.radius import *;"
        "radius_m(Propagation(Model.HATA_URBAN, 3_625_000_000), 30, 3, False);"
        "sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
