import json

import pytest

from tests.support.cases import case, without_prices
from tests.support.processes import run


def test_json_is_the_result_alone_and_flags_choose_the_allocator():
    path, expected = case("victim-moves")
    for known in expected["runs"]:
        done = run("allocate", path, "--json", "--allocator", known["allocator"], "--beta", known["beta"])
        assert (done.returncode, done.stderr) == (0, "")
        assert without_prices(json.loads(done.stdout)["awards"]) == known["awards"]


def test_the_table_shows_labels_as_typed(tmp_path):
    scenario = tmp_path / "scenario.json"
    scenario.write_text(case("three-kinds")[0].read_text().replace("meeting", "[/red] :smile:"))
    shown = run("allocate", scenario).stdout
    for text in ("[/red] :smile:", "2031-03-03 09:00 to 10:00", "below_reserve", "Welfare 115"):
        assert text in shown


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        (None, [], "No such file"),
        ('{"channels": [], "bids": [{"kind": "fixed"}]}', [], "bids[0].value: is required"),
        ('{"channels": [], "bids": []}', ["--beta", "nan"], "beta"),
    ],
)
def test_bad_input_gets_a_plain_message_and_status_2(tmp_path, content, flags, cause):
    if content:
        (tmp_path / "scenario.json").write_text(content)
    done = run("allocate", tmp_path / "scenario.json", *flags)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "Traceback" not in done.stderr


def test_two_sheets_take_the_place_of_a_scenario(tmp_path):
    channels, bids = tmp_path / "channels.csv", tmp_path / "bids.tsv"
    channels.write_text("Name,Low MHz,High MHz,Start,End\na,3550,3560,2031-03-03 08:00,2031-03-03 18:00\n")
    rows = (
        f"{ref}\tfixed\t5\t2031-03-03 09:00\t2031-03-03 10:00\t0\t{lon}" for ref, lon in (("007", 0), ("", 1))
    )
    bids.write_text("\n".join(["ref\tkind\tvalue\tstart\tend\tlat\tlon", *rows]), encoding="utf-16")
    refused = run("allocate", channels, bids)
    assert (refused.returncode, "channels.csv" in refused.stderr, "timezone" in refused.stderr) == (
        2,
        True,
        True,
    )
    done = run("allocate", channels, bids, "--json", "--timezone", "Europe/Zurich", "--radius", 500)
    awards = json.loads(done.stdout)["awards"]
    assert [(a["ref"], a["slots"][0]["start"]) for a in awards] == [
        (r, "2031-03-03T08:00:00Z") for r in ("007", "row 3")
    ]
