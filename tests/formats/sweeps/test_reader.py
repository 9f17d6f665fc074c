import gzip
import io
import zlib
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import Invalid
from app.formats.sweeps import text
from app.formats.sweeps.levels import UNREADABLE, to_decibels
from app.formats.sweeps.reader import Reader
from tests.support.surveys import BUSY, IDLE, free_slots, hop, survey_of
from tests.support.sweep_logs import TOOLS

HEAD = "2031-03-03, 09:00:00, 0, 400000, 200000.00, 20, "
LOG = f"{HEAD}-60.25, 15.75\n2031-03-03, 09:00:10, 400000, 800000, 200000.00, 20, -7.50, 18.25\n"
BINS = [(0, 200_000, -60.25), (200_000, 400_000, 15.75), (400_000, 600_000, -7.5), (600_000, 800_000, 18.25)]


def read(content):
    content = content.encode() if isinstance(content, str) else content
    reader = Reader(io.BufferedReader(io.BytesIO(content)), "log", ZoneInfo("UTC"))
    bins = [
        (int(low), int(high), None if level == UNREADABLE else to_decibels(int(level)))
        for batch in reader
        for low, high, level in zip(batch.bin_low_hz, batch.bin_high_hz, batch.level, strict=True)
    ]
    return bins, reader.log


@pytest.mark.parametrize("tool", TOOLS)
def test_each_tool_is_recognised_and_its_bins_placed(tool):
    bins, log = read(hop("09:00:00", -60.25, 15.75, tool=tool))
    assert (log.tool, sorted(set(bins))) == (tool, BINS[:2])


SAVED = {
    "gzip": gzip.compress(LOG.encode()),
    "two gzip members": b"".join(gzip.compress(line.encode()) for line in LOG.splitlines(keepends=True)),
    **{name: LOG.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": LOG.replace("\n", "\r\n"),
    "cr": LOG.replace("\n", "\r"),
    "no final line end": LOG.rstrip(),
    "tabs": LOG.replace(", ", "\t"),
    "semicolons and decimal commas": LOG.replace(", ", ";").replace(".", ","),
    "quotes": "".join('"' + line.replace(", ", '","') + '"\n' for line in LOG.splitlines()),
    "padding": LOG.replace("\n", ",,,\n\n"),
    "short hour": LOG.replace(" 09:", " 9:"),
    "title and header": f"Relevé\ndate,time,low,high,step,samples,dB\n{LOG}".encode("cp1252"),
    "tool's messages": LOG.replace("\n", "\n3 total sweeps completed, 2.99 sweeps/second\n"),
    "power cut": LOG.replace("\n", "\n\0\0\0\0", 1),
}


@pytest.mark.parametrize("form", SAVED)
@pytest.mark.parametrize("block", [9, text.BLOCK])
def test_a_log_reads_the_same_however_it_was_saved(form, block, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", block)
    bins, log = read(SAVED[form])
    assert (bins, log.cut) == (BINS, False)


@pytest.mark.parametrize("level", ["nan", "-nan", "-inf", "inf", "-1.#J", "-1.#INF", "", "-6_0", "-1e9", "x"])
def test_an_unreadable_level_is_busy(level):
    log = f"{HEAD}{level}, -60.00\n"
    assert read(log)[1].unreadable == 1
    assert free_slots(log) == {1: [432]}


def test_a_row_short_of_levels_is_busy_throughout():
    log = hop("09:00:00", IDLE, IDLE, IDLE) + f"{HEAD}-60.00\n"
    assert read(log)[1].short_rows.first_line == 2
    assert free_slots(log) == {2: [432]}


@pytest.mark.parametrize("tool", ["rtl_power", "hackrf_sweep"])
def test_a_last_line_cut_anywhere_is_noted_and_gives_no_wrong_level(tool):
    first, last = hop("09:00:00", IDLE, IDLE, tool=tool), hop("09:00:10", 15.75, 18.25, tool=tool)
    whole = read(first)[0]
    for length in range(1, len(last) - 1):
        bins, log = read(first + last[:length])
        assert log.cut, last[:length]
        assert bins[: len(whole)] == whole
        assert {level for _, _, level in bins[len(whole) :]} <= {15.75, 18.25, None}


def test_a_gzip_still_being_written_gives_what_it_holds():
    packer = zlib.compressobj(wbits=31)
    bins, log = read(packer.compress(LOG.encode()) + packer.flush(zlib.Z_SYNC_FLUSH))
    assert (bins, log.cut) == (BINS, True)


def test_a_cropped_row_counts_a_signal_wherever_it_may_lie():
    levels = ", ".join(map(str, [IDLE, IDLE, BUSY, IDLE, IDLE, IDLE, IDLE]))  # 4 bins, 2 more, 1 repeated
    log = f"2031-03-03, 00:00:00, 200000, 1000000, 200000.00, 1, {levels}\n"
    assert list(free_slots(log)) == [0, 1, 4, 5]  # channel 2 if centred, channel 3 if not


def test_narrow_bins_are_counted_despite_their_rounded_step():
    log = hop("00:00:00", *[IDLE] * 2**16, bin_hz=2_000_000 / 2**16, tool="rtl_power")
    assert list(free_slots(log)) == list(range(10))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "has no rows"),
        ("name,low_hz\nA,5\n", "has no rows"),
        (b"PK\x03\x04", "archive"),
        (gzip.compress(LOG.encode(), mtime=0)[:-8] + bytes(8), "damaged gzip"),
        (LOG.replace("2031-03-03", "03/03/2031"), "line 1: .*'03/03/2031', not with a date"),
        (LOG.replace("03-03", "02-30"), "not a real date"),
        (LOG.replace("2031", "0001"), "year must be"),
        (LOG + LOG[20:], "line 3: .*Mend or remove"),
        (f"{HEAD}-60.25, 1{LOG}", "9 levels for 2 bins"),
        *(
            (LOG.replace("200000.00", step), cause)
            for step, cause in [("0", "not a hop"), ("1e999", "not a hop"), ("1x3", "a row is")]
        ),
        (LOG.replace("200000.00", "0.01"), "more than 524,288 bins"),
        (LOG.replace("200000.00", "1.2.3"), "must be numbers"),
        (LOG.replace(" 0, 400000", " 400000, 0"), "not a hop"),
    ],
)
def test_a_log_that_cannot_be_trusted_is_refused_with_its_cause(content, cause):
    with pytest.raises(Invalid, match=cause):
        read(content)


def test_an_endless_line_is_refused_without_being_read_to_its_end():
    stream = io.BytesIO(b"-60.00, " * (text.MAX_LINE // 4))
    buffered = io.BufferedReader(stream)
    with pytest.raises(Invalid, match="line 1: is longer than"):
        list(Reader(buffered, "log", ZoneInfo("UTC")))
    assert stream.tell() <= text.MAX_LINE + 2 * text.BLOCK


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.integers(0, len(LOG)), st.integers(0, 9), st.text('0123456789,.-e;\t\n"\0 #', max_size=6))
def test_a_damaged_log_is_read_or_refused_by_name(at, length, damage):
    try:
        named = survey_of(LOG[:at] + damage + LOG[at + length :], high_hz=10**7).logs[0].name
    except Invalid as refusal:
        named = refusal.detail
    assert named.startswith("log")
