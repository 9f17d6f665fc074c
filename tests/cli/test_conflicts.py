import os
import signal
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import pytest
from PIL import Image
from typer.testing import CliRunner

from app.cli.main import cli
from app.cores import available_cores
from app.errors import Invalid
from tests.support.processes import COMMAND, wait_until
from tests.support.terrain import VOID, wall, write_tile

TITLES = "site,lat,lon,height_m,eirp_dbm\n"
ARGUMENTS = ["sites.csv", "--terrain", "tiles", "--frequency", "3550MHz"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_tile(Path("tiles"), "N00E010.hgt", wall(10.5, 900))
    Path("sites.csv").write_text(f"{TITLES}a,0.5,10.35,30,47\nb,0.5,10.47,30,47\nc,0.5,10.53,30,47\n")
    Path("conflicts.csv").write_text("an earlier sheet")


def call(*arguments):
    return CliRunner(charset="ascii").invoke(
        cli, ["conflicts", *ARGUMENTS, *arguments], catch_exceptions=False
    )


@pytest.mark.filterwarnings("error")
def test_sites_across_the_antimeridian_become_a_sheet_and_a_picture():
    write_tile(Path("tiles"), "S17E179.hgt", wall(179.97, VOID, width=0.002))
    write_tile(Path("tiles"), "S17W180.hgt", wall(-179.9, 900))
    rows = "é,-16.5,179.95,30,47\n$\\b$,-16.45,-179.95,30,47\n東京,-16.5,-179.85,30,47\n"
    Path("sites.csv").write_text(TITLES + rows, encoding="utf-8")
    done = call()
    assert Path("conflicts.csv").read_bytes() == "site,rival\n$\\b$,é\n東京,\n".encode("utf-8-sig")
    assert r"'\xe9' has the most, 1" in done.stdout
    assert "3 judged over the terrain" in done.stdout
    assert "bridged by a straight line on 2 of the paths" in done.stderr
    red, green, _ = np.asarray(Image.open("conflicts.png").convert("RGB"), int).T
    assert 300 < (red - green > 100).any(axis=1).sum() < 700  # the conflict spans about a third of the map


def test_a_higher_threshold_gives_fewer_conflicts_and_a_site_off_the_terrain_is_pointed_out():
    with Path("sites.csv").open("a") as sites:
        sites.write("typo,50,10.5,30,47\n")
    done = call("--threshold", "-70")
    assert Path("conflicts.csv").read_text() == "site,rival\na,\nb,\nc,\ntypo,\n"
    assert "no terrain under 'typo' (50, 10.5)" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--frequency 3550", "--frequency: must be from 20 MHz to 20 GHz, with its unit"),
        ("--frequency 28GHz", "--frequency: must be from"),
        ("--threshold 96", "--threshold: must be from -160 to -20 dBm"),
        ("--threshold nan", "--threshold: must be from"),
        ("--terrain tiles/N00E010.hgt", "is not a folder"),
        ("--terrain empty", "N00E010.hgt"),
        ("--out sites.csv", "sites.csv is an input"),
        ("--picture tiles/N00E010.hgt", "is an input"),
        ("--out conflicts.png", "are both conflicts.png"),
        ("--out nowhere/conflicts.csv", "not a folder that can be written to"),
        ("--ignore-column eirp_dbm", "sites.csv: row 1, eirp_dbm: no column"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(arguments, message):
    Path("empty").mkdir()
    with pytest.raises(Invalid, match=message):
        call(*arguments.split())
    assert sorted(path.name for path in Path().iterdir()) == ["conflicts.csv", "empty", "sites.csv", "tiles"]
    assert Path("conflicts.csv").read_text() == "an earlier sheet"


@pytest.mark.skipif(available_cores() < 2, reason="one core needs no other process")
@pytest.mark.parametrize("interrupt", [True, False], ids=["Ctrl-C", "killed"])
def test_every_core_gets_a_process_and_none_outlives_the_command(interrupt):
    Path("sites.csv").write_text(TITLES + "".join(f"{n},0.5,{10.1 + n / 1000},30,47\n" for n in range(700)))
    Path("scratch").mkdir()
    command = subprocess.Popen(
        [*COMMAND, "conflicts", *ARGUMENTS],
        env=os.environ | {"TMPDIR": str(Path("scratch").resolve())},
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=partial(signal.signal, signal.SIGINT, signal.SIG_DFL),  # A background job ignores Ctrl-C.
    )

    def workers():
        children = psutil.Process(command.pid).children()
        return [child for child in children if "--multiprocessing-fork" in child.cmdline()]

    try:
        wait_until(lambda: len(workers()) == available_cores())
        if interrupt:
            os.killpg(command.pid, signal.SIGINT)  # as a terminal does
        else:
            command.kill()
        _, errors = command.communicate(timeout=60)  # the pipe closes when the last process has ended
    finally:
        command.kill()
    assert Path("conflicts.csv").read_text() == "an earlier sheet"
    if interrupt:
        assert (command.returncode, errors, list(Path("scratch").iterdir())) == (130, "", [])
