import pytest

from tests.support.sheets import as_text, as_workbook, bid_rows, bids, faults

MHZ = 10**6


@pytest.mark.parametrize(
    "columns",
    [
        {"contiguous_hz": "40000000"},
        {"Contiguous (MHz)": "40"},
        {"Contiguous": "40 MHz"},
        {"contiguousBandwidthMHz": "40"},
        {"Min. contiguous spectrum [kHz]": "40 000"},
        {"Block width (GHz)": "0,04"},
        {"Contiguous width": "40", "Unit": "MHz"},
    ],
)
def test_a_width_in_one_piece_is_read_under_any_usual_title(columns):
    [bid] = bids(as_text(bid_rows(columns))).items
    assert (bid.contiguous_hz, bid.min_bandwidth_hz) == (40 * MHZ, None)


def test_bandwidth_stays_the_least_width_of_one_channel():
    rows = bid_rows({"Bandwidth": "10 MHz", "Contiguous": "40 MHz"}, {"Bandwidth": "5 MHz", "Contiguous": ""})
    found = [(bid.min_bandwidth_hz, bid.contiguous_hz) for bid in bids(as_text(rows)).items]
    assert found == [(10 * MHZ, 40 * MHZ), (5 * MHZ, None)]


@pytest.mark.parametrize("save", [as_text, as_workbook])
@pytest.mark.parametrize(
    ("all_of", "one_of"),
    [
        ("all_of", "one_of"),
        ("Package ID", "Alternatives"),
        ("Bundle ID", "XOR group"),
        ("allOf", "Either/or"),
    ],
)
def test_labels_stay_text(save, all_of, one_of):
    labels = [("007", "1.0"), ("7", "1"), ("", "1e3")]
    rows = bid_rows(*({all_of: package, one_of: group} for package, group in labels))
    assert [(bid.all_of or "", bid.one_of) for bid in bids(save(rows)).items] == labels


def test_a_label_is_the_same_as_a_workbooks_number_or_in_another_unicode_form():
    rows = bid_rows({"all_of": 7, "one_of": "Z\u00fcrich"}, {"all_of": "7", "one_of": "Zu\u0308rich "})
    assert {(bid.all_of, bid.one_of) for bid in bids(as_workbook(rows)).items} == {("7", "Z\u00fcrich")}


@pytest.mark.parametrize(
    ("title", "cells", "fault"),
    [
        ("contiguous_hz", ["0"], "row 2, contiguous_hz: must be above 0"),
        ("Contiguous", ["40"], "row 2, Contiguous: has no unit"),
        ("Contiguous", ["yes"], "row 1, Contiguous: is not read, but asks for spectrum in one piece"),
        ("All or none", ["yes", ""], "row 2, All or none: must be a label"),
        ("Package ID", ["fair", "fair", "none"], "row 4, Package ID: must be a label"),
        ("All or none", ["1", "1", "0"], "row 4, All or none: must be a label"),
        ("All or none", ["y", "", ""], "row 2, All or none: must be a label"),
        ("one_of", ["a", "-"], "row 3, one_of: must be a label"),
        ("Alternative", ["A", "A", "B"], "row 1, Alternative: is not read, but may join bids"),
    ],
)
def test_a_width_or_a_group_in_doubt_is_refused(title, cells, fault):
    [found] = faults(bids, as_text(bid_rows(*({title: cell} for cell in cells))))
    assert found.startswith(fault)
