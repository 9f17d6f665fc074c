"""An ordinary column that says nothing about a lease changes nothing, wherever it stands."""

import pytest

from tests.support.sheets import as_text, as_workbook, bids, channels, harmless_columns

OPTIONS = {"timezone": "UTC", "currency": "USD", "duration_unit": "min", "frequency_unit": "MHz"}
TIMES = {"Start": "2031-03-03 09:00", "End": "2031-03-05 17:00"}
DATES = {"Start": "2031-03-03", "End": "2031-03-05"}
BID = {"Ref": "a", "Kind": "window", "Value": "40", "Duration": "30"}
CHANNEL = {"Name": "a", "Low": "470", "High": "478"}
SHEETS = {
    "bids": (bids, BID | TIMES),
    "bids with places and dates": (bids, BID | DATES | {"Lat": "47.37", "Lon": "8.54"}),
    "channels": (channels, CHANNEL | TIMES),
    "channels with reserves and dates": (channels, CHANNEL | DATES | {"Reserve": "5"}),
}


def with_column(row, place, title, cell):
    columns = list(row.items())
    columns.insert(place, (title, cell))
    titles, cells = zip(*columns, strict=True)
    return [titles, cells, cells]


@pytest.mark.parametrize("name", SHEETS)
def test_a_harmless_column_is_ignored_wherever_it_stands(name):
    read, row = SHEETS[name]
    plain = read(as_text([row, row.values(), row.values()]), **OPTIONS).items
    for title, cell in harmless_columns(name.split()[0]):
        for place in range(3, len(row) + 1):
            found = read(as_text(with_column(row, place, title, cell)), **OPTIONS)
            assert (found.items, found.reading.ignored_columns) == (plain, [title])


@pytest.mark.parametrize("name", ["bids", "channels"])
def test_a_workbook_may_have_many_harmless_columns_at_once(name):
    read, row = SHEETS[name]
    plain = read(as_text([row, row.values()]), **OPTIONS).items
    columns = harmless_columns(name)
    for spare in (dict(columns[first::7]) for first in range(7)):
        found = read(as_workbook([row | spare, (row | spare).values()]), **OPTIONS)
        assert (found.items, found.reading.ignored_columns) == (plain, list(spare))
