"""The manual's examples, run as written, and its tables against the code."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from app.config import Settings
from app.db.event_log import EventType
from app.engine.model.result import Reason
from tests.support.cases import ROOT
from tests.support.processes import KEY, run
from tests.support.sweep_logs import write_log

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def page(name):
    return (ROOT / "docs" / name).read_text()


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.S)


@pytest.mark.slow
def test_five_days_of_sweeps_and_a_sheet_of_bids_become_a_workbook_of_leases(processes, url, tmp_path):
    address = processes.serve(DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY).address
    write_log(tmp_path / "sweeps.csv")
    (tmp_path / "bids.csv").write_text(blocks("sweeps.md", "csv")[-1])
    (script,) = blocks("sweeps.md", "sh")
    env = os.environ | {"KEY": KEY, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run(
        ["sh", "-ec", script.replace("http://127.0.0.1:8000", address)], cwd=tmp_path, env=env, check=True
    )

    titles, *rows = openpyxl.load_workbook(tmp_path / "leases.xlsx").active.values
    leases = [dict(zip(titles, row, strict=True)) for row in rows]
    assert [(lease["ref"], lease["channel"], lease["duration_s"], lease["price"]) for lease in leases] == [
        ("night-backup", "88.2-88.4 MHz", 5 * 3600, 30),
        ("outside-broadcast", "88.4-88.6 MHz", 2 * 3600, 80),
    ]


def test_the_example_scenario_gives_the_example_result(tmp_path):
    scenario, result = blocks("files.md", "json")
    (tmp_path / "scenario.json").write_text(scenario)
    printed = json.loads(run("allocate", tmp_path / "scenario.json", "--json").stdout)
    assert printed | {"allocate_s": 0} == json.loads(result) | {"allocate_s": 0}


def test_every_setting_reason_and_event_is_in_the_manual():
    for name, value in Settings():
        default = f" {value:,} |" if name.startswith("max_") else ""
        assert f"{name.upper()}` |{default}" in page("operation.md")
    assert [name for name in (*Reason, *EventType) if f"`{name}`" not in page("api.md")] == []


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_every_link_leads_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
        linked = path.parent / target if target else path
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in headings]
