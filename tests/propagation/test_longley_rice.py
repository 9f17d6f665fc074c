import csv

import pytest

from app.propagation.longley_rice import AreaCurve, Conditions, area_loss_db, path_loss_db
from tests.support.cases import OUTSIDE


def ntia_rows(name):
    if not (path := OUTSIDE / "data" / "terrain" / name).exists():
        pytest.skip("NTIA's test vectors are not distributed with the project")
    return list(csv.reader(path.read_text().splitlines()))


def ntia_vector(name, number):
    titles, *rows = ntia_rows(name)
    row = dict(zip(titles, map(float, rows[number]), strict=True))
    conditions = Conditions(
        refractivity=row["N_0"],
        climate=int(row["climate"]),
        permittivity=row["epsilon"],
        conductivity=row["sigma"],
        vertical=bool(row["pol"]),
        quantiles=(row["time"] / 100, row["location"] / 100, row["situation"] / 100),
        variability_mode=int(row["mdvar"]),
    )
    return row, (row["h_tx__meter"], row["h_rx__meter"]), conditions


@pytest.mark.parametrize("number", range(5))
def test_ntias_point_to_point_vectors(number):
    row, heights, conditions = ntia_vector("p2p.csv", number)
    steps, step_m, *ground = map(float, filter(None, ntia_rows("pfls.csv")[number]))
    assert len(ground) == steps + 1
    loss = path_loss_db(row["f__mhz"], heights, ground, step_m, conditions)
    assert loss == pytest.approx(row["A__db"], abs=0.1)


@pytest.mark.parametrize("number", range(5))
def test_ntias_area_vectors(number):
    row, heights, conditions = ntia_vector("area.csv", number)
    siting = (int(row["tx_siting_criteria"]), int(row["rx_siting_criteria"]))
    loss = area_loss_db(
        row["f__mhz"], heights, row["d__km"] * 1000, conditions, row["delta_h__meter"], siting
    )
    assert loss == pytest.approx(row["A__db"], abs=0.1)


@pytest.mark.parametrize("frequency_mhz", [20, 600, 20_000])
@pytest.mark.parametrize("height_m", [0.5, 30, 1000])
def test_the_area_curve_is_the_area_mode(frequency_mhz, height_m):
    curve = AreaCurve(frequency_mhz, (height_m, 1.5))
    for distance_m in (1000 * 1.5**power for power in range(20)):
        expected = area_loss_db(frequency_mhz, (height_m, 1.5), distance_m)
        assert curve.loss_db(distance_m) == pytest.approx(expected, abs=1e-9)
