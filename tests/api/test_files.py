import csv
import io

import pytest

from tests.support.client import at, span

BIDS = (
    "Spring tender\r\n\r\n"
    "Ref;Type;Price;From;To;Duration (min);Latitude;Longitude;Comment\r\n"
    "007;fixed;1.234,50 €;03.03.2031 10:00;03.03.2031 11:00;;47,37;8,54;hello\r\n"
    "=1+1;window;12,5;03.03.2031 09:00;03.03.2031 18:00;90;;;\r\n"
).encode("cp1252")
CHANNELS = "name,Low MHz,High MHz,start,end\n"


@pytest.fixture
def zurich(operator):
    operator.patch("markets/default", {"currency": "EUR", "timezone": "Europe/Zurich"})


def places(problem):
    return [(error.get("row"), error["field"]) for error in problem["errors"]]


@pytest.mark.usefixtures("zurich")
def test_a_sheet_as_saved_in_europe_is_read_in_the_markets_zone_and_currency(secondary):
    preview = secondary.post("bids/import?dry_run=true", content=BIDS, expect=200)
    assert (preview["found"], preview["created"], preview["ignored_columns"]) == (2, 0, ["Comment"])
    assert (
        preview["reading"].items() >= {"delimiter": ";", "header_row": 3, "timezone": "Europe/Zurich"}.items()
    )
    assert secondary.items("bids") == []

    # As curl --data-binary labels it.
    done = secondary.post(
        "bids/import", content=BIDS, headers={"Content-Type": "application/x-www-form-urlencoded"}, expect=201
    )
    stored = secondary.items("bids")
    assert [bid["id"] for bid in stored] == done["ids"]
    for bids in (stored, preview["preview"]):
        assert [(bid["ref"], bid["value"], bid["start"], bid["duration_s"]) for bid in bids] == [
            ("007", "1234.5", at(9), 3600),
            ("=1+1", "12.5", at(8), 5400),
        ]


def test_the_files_faults_and_the_markets_are_reported_together_and_nothing_is_stored(secondary):
    rows = [
        f"fixed,1,{at(9)},{at(10)},",
        f"fixed,x,{at(9)},{at(10)},",
        f"fixed,1,{at(-99)},{at(-98)},",
        f"fixed,1,{at(9)},{at(10)},nope",
    ]
    problem = secondary.post(
        "bids/import", content="\n".join(["Kind,Value,Start,End,Channels", *rows]), expect=422
    )
    assert places(problem) == [(3, "Value"), (4, "End"), (5, "Channels")]
    assert secondary.items("bids") == []


def test_an_ambiguous_date_is_refused_with_the_option_that_settles_it(secondary):
    sheet = "kind,value,start,end\nfixed,1,3/4/2031 09:00,3/4/2031 10:00\n"
    assert "date_order" in secondary.post("bids/import", content=sheet, expect=422)["detail"]
    secondary.post("bids/import?date_order=dmy&timezone=Asia/Tokyo", content=sheet)
    assert secondary.items("bids")[0]["start"] == "2031-04-03T00:00:00Z"


def test_a_column_that_sets_a_condition_is_refused_unless_it_is_named_as_one_to_ignore(secondary):
    sheet = f"kind,value,start,end,Repeat,Qty\nfixed,1,{at(9)},{at(10)},weekly,2"
    assert places(secondary.post("bids/import", content=sheet, expect=422)) == [(1, "Repeat"), (1, "Qty")]
    assert secondary.items("bids") == []
    done = secondary.post("bids/import?ignore_column=repeat&ignore_column=Qty", content=sheet)
    assert (done["created"], done["ignored_columns"]) == (1, ["Repeat", "Qty"])


def test_rows_that_name_several_markets_are_refused(operator):
    operator.post("markets", {"name": "bern"})
    row = f"\nfixed,1,{at(9)},{at(10)},"
    sheet = f"kind,value,start,end,Market{row}default"
    assert places(operator.post("bids/import", content=f"{sheet}{row}bern", expect=422)) == [(1, "Market")]
    assert operator.post("bids/import?market=bern", content=sheet)["ignored_columns"] == ["Market"]


def test_a_channel_sheet_adds_and_never_removes(primary):
    first = primary.post(
        "channels/import", content=f"{CHANNELS}a,1,2,{at(1)},{at(2)}\na,1,2,{at(5)},{at(6)}\n"
    )
    again = f"{CHANNELS}b,2,3,,\na,1,2,{at(2)},{at(3)}\n"
    before = primary.items("channels")
    preview = primary.post("channels/import?dry_run=true", content=again)["preview"]
    assert [(channel["name"], channel["new"]) for channel in preview] == [("b", True), ("a", False)]
    for broken in ("", CHANNELS, "\x00\x01\x02"):
        primary.post("channels/import", content=broken, expect=422)
    assert primary.items("channels") == before

    second = primary.post("channels/import", content=again)
    assert (second["created"], second["updated"], second["ids"][1]) == (1, 1, first["ids"][0])
    assert [channel["availability"] for channel in primary.items("channels")] == [
        [span(1, 3), span(5, 6)],
        [],
    ]


def test_a_channel_sheet_cannot_change_or_overlap_what_is_published(operator, primary):
    operator.new_user("primary").channel(name="theirs", low_hz=10**6, high_hz=2 * 10**6)
    primary.channel(name="mine", low_hz=5 * 10**6, high_hz=6 * 10**6)
    sheet = f"{CHANNELS}theirs,1,1.5,,\nnew,1.5,3,,\nmine,5,7,,\nfine,8,9,,\n"
    assert places(primary.post("channels/import", content=sheet, expect=422)) == [
        (2, "name"),
        (3, "Low MHz"),
        (4, "High MHz"),
    ]
    assert len(operator.items("channels")) == 2


@pytest.mark.usefixtures("zurich")
@pytest.mark.settings(max_export=2)
def test_an_export_takes_the_lists_filters_and_keeps_text_as_text(operator):
    operator.channel()
    operator.post("bids/import", content=BIDS)
    operator.round()
    reply = operator.send("GET", "leases/export", params={"market": "default", **span(10, 24)})
    (row,) = csv.DictReader(io.StringIO(reply.content.decode("utf-8-sig")))
    assert (row["ref"], row["price"]) == ("'=1+1", "12.5")
    assert "11:00:00+01:00" in row["start"]
    assert reply.headers["Content-Disposition"] == 'attachment; filename="leases.csv"'
    assert operator.send("GET", "leases/export?format=ics").text.count("BEGIN:VEVENT") == 2

    operator.bid(1, 20, 21)
    operator.round()
    assert "BROKER_MAX_EXPORT" in operator.get("leases/export", expect=422)["detail"]


@pytest.mark.usefixtures("zurich")
def test_recurring_time_keeps_to_the_local_clock_across_midnight_and_a_clock_change(primary):
    path = f"channels/{primary.channel(availability=[])['id']}"
    nights = {
        "rrule": "FREQ=DAILY",
        "start": "2031-03-28T22:00",
        "duration_s": 8 * 3600,
        "until": "2031-03-31T12:00",
    }
    primary.post(f"{path}/availability", {"recurrence": nights})
    primary.post(
        f"{path}/blackouts", {"recurrence": nights | {"rrule": "FREQ=WEEKLY;BYDAY=SU", "duration_s": 3600}}
    )
    assert [tuple(interval.values()) for interval in primary.items(f"{path}/availability")] == [
        ("2031-03-28T21:00:00Z", "2031-03-29T05:00:00Z"),
        ("2031-03-29T21:00:00Z", "2031-03-30T04:00:00Z"),
        ("2031-03-30T21:00:00Z", "2031-03-31T04:00:00Z"),
    ]
    problem = primary.post(
        f"{path}/availability", {"recurrence": nights | {"until": "2031-01-01"}}, expect=422
    )
    assert places(problem) == [(None, "recurrence.until")]
    primary.post(f"{path}/blackouts", {}, expect=422)


@pytest.mark.parametrize("format", ["csv", "ics"])
def test_an_export_lists_each_round_in_the_order_of_its_bids(operator, format):
    operator.new_user("primary").channel((0, 99))
    bidders = [operator.new_user("secondary") for _ in range(12)]
    late = bidders[0].bid(5, 100, 101, keep_open=True)
    bids = [bidder.bid(5, 20 - n, 21 - n) for n, bidder in enumerate(bidders)]
    bidders[0].patch(f"bids/{bids[0]['id']}", {"value": 6})
    operator.round()
    operator.channel((100, 101))
    operator.round()
    exported = operator.send("GET", "leases/export", params={"format": format}).text
    places = [exported.index(operator.lease_of(bid)["id"]) for bid in (*bids[1:], bids[0], late)]
    assert places == sorted(places)
