import pytest

from app.errors import Fault
from tests.support.sheets import as_text, bid_rows, bids, channels, faults

HEADER = "Channel,Low MHz,High MHz,Reserve (USD/h),From,To\n"
MONDAY, TUESDAY = "2031-03-03T09:00Z,2031-03-03T10:00Z", "2031-03-04T09:00Z,2031-03-04T10:00Z"


def places(found):
    return [fault.partition(":")[0] for fault in found]


def test_all_faults_come_at_once_under_the_users_titles_with_the_callers_own():
    rows = bid_rows(
        {"ref": "late"},
        {"ref": "", "kind": "flexible", "value": ""},
        {"ref": "sound"},
        {"ref": "", "end": "2030-01-01T00:00Z"},
        value="Price",
        end="Until",
    )

    def check(bid):
        return [Fault("end", "is over")] if bid.ref == "late" else []

    found = faults(bids, as_text([["Bids"], *rows]), check=check)
    assert places(found) == ["row 3, Until", "row 4, kind", "row 4, Price", "row 6, Until"]


def test_a_later_fault_can_be_given_its_row_and_column():
    sheet = bids(as_text([[], *bid_rows({"channels": "a"}, {"channels": "b"}, channels="Channel")]))
    assert sheet.locate(Fault("channels[0]", "is unknown", item=1)) == Fault("Channel", "is unknown", row=4)


def test_a_bid_may_say_what_it_needs():
    needs = {"Tuning low (GHz)": "3.5", "Tuning high": "3.7 GHz", "Min bandwidth MHz": "10"}
    [bid] = bids(as_text(bid_rows(needs | {"Channels": "a, b", "Keep open?": "Yes"}))).items
    assert bid.to_bid("").needs == ((3_500_000_000, 3_700_000_000), 10_000_000, ("a", "b"), None)
    assert bid.keep_open


def test_half_a_location_is_refused():
    assert faults(bids, as_text(bid_rows({"Lat": "1", "Lng": ""}))) == ["row 2, Lng: is required"]
    assert "needs a column lon" in faults(bids, as_text(bid_rows({"Lat": "1"})))[0]


def test_a_missing_or_doubled_column_is_refused_and_a_vaguer_title_gives_way():
    assert places(faults(bids, as_text(bid_rows({}, value="Worth")))) == ["row 1, value"]
    assert "so does 'value'" in faults(bids, as_text(bid_rows({"Price": "1"})))[0]
    sheet = bids(as_text(bid_rows({"ID": "1", "Ref #": "a", "Bid": "2", "Start point": "x"})))
    assert (sheet.items[0].ref, sheet.reading.ignored_columns) == ("a", ["ID", "Bid", "Start point"])


def test_rows_of_one_name_are_one_channel():
    sheet = channels(f"{HEADER}a,1,2,1.50,{MONDAY}\nb,2,3,,,\na,1,,$1.5/h,{TUESDAY}\n", currency="USD")
    a, b = sheet.items
    assert (a.low_hz, a.high_hz, a.reserve_per_hour, len(a.availability)) == (10**6, 2 * 10**6, 1_500_000, 2)
    assert (b.availability, "reserve_per_hour" in b.model_fields_set, sheet.rows) == ([], False, [2, 3])


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        (f"a,1,3,1,{TUESDAY}", "row 3, High MHz: differs from row 2"),
        (f"a,1,2,2,{TUESDAY}", "row 3, Reserve (USD/h): differs from row 2"),
        (f"b,1.5,3,1,{TUESDAY}", "row 3, Low MHz: overlaps channel 'a' in row 2"),
        (f",1,2,1,{TUESDAY}", "row 3, Channel: is required"),
        ("a,1,2,1,2031-03-04T09:00Z,", "row 3, To: is required"),
        ("Total,10,20,1,,", "row 3, Channel: marks a row of totals"),
    ],
)
def test_a_row_that_does_not_fit_its_channel_is_refused(row, fault):
    [found] = faults(channels, f"{HEADER}a,1,2,1,{MONDAY}\n{row}\n")
    assert found.startswith(fault)


@pytest.mark.parametrize("title", ["Reserve per day", "reserve_per_minute", "Reserve (per MHz)"])
def test_a_reserve_for_another_period_is_not_passed_over(title):
    assert places(faults(channels, f"name,low_hz,high_hz,{title}\na,1,2,24")) == [f"row 1, {title}"]


def test_the_callers_fault_about_an_interval_goes_to_its_row():
    def check(_):
        return [Fault("availability[1].end", "is too far ahead"), Fault("name", "is taken")]

    found = faults(channels, f"{HEADER}a,1,2,1,{MONDAY}\na,1,2,1,,\na,1,2,1,{TUESDAY}\n", check=check)
    assert places(found) == ["row 2, Channel", "row 4, To"]
