"""The README's commands and the three guides, run as written against `serve`.

Where a page follows a block of commands with a block of text, the commands must print exactly that.
"""

import json
import os
import re
import shutil
import subprocess

import openpyxl
import pytest

from tests.support.cases import ROOT
from tests.support.processes import KEY

pytestmark = pytest.mark.skipif(not all(map(shutil.which, ("curl", "jq"))), reason="needs curl and jq")

BEFORE, AFTER = "Before the round", "From the round on"
STEP = re.compile(r"```sh\n(.*?)```(?:\n\n```text\n(.*?)```)?", re.S)
END_OF_STEP = "-- end of step --\n"


@pytest.fixture
def shell(processes, url, tmp_path):
    """Runs blocks of commands in one new shell, and returns what each of them printed."""
    address = processes.serve(DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY).address

    def run(blocks, key):
        script = f"echo '{END_OF_STEP.strip()}'\n".join(blocks).replace("http://127.0.0.1:8000", address)
        done = subprocess.run(
            ["bash", "-euo", "pipefail", "-c", script],
            cwd=tmp_path,
            env=os.environ | {"KEY": key, "no_proxy": "*"},
            capture_output=True,
            text=True,
            timeout=120,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.split(END_OF_STEP)

    return run


def follow(shell, role, heading, key):
    """Run a guide's opening and one of its halves. Return the output that the page does not show."""
    opening, *sections = (ROOT / "docs" / f"for-{role}.md").read_text().split("\n## ")
    (half,) = (section for section in sections if section.startswith(heading))
    commands, shown = zip(*STEP.findall(opening + half), strict=True)
    printed = list(zip(shell(commands, key), shown, strict=True))
    assert [output for output, text in printed if text] == [text for text in shown if text]
    return [output for output, text in printed if output and not text]


def test_the_readme_leads_to_a_lease_from_nine_to_eleven(shell):
    _, (commands, _) = STEP.findall((ROOT / "README.md").read_text())
    *_, reply = shell([f"{call}\n" for call in commands.split("\n\n")], KEY)
    (award,) = json.loads(reply)["awards"]
    assert award["slots"] == [{"start": "2040-06-01T09:00:00Z", "end": "2040-06-01T11:00:00Z"}]


def test_each_role_finishes_its_job_with_its_own_key(shell, tmp_path):
    next_round, links = follow(shell, "operators", BEFORE, KEY)
    assert re.fullmatch(r'"[\d-]+T0[89]:00:00Z"\n', next_round)  # 09:00 in London, in summer or winter
    holder_key, bidder_key = re.findall(r"/#key=(\S+)&market=kent", links)
    follow(shell, "licence-holders", BEFORE, holder_key)
    follow(shell, "bidders", BEFORE, bidder_key)

    (trail,) = follow(shell, "operators", AFTER, KEY)
    follow(shell, "licence-holders", AFTER, holder_key)
    follow(shell, "bidders", AFTER, bidder_key)

    assert "bid.lost" in [json.loads(line)["type"] for line in trail.splitlines()]
    titles, *lines = openpyxl.load_workbook(tmp_path / "statement.xlsx").worksheets[0].values
    assert sorted(line[titles.index("ref")] for line in lines) == ["friday", "saturday", "sunday"]
