"""The interference page's table and example, against the code."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from app.propagation.radius import Model, Propagation, radius_m
from tests.support.cases import ROOT
from tests.support.processes import KEY
from tests.support.terrain import write_tile

pytestmark = pytest.mark.slow

PAGE = (ROOT / "docs" / "interference.md").read_text()


def number(text):
    return int(re.sub(r"\D", "", text))


def test_the_table_of_radii_is_what_the_broker_works_out():
    table = re.search(r"^\| EIRP \|.*?\n\n", PAGE, re.M | re.S)[0]
    titles, _, *rows = [line.strip("| ").split(" | ") for line in table.strip().splitlines()]
    markets = [Propagation(Model(title.split("`")[1]), number(title) * 10**6) for title in titles[3:]]
    assert len(rows) == 5
    for eirp, height, place, *radii in rows:
        transmitter = number(eirp), number(height), place == "indoors"
        assert [f"{radius_m(market, *transmitter):,} m" for market in markets] == radii


def test_the_example_gives_its_list_and_the_broker_takes_it(processes, url, tmp_path):
    def mountain(lat, lon):
        """A cone under the summit, a ridge between the towns, and another before the farm."""
        cone = 1900 - 20_000 * np.hypot(lat - 44.2706, lon + 71.3033)
        ridges = 1200 * (abs(lat - 44.27) < 0.01) + 1500 * (abs(lat - 44.8) < 0.01)
        return np.maximum(np.maximum(cone, ridges), 200)

    server = processes.serve(DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY)
    sites, conflicts = re.findall(r"```csv\n(.*?)```", PAGE, re.S)
    (tmp_path / "sites.csv").write_text(sites)
    write_tile(tmp_path / "srtm", "N44W072.hgt", mountain)
    script = re.search(r"```sh\n(.*?)```", PAGE, re.S)[1].replace("http://127.0.0.1:8000", server.address)
    env = os.environ | {"KEY": KEY, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=env, check=True)

    assert (tmp_path / "conflicts.csv").read_text() == conflicts
    stored = server.operator.get("/v1/markets/default/conflicts")
    assert sorted(map(sorted, stored["conflicts"])) == [["north-town", "summit"], ["south-town", "summit"]]
    assert "farm" in stored["sites"]
