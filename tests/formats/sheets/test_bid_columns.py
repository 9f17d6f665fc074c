"""Bids are validated a column at a time. Validating each row in full is the oracle."""

from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.errors import Invalid
from app.formats.inputs import BidInput, LocationInput
from app.formats.sheets import bids as bid_reader
from app.formats.sheets import periods
from tests.support.sheets import BID, as_text, bid_rows, bids

# For each column: cells that are sound beside the first of every other column, and cells that may not be.
CELLS = {
    "ref": (["a", "", "007"], ["x" * 501, "a\x01b"]),
    "kind": (["window", "sliced"], ["fixed", ""]),
    "value": (["40", "0", "0.1234567"], ["", "-1", "1000000001"]),
    "start": (
        ["2031-01-01T00:00:00Z", "2031-01-01 00:30+01:00"],
        ["", "2031-01-01T01:00Z", "1970-01-01T00:00+01:00"],
    ),
    "end": (["2031-01-01T01:00:00Z"], ["", "2030-01-01T00:00Z", "9999-12-30T00:00-01:00"]),
    "duration_s": (["60", "3600"], ["", "0", "3601"]),
    "lat": (["47.5", "0"], ["", "91"]),
    "lon": (["8.5"], ["", "181"]),
    "eirp_dbm": (["30"], ["", "900"]),
    "height_m": (["10"], [""]),
    "tuning_low_hz": (["0", "5"], ["", "50"]),
    "tuning_high_hz": (["10"], [""]),
    "channels": (["", "a|b"], ["|"]),
    "contiguous_hz": (["", "5"], ["0"]),
    "all_of": (["", "p"], ["\x7f"]),
    "keep_open": (["", "yes", "no"], ["perhaps"]),
}
SOUND_ROWS = st.fixed_dictionaries({name: st.sampled_from(sound) for name, (sound, _) in CELLS.items()})
CHANGES = [{name: cell} for name, (_, doubtful) in CELLS.items() for cell in doubtful] + [
    {"lat": "", "lon": ""},
    {"lat": "", "lon": "", "eirp_dbm": "", "height_m": ""},
    {"tuning_low_hz": "", "tuning_high_hz": ""},
    {"kind": "fixed", "duration_s": ""},
    {"kind": "fixed", "duration_s": "", "end": "2030-01-01T00:00Z"},
]


def outcome(rows, **options):
    try:
        sheet = bids(as_text(bid_rows(*rows)), has_propagation=True, **options)
    except Invalid as error:
        return [str(fault) for fault in error.faults]
    return [(repr(bid), bid.model_fields_set) for bid in sheet.items], sheet.reading


def row_by_row(rows):
    with patch.object(bid_reader, "sound_bids", return_value=None):
        return outcome(rows)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(SOUND_ROWS, min_size=1, max_size=5))
def test_sound_rows_give_the_same_bids_without_being_validated_one_by_one(rows):
    rows = [{name: row[name] for name in CELLS} for row in rows]
    expected = row_by_row(rows)
    with patch.object(bid_reader, "as_written", side_effect=AssertionError):
        assert outcome(rows) == expected
    assert len(expected[0]) == len(rows)


@pytest.mark.parametrize("change", CHANGES, ids=lambda change: str(change)[:40])
@pytest.mark.parametrize("base", [{}, {"kind": "fixed", "duration_s": "3600"}], ids=["window", "fixed"])
def test_one_doubtful_row_among_sound_ones_is_judged_as_if_alone(base, change):
    sound = {name: cells[0] for name, (cells, _) in CELLS.items()} | base
    rows = [sound, sound | change, sound]
    assert outcome(rows) == row_by_row(rows)


def test_the_shapes_cover_every_rule_across_fields():
    """If this fails, make `bid_columns` tell apart the rows that the new rule does, and name it here."""

    def rules(model):
        return {
            *model.__pydantic_decorators__.field_validators,
            *model.__pydantic_decorators__.model_validators,
        }

    assert rules(BidInput) == {"_leaves_radius_to_broker", "_check_end", "_stands_somewhere", "_fits_window"}
    assert rules(LocationInput) == set()
    assert not any(field.default_factory for field in BidInput.model_fields.values())


@pytest.mark.parametrize(
    "start",
    [
        "2031-03-30 02:30:59-00:00",
        "2031-03-30T02:30+14:00",
        "2031-03-30T02:30+15:00",
        "2031-03-30T24:00Z",
        "2031-02-29T00:00Z",
        "2031-13-01T00:00Z",
    ],
)
@pytest.mark.parametrize(
    "beside", [{}, {"date": "2020-01-01", "time": "09:00"}, {"timezone": "Mars"}, {"deadline": "2031-06-01"}]
)
def test_times_in_rfc_3339_are_read_as_any_others(start, beside):
    rows = [BID | beside, BID | beside | {"start": start}]
    with patch.object(periods, "_exact_times", return_value={}):
        expected = outcome(rows, timezone="Europe/Zurich")
    assert outcome(rows, timezone="Europe/Zurich") == expected


def test_the_same_time_of_day_is_read_with_each_rows_own_date():
    rows = [{"date": day, "start": "09:00", "end": "10:00"} for day in ("2031-03-03", "2031-03-04")]
    first, second = bids(as_text(bid_rows(*rows)), timezone="UTC").items
    assert (second.start - first.start, second.end - first.end) == (86_400, 86_400)


@pytest.mark.parametrize(
    ("last", "faults"), [("1.5", []), ("", ["is required"]), ("much", ["must be a number"])]
)
def test_a_long_column_with_no_repeats_names_its_faults_too(last, faults):
    found = outcome([{"value": value} for value in [*range(1100), last]])
    if faults:
        assert found == [f"row 1102, value: {fault}" for fault in faults]
    else:
        assert "value=1500000," in found[0][-1][0]
