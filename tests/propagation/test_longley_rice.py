import csv

import pytest

from app.propagation.longley_rice import AreaCurve, Conditions, OutsideModel, area_loss_db, path_loss_db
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


@pytest.mark.parametrize(
    ("frequency_mhz", "heights_m", "ntia_db"),
    [(150, (2, 2), 110.28), (600, (10, 3), 101.07), (3550, (2, 2), 116.51)],
)
def test_a_receiver_in_sight_on_a_bluff_stands_on_its_own_ground(frequency_mhz, heights_m, ntia_db):
    """The losses are those of NTIA's own program. itmlogic's `qlrpfl` gives 127.67, 116.49 and 134.15 dB."""
    plain_then_bluff = [100.0] * 50 + [120.0]
    assert path_loss_db(frequency_mhz, heights_m, plain_then_bluff, 90) == pytest.approx(ntia_db, abs=0.02)


@pytest.mark.filterwarnings("error")
def test_a_path_for_which_the_formulas_fail_gives_no_number():
    with pytest.raises(OutsideModel):
        path_loss_db(20, (100, 100), [0.0, 105.0] + [0.0] * 50 + [105.0, 0.0], 30)
