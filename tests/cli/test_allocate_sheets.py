import json

import pytest

from tests.support.processes import run
from tests.support.sheets import sample


def allocate(tmp_path, channels, bids, *flags):
    files = tmp_path / "channels.csv", tmp_path / "bids.csv"
    for file, data in zip(files, (channels, bids), strict=True):
        file.write_bytes(data)
    return run("allocate", *files, "--timezone", "UTC", "--radius", 1000, *flags)


def test_masts_whose_degrees_are_split_over_columns_are_rivals(tmp_path):
    done = allocate(tmp_path, sample("one-channel.csv"), sample("split-degrees.csv"), "--json")
    assert [award["ref"] for award in json.loads(done.stdout)["awards"]] == ["mast-a"]


def test_a_bid_finds_its_channel_by_any_spelling_and_a_column_can_be_ignored(tmp_path):
    bids = "kind,value,start,end,channel,Repeat\nfixed,1,2040-06-02 09:00,2040-06-02 10:00,Zu\u0308rich,daily"
    done = allocate(tmp_path, sample("nfd-name.csv"), bids.encode(), "--json", "--ignore-column", "repeat")
    assert [award["channel"] for award in json.loads(done.stdout)["awards"]] == ["Z\u00fcrich"]
    assert "ignored the columns 'Repeat'" in done.stderr


def test_a_name_that_the_terminal_cannot_show_is_escaped(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    done = allocate(tmp_path, sample("nfd-name.csv"), sample("split-degrees.csv"))
    assert (done.returncode, r"Z\xfcrich" in done.stdout) == (0, True)


BAND = b"name,low MHz,high MHz,start,end\n" + b"".join(
    b"c%d,%d,%d,2040-06-01 00:00,2040-06-03 00:00\n" % (n, 3700 + 10 * n, 3710 + 10 * n) for n in range(6)
)


def grouped_bids(*rows):
    """Each row is a ref, a day in June, and the cells of the last three columns."""
    lines = [f"{ref},fixed,10,2040-06-0{day} 09:00,2040-06-0{day} 10:00,{rest}" for ref, day, rest in rows]
    return "\n".join(["ref,kind,value,start,end,Contiguous (MHz),Package ID,One of", *lines]).encode()


def test_the_table_shows_blocks_groups_and_why_their_members_lost(tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    bids = grouped_bids(
        *(("fair-1", 2, ",fair,"), ("fair-2", 4, ",fair,"), ("cell", 1, "50,,")),
        *(("plan-a", 2, "20,,test"), ("plan-b", 2, "30,,test")),
    )
    text = " ".join(allocate(tmp_path, BAND, bids).stdout.split())
    for shown in (
        "cell c0 10 2040-06-01 09:00 to 10:00 to c4 (5)",
        "plan-a c0 10 2040-06-02 09:00 to 10:00 one of test + c1",
        "fair-1 package_incomplete all of fair fair-2 no_availability all of fair",
        "plan-b alternative_won one of test",
        "alternative_won: one of its alternatives won in its place.",
    ):
        assert shown in text


def test_a_faulty_group_is_refused_by_its_row_and_column(tmp_path):
    done = allocate(tmp_path, BAND, grouped_bids(("a", 1, ",fair,x"), ("b", 1, ",,"), ("c", 2, ",fair,")))
    assert done.returncode != 0
    assert "bids.csv: row 4, One of: differs within the package 'fair'" in done.stderr


def test_a_group_may_be_as_large_as_the_setting_says(tmp_path, monkeypatch):
    monkeypatch.setenv("BROKER_MAX_GROUP", "2")
    done = allocate(tmp_path, BAND, grouped_bids(*((ref, 1, ",fair,") for ref in "abc")))
    assert "row 4, Package ID: gives the package 'fair' 3 bids, and a group may have at most 2" in done.stderr


CBRS = b"name,low MHz,high MHz,start,end\nc,3625,3635,2040-06-01 00:00,2040-06-03 00:00\n"


def rivals(titles, *rows):
    """Bids for one hour, in falling order of value. Each row is a ref and the cells of the last columns."""
    lines = [f"fixed,{9 - n},2040-06-01 09:00,2040-06-01 10:00,{row}" for n, row in enumerate(rows)]
    return "\n".join([f"kind,value,start,end,ref,{titles}", *lines]).encode()


RADIOS = rivals(
    "lat,lon,EIRP,Height (m),Indoor",
    "mast,47,8,47,30,no",
    "near,47.01,8,26,3,yes",  # 1,112 m from the mast
    "far,47.011,8,26,3,yes",  # 1,223 m
)


def test_sheets_are_decided_with_each_transmitters_own_radius(tmp_path):
    done = allocate(tmp_path, CBRS, RADIOS, "--propagation", "hata-urban")
    won, lost = done.stdout.split("Loser")
    assert ("mast" in won, "far" in won, "near" in lost, "radius 930 m" in won) == (True,) * 4
    assert "own radii from 232 to 930 m" in lost


def test_sheets_are_decided_by_a_conflict_list_whatever_the_distances(tmp_path):
    (listed := tmp_path / "conflicts.csv").write_text("site,rival\nquay,hill\nfarm,\n")
    rows = "a,47,8,quay", "b,48,9,hill", "c,47,8,farm", "d,49,9,"
    done = allocate(tmp_path, CBRS, rivals("lat,lon,Site", *rows), "--conflicts", listed)
    won, lost = done.stdout.split("Loser")
    assert ("at quay" in won, "at farm" in won, "at hill" in lost, "no site" in lost) == (True,) * 4
    assert "(sites: 3, pairs: 1).\nBids that have no site, and so share with nobody: 1." in lost

    done = allocate(tmp_path, CBRS, rivals("Site", "a,quai"), "--conflicts", listed)
    assert (done.returncode, "row 2, Site: is 'quai', which is not in" in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--contour -80", "--propagation: must name a model"),
        ("--propagation hata-urban --frequency 900MHz", "--frequency: must be from 1,500,000,000"),
        ("--propagation hata-urban --frequency 3.7GHz", "row 2, low MHz: is below 3,700,000,000 Hz"),
    ],
)
def test_a_propagation_that_does_not_suit_the_sheets_is_refused(tmp_path, flags, cause):
    done = allocate(tmp_path, CBRS, RADIOS, *flags.split())
    assert (done.returncode, cause in done.stderr) == (2, True)
