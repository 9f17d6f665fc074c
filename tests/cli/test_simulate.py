import csv
import json
from statistics import fmean

import pytest
from PIL import Image

from app.cli.simulate import simulate
from app.engine.model.problem import Kind
from app.errors import Invalid
from app.formats.scenario import read_scenario
from app.simulation.workload import Workload, generate
from tests.support.cases import case
from tests.support.processes import run

pytestmark = pytest.mark.slow


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_it_writes_three_figures_and_trials_that_can_be_rerun_one_by_one(tmp_path):
    source = tmp_path / "[red] $x^$.json"
    source.write_bytes(case("paper-window")[0].read_bytes())
    given = ("--channels-from", source)
    done = run(
        "simulate", "--bids", "12,4", "--trials", 1, "--time-limit", 0.2, "--out", tmp_path / "a/b", *given
    )
    assert done.returncode == 0, done.stderr
    assert "Availability is that of [red] $x^$.json from 2031-03-03" in done.stdout
    assert "of 12 trials" in done.stdout
    assert "100%" in done.stderr
    for number in (5, 6, 7):
        points = rows(tmp_path / f"a/b/figure-{number}.csv")
        assert [f"{point['set']}:{point['bids']}" for point in points] == ["1:4", "1:12", "2:4", "2:12"]
        assert all(0 < float(point["pvg_ratio"]) <= float(point["best_ratio"]) <= 1 for point in points)
        with Image.open(tmp_path / f"a/b/figure-{number}.png") as image:
            assert len(image.getcolors()) > 10
    last, scenario = rows(tmp_path / "a/b/trials.csv")[-1], tmp_path / "last.json"
    shape = ("--kind", last["kind"], "--bids", last["bids"], "--seed", last["seed"], "--radius", 500)
    assert run("simulate", "--write-scenario", scenario, *shape, *given).returncode == 0
    assert json.loads(run("allocate", scenario, "--json").stdout)["welfare"] == last["pvg"]


def test_it_compares_posted_prices_with_a_round(tmp_path, capsys):
    simulate(bids="30", trials=1, posted_prices="9, 0.2", out=tmp_path)
    found = rows(tmp_path / "posted-prices.csv")
    assert [row["price_per_hour"] for row in found] == ["0.2", "9"] * 6
    assert {row["posted_welfare"] for row in found[1::2]} == {"0"}
    assert all(0 < float(row["posted_revenue"]) < float(row["posted_welfare"]) for row in found[::2])
    share = fmean(float(row["posted_welfare"]) / float(row["round_welfare"]) for row in found[::2])
    assert f"{share:.1%}" in capsys.readouterr().out


def test_a_written_scenario_is_the_workload_that_the_flags_describe(tmp_path):
    flags = "--bids 40 --kind fixed --kind sliced --hot-share 0 --channels 2 --days 3 --radius 90 --side 700"
    done = run("simulate", "--write-scenario", tmp_path / "s.json", "--seed", 7, "--step", 1, *flags.split())
    assert "Availability is generated" in done.stdout
    workload = Workload(40, (Kind.FIXED, Kind.SLICED), 0, 2, 3, 90, 700, 1)
    assert read_scenario((tmp_path / "s.json").read_bytes())[0] == generate(workload, 7)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"bids": "10,,20"}, "--bids: must be whole numbers"),
        ({"bids": ""}, "--bids: must be whole numbers"),
        ({"bids": "0"}, "--bids: must be whole numbers"),
        ({"bids": "5000"}, "from 1 to 2000"),
        ({"time_limit": float("nan")}, "--time-limit: must be from"),
        ({"days": 2}, "--days: shapes one scenario"),
        ({"posted_prices": ""}, "--posted-prices: must be amounts"),
        ({"posted_prices": "1,-1"}, "--posted-prices: must be amounts"),
        ({"posted_prices": "nan"}, "--posted-prices: must be amounts"),
        ({"posted_prices": "1", "time_limit": 2}, "--time-limit: cannot go with"),
        ({"posted_prices": "1", "write_scenario": "s"}, "--posted-prices: cannot go with"),
        ({"write_scenario": "s", "bids": "1,2"}, "must be one number"),
        ({"write_scenario": "s", "trials": 2}, "--trials: cannot go with"),
        ({"write_scenario": "s", "hot_share": 1.5}, "--hot-share: must be from 0 to 1"),
        ({"write_scenario": "s", "step": 7}, "must divide 900"),
        ({"write_scenario": "s", "side": 9}, "needs --radius"),
        ({"write_scenario": "s", "channels": 2, "channels_from": "c"}, "--channels: cannot go with"),
    ],
)
def test_flags_that_make_no_sense_are_refused_by_name(flags, cause):
    with pytest.raises(Invalid, match=cause):
        simulate(**flags)


def test_a_refusal_has_status_2_and_loses_no_file(tmp_path):
    file = tmp_path / "mine.json"
    file.write_bytes(before := case("three-kinds")[0].read_bytes())
    for flags in (["--trials", 0], ["--out", file], ["--write-scenario", file, "--channels-from", file]):
        done = run("simulate", *flags)
        assert (done.returncode, done.stdout, file.read_bytes()) == (2, "", before)
        assert "Traceback" not in done.stderr
