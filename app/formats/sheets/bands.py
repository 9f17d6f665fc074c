"""The edges of a band, from whichever columns a band plan gives them in."""

import re

from app.formats.sheets.cells import Broken, Cell, Number
from app.formats.sheets.header import missing_column
from app.formats.sheets.spare import Spare, shown
from app.formats.sheets.table import Table
from app.formats.sheets.titles import Field
from app.formats.sheets.values.numbers import MAX_LENGTH, plain_signs, split
from app.formats.sheets.values.quantities import FREQUENCY_UNITS

LOW_WORDS = ("low", "lower", "min", "lowest", "minimum", "bottom", "start", "from", "begin")
HIGH_WORDS = ("high", "upper", "max", "highest", "maximum", "top", "end", "stop", "to")


def edge_titles(*words: str) -> str:
    """The titles that make a frequency of each word, such as "upper edge"."""
    forms = ("{} frequency", "{} freq", "{} edge", "frequency {}", "freq {}", "f {}")
    return ", ".join(form.format(word) for form in forms for word in words)


def rarer_edge_titles(*words: str) -> str:
    forms = (
        "{} band edge",
        "{} channel edge",
        "{} frequency limit",
        "band {} frequency",
        "frequency range {}",
        "{} frequency edge",
    )
    return ", ".join([edge_titles(*words), *(form.format(word) for form in forms for word in words)])


def titles_with_unit(*words: str) -> str:
    """The titles that name an edge only beside a unit: Start is a time, but Start kHz is a frequency."""
    forms = ("{}", "{} limit", "{} bound", "band {}", "range {}", "channel {}")
    return ", ".join(form.format(word) for form in forms for word in words)


CENTRE = Field(
    "centre_hz",
    "frequency",
    f"centre, center, {edge_titles('centre', 'center', 'central', 'mid')}, fc;"
    "channel centre, channel center; assigned frequency, channel frequency; frequency, freq",
    tentative=True,
)
WIDTH = Field(
    "width_hz",
    "frequency",
    "channel width, channel bandwidth; bandwidth, width, bw; channel spacing, spacing",
    tentative=True,
)
RANGE = Field(
    "range_hz",
    "frequency",
    "frequency range, freq range, frequency band, frequencies, range",
    with_unit="band",
    tentative=True,
)

_ANCHORS = (CENTRE.name, "low_hz", "high_hz")  # with a width, any one of these fixes a channel
_RANGE_TITLE = re.compile(
    r"(?:(?P<sure>(?:(?:tuning|operating|tx|rf) )?(?:frequency|freq)(?: range| band)?|frequencies"
    r"|tuning(?: range)?)|band|range|spectrum|uplink|downlink)?(?: ?(?:in )?(?P<unit>[kmg]?hz))?"
)
_EDGE = r"([0-9][0-9.,' ]*?) ?([kmg]?hz)?"
_RANGE = re.compile(rf"{_EDGE} ?(?:-{{1,2}}|~|\.\.\.?|…|to) ?{_EDGE}", re.IGNORECASE)
_NO_RANGE = Broken("must be a range of frequencies, such as 470-478 MHz")


def take_range(table: Table, low: Field, high: Field) -> bool:
    """Read a column of cells such as 470-478 MHz as both edges, if the table has neither."""
    if table.columns.keys() & {low.name, high.name}:
        return False
    ranges = [spare for spare in table.candidates() if _holds_ranges(spare, low.required)]
    if not ranges:
        return False
    if len(ranges) > 1:
        message = f"gives the frequencies, and so does {ranges[0].text!r}: delete or retitle one of them"
        raise table.refusal(ranges[1].text, message)
    [spare] = ranges
    unit = next(filter(None, map(FREQUENCY_UNITS.get, spare.words.split())), None)
    edges = {cell: _edges(cell) for cell in set(spare.cells)}
    for half, field in enumerate((low, high)):
        table.take(spare, field, [edges[cell][half] for cell in spare.cells], unit)
    return True


def _holds_ranges(spare: Spare, needed: bool) -> bool:
    """A Range of 5-10 with no unit counts only in a sheet that cannot do without frequencies."""
    title = _RANGE_TITLE.fullmatch(spare.words)
    if title is None or not spare.words:
        return False
    sure = needed or title["sure"] or title["unit"]
    return any((match := _match_range(value)) and (sure or match[4]) for value in spare.values)


def _match_range(text: str) -> re.Match[str] | None:
    return _RANGE.fullmatch(plain_signs(text)) if len(text) <= MAX_LENGTH else None


def _edges(cell: Cell) -> tuple[Cell, Cell]:
    if not cell or isinstance(cell, Broken):
        return cell, ""
    if (match := _match_range(shown(cell))) is None:
        return _NO_RANGE, ""
    low, low_unit, high, high_unit = match.groups("")
    return f"{low} {low_unit or high_unit}".strip(), f"{high} {high_unit or low_unit}".strip()


def gather_band(table: Table, low: Field, high: Field) -> None:
    """Find two frequencies that fix each channel, where the titles do not name both of its edges."""
    missing = [field for field in (low, high) if field.name not in table.columns]
    if not missing or take_range(table, low, high):
        return
    centre, width = table.find(CENTRE), table.find(WIDTH)
    if len(missing) == 2 and all(_holds_frequencies(table, name) for name in ("start", "end")):
        for name, field in (("start", low), ("end", high)):
            table.take(table.release(name), field)
    elif width and (len(missing) == 1 or centre):
        table.take_as_titled(width)
        if centre and len(missing) == 2:
            table.take_as_titled(centre)
        anchor = next(name for name in _ANCHORS if name in table.columns)
        table.sources = {field.name: (anchor, WIDTH.name) for field in missing}
    elif centre and len(missing) == 2:
        message = "does not say how wide a channel is: add a column bandwidth, or columns low and high"
        raise table.refusal(centre.text, message)
    else:
        raise missing_column(table.header, *missing)


def _holds_frequencies(table: Table, name: str) -> bool:
    """With no other column of frequencies, numbers under Start and Stop are the band's, and not times."""
    if name not in table.columns or table.unit_of(name) or table.find(CENTRE):
        return False
    cells = [cell for cell in set(table.cells[name]) if cell and not isinstance(cell, Broken)]
    if any(isinstance(cell, Number) and cell.style.kind != "number" for cell in cells):
        return False
    labels = [parts[2].lower() if (parts := split(shown(cell))) else "?" for cell in cells]
    # A bare number could be epoch seconds, so something must say that frequencies are meant.
    unit_given = table.options.frequency_unit or any(
        spare.values and all(value.lower() in FREQUENCY_UNITS for value in spare.values)
        for spare in table.candidates()
    )
    return bool(labels) and all(label in FREQUENCY_UNITS or (unit_given and not label) for label in labels)


def read_band(table: Table) -> tuple[list[int | None], list[int | None]]:
    lows, highs = table.frequencies("low_hz"), table.frequencies("high_hz")
    if WIDTH.name not in table.columns:
        return lows, highs
    anchor = next(name for name in _ANCHORS if name in table.columns)
    for index, (at, width) in enumerate(
        zip(table.frequencies(anchor), table.frequencies(WIDTH.name), strict=True)
    ):
        lows[index] = highs[index] = None
        if at is not None and width is not None and width > 0:
            low = at - {CENTRE.name: width // 2, "low_hz": 0, "high_hz": width}[anchor]
            lows[index], highs[index] = low, low + width
            if low < 0:
                table.fault(index, WIDTH.name, "reaches below 0 Hz: check its unit")
        elif at is not None or width is not None:
            table.fault(index, anchor if at is None else WIDTH.name, "is required, and must be above 0")
    return lows, highs
