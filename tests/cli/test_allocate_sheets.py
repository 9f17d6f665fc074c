import json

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
