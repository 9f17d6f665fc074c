import csv
import errno
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from typer.testing import CliRunner

from app.cli.main import cli
from app.errors import Invalid
from app.formats.inputs import ChannelInput
from app.formats.sweeps import sheet
from tests.support.processes import run
from tests.support.surveys import BUSY, IDLE, hop
from tests.support.sweep_logs import FREE_HOURS, write_log

CHECKOUT = Path(__file__).parents[2]
SAMPLES = CHECKOUT / "tests/formats/sweeps/samples"
REAL = CHECKOUT.parent / "shared/data/sweeps"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("log.csv").write_text(hop("09:00:00", IDLE, BUSY))
    Path("availability.csv").write_text("an earlier sheet")


def call(*arguments, charset="utf-8", **env):
    return CliRunner(charset).invoke(cli, ["sweeps", *map(str, arguments)], env=env, catch_exceptions=False)


def rows():
    return list(csv.DictReader(Path("availability.csv").read_text().splitlines()))


def test_five_days_of_sweeps_become_a_sheet_and_a_picture():
    log = write_log(Path("packed.gz"), timezone="Europe/Zurich").rename("no hint in the name")
    done = call(log, "--timezone", "Europe/Zurich", "--start", "2031-03-10", "--days", 1, "--reserve", "0.50")
    assert (done.exit_code, done.stderr) == (0, "")
    assert "dB above the estimated noise floor of -61." in done.stdout

    def at(hour):
        return (datetime.fromisoformat("2031-03-10T00:00+01:00") + timedelta(hours=hour)).isoformat()

    assert [(row["name"], row["reserve_per_hour"], row["start"], row["end"]) for row in rows()] == [
        (name, "0.5", at(start), at(end)) for name, hours in FREE_HOURS.items() for start, end in hours
    ]
    assert Path("availability.png").read_bytes().startswith(b"\x89PNG")


def test_by_default_the_coming_week_is_offered_and_the_zone_is_a_warning():
    now = datetime.now(UTC)
    assert "give --timezone" in call("log.csv").stderr
    assert len(rows()) == 7
    assert now < datetime.fromisoformat(rows()[0]["start"]) < now + timedelta(days=2)


@pytest.mark.parametrize("flags", [[], ["--threshold", -90]])
def test_a_log_of_linear_power_never_offers_its_occupied_channel(flags):
    done = call(SAMPLES / "soapy-linear.csv", "--days", 1, *flags)
    assert "soapy_power, 1 row of linear power" in done.stdout
    assert [row["name"] for row in rows()] == ["88-88.2 MHz", "88.4-88.6 MHz", "88.6-88.8 MHz"]


@pytest.mark.parametrize("threshold", ["1e-9", "0.5", "6"])
def test_a_threshold_in_a_linear_logs_own_numbers_is_refused(threshold):
    with pytest.raises(Invalid, match=r"linear power, which is about -120\.00 to -63\.77 dB"):
        call(SAMPLES / "soapy-linear.csv", "--threshold", threshold)


def test_levels_that_could_be_on_either_scale_need_the_flag():
    Path("log.csv").write_text("2031-03-03, 09:00:00, 0, 600000, 200000, 9, 0.012345, 0.98765, 45.678\n")
    with pytest.raises(Invalid, match="Give --scale"):
        call("log.csv")
    call("log.csv", "--scale", "linear", "--days", 1)
    assert [row["name"] for row in rows()] == ["0-0.2 MHz"]


def test_bins_below_zero_hertz_are_dropped():
    call(SAMPLES / "soapy-negative-low.csv", "--channel-width", "1M", "--days", 1)
    assert [row["name"] for row in rows()] == [f"{n}-{n + 1} MHz" for n in (0, 1, 2, 4, 5, 6, 7)]


def test_a_log_stamped_in_utc_gives_a_sheet_on_the_local_clock():
    Path("log.csv").write_text(hop("09:00:00", IDLE, BUSY, tool="soapy_power"))
    flags = ["--timezone", "Tokyo Standard Time", "--start", "2031-03-10", "--days", 1]
    assert "Give --log-timezone UTC" in call("log.csv", *flags).stderr
    assert "timezone" not in call("log.csv", *flags, "--log-timezone", "UTC").stderr
    assert [row["start"] for row in rows()] == ["2031-03-10T18:00:00+09:00"]


def test_a_terminal_gets_a_progress_bar_on_standard_error():
    done = call("log.csv", TTY_COMPATIBLE="1", TERM="xterm")
    assert "100%" in done.stderr
    assert "\x1b" not in done.stdout


def test_when_nothing_is_free_the_earlier_sheet_stays():
    done = call("log.csv", "--threshold", -70)
    assert done.exit_code == 1
    assert "higher --threshold" in done.stderr
    assert Path("availability.csv").read_text() == "an earlier sheet"


def test_a_full_disk_leaves_the_earlier_sheet_and_no_draft(monkeypatch):
    def fail(out, *_):
        out.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(sheet, "write_sheet", fail)
    with pytest.raises(OSError, match=r"availability\.csv"):
        call("log.csv")
    assert Path("availability.csv").read_text() == "an earlier sheet"
    assert {path.name for path in Path().iterdir()} == {"log.csv", "availability.csv", "availability.png"}


@pytest.mark.parametrize("flag", ["--out", "--picture"])
@pytest.mark.parametrize("name", ["log.csv", "link", "other.csv"])
def test_a_log_is_never_overwritten(flag, name):
    content = Path("log.csv").read_text()
    Path("link").symlink_to("log.csv")
    Path("other.csv").write_text(content)
    with pytest.raises(Invalid, match="is a sweep log"):
        call("log.csv", flag, name)
    assert Path(name).read_text() == content


@pytest.mark.parametrize(
    ("flag", "value"),
    [
        ("--timezone", "Zurich"),
        ("--start", "3/4/2031"),
        ("--start", "9999-12-31"),
        ("--channel-width", "200"),
        ("--low", "88,1M"),
        ("--low", "1G"),
        ("--high", "108"),
        ("--slot", "0"),
        ("--slot", "77"),
        ("--threshold", "nan"),
        ("--min-days", "2"),
        ("--reserve", "-1"),
        ("--out", "."),
        ("--out", "missing/sheet.csv"),
        ("--out", "sheet.png"),
    ],
)
def test_a_bad_flag_is_refused_by_name(flag, value):
    with pytest.raises(Invalid, match=flag):
        call("log.csv", flag, value)
    assert Path("availability.csv").read_text() == "an earlier sheet"


@pytest.mark.parametrize(
    ("log", "cause"), [("missing", "No such file"), (".", "Is a directory"), ("availability.csv", "no rows")]
)
def test_a_bad_log_gets_a_plain_message_and_status_2(log, cause):
    done = run("sweeps", "log.csv", log, "--out", "new.csv", PYTHONPATH=str(CHECKOUT))
    assert (done.returncode, done.stdout, Path("new.csv").exists()) == (2, "", False)
    assert done.stderr.startswith(f"Error: {log}: ")
    assert cause in done.stderr


@pytest.mark.skipif(not REAL.is_dir(), reason="the real logs are other people's data, kept outside the tree")
@pytest.mark.parametrize(
    ("name", "signal_mhz"),
    [
        ("hackrf_0_6GHz_mit.txt", 19),
        ("rtl_15min_fm_noeol.csv", 91.2),
        ("rtl_wide_apache.csv", 81),
        ("rtl_wide_midnight.csv", 800),
        ("rtl_wide_nan.csv.gz", 100),
    ],
)
def test_each_real_log_gives_valid_channels_without_its_signals(name, signal_mhz):
    done = call(REAL / name, "--days", 1)
    assert (done.exit_code, "is cut" in done.stderr) == (0, False)
    channels = [
        ChannelInput(availability=[{"start": row.pop("start"), "end": row.pop("end")}], **row)
        for row in rows()
    ]
    assert len(channels) > 50
    assert not any(channel.low_hz <= signal_mhz * 1e6 < channel.high_hz for channel in channels)


def test_a_name_that_the_terminal_cannot_show_is_escaped():
    done = call(Path("log.csv").rename("Zürich.csv"), "--threshold", -50, charset="ascii")
    assert done.exit_code == 0
    assert r"Z\xfcrich.csv: hackrf_sweep" in done.stdout
