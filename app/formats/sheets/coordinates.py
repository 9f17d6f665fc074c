"""Each row's latitude and longitude, from one column, from two, or from as many as eight."""

import re
from functools import partial

from app.formats.sheets.cells import Broken, Cell, Number
from app.formats.sheets.header import shown_title
from app.formats.sheets.spare import Spare, shown
from app.formats.sheets.table import Table
from app.formats.sheets.titles import COORDINATE_PARTS, Field, title_words
from app.formats.sheets.values.degrees import read_degrees, whole_digits
from app.formats.sheets.values.numbers import MAX_LENGTH, check_shown_as_number, plain_signs


def _also(*words: str) -> str:
    prefixes = ("decimal", "dec", "gps", "wgs84", "site", "station", "tx", "transmitter", "degrees", "deg")
    return "; ".join(", ".join(f"{prefix} {word}" for word in words) for prefix in prefixes)


LAT = Field("lat", "degrees", f"lat, latitude, location lat; {_also('lat', 'latitude')}")
LON = Field("lon", "degrees", f"lon, longitude, long, lng, location lon; {_also('lon', 'long', 'longitude')}")

_HEMISPHERES = {"lat": "NS", "lon": "EW"}
_AXES = {"lat": re.compile(r"\b(lat|latitude)\b"), "lon": re.compile(r"\b(lon|long|lng|longitude)\b")}
_SIDES = {word: side[0].upper() for side in ("north", "south", "east", "west") for word in (side, side[0])}
_WHOSE = r"((site|station|tx|transmitter|gps|geo|wgs ?84) )?"
_LAT, _LON = "(lat|latitude)", "(lon|long|lng|longitude)"
_PAIR_TITLE = re.compile(
    rf"{_WHOSE}((coordinates?|coords?|location|position) )?({_LAT} ?(and )?{_LON}|{_LON} ?(and )?{_LAT})"
    rf"|{_WHOSE}(coordinates?|coords?)( x y| wgs ?84)?|gps( location| position)?|geolocation"
    r"|geometry|(the )?geom|wkt"
)
# These titles stand over other things too, such as the rooms 4.1/4.2, so the cells must leave no doubt.
_VAGUE_TITLE = re.compile(rf"{_WHOSE}(location|position)|site|place|point")
_UNMISTAKABLE = re.compile(r"POINT|°.*°|[NS].*[EW]|[EW].*[NS]|[.,][0-9]{3,}[,; ]+[+-]?[0-9]+[.,][0-9]{3}")
_POINT = re.compile(r"(?:SRID=4326;)?POINT ?Z? ?\( ?(\S+) (\S+?)(?: \S+)? ?\)", re.IGNORECASE)
# Where a pair may be cut, the surest first: beside a hemisphere's letter, at a separator, at a space.
_CUTS = [
    re.compile(cut)
    for cut in (r"(?<=[NSEW])[ ,;/]*(?=[0-9])", r"[ ,;/]+(?=[NSEW] ?[0-9])", " ?[;/] ?", ", ", ",", " ")
]
_PACKED = re.compile(r"[NSEW]? ?[+-]?[0-9]{4}")
_PROSE = re.compile(r"[^\W\d_]{3}|^\D*\d*\D*$")  # a word, or fewer than two numbers
_NO_PAIR = Broken("must be a latitude and a longitude, such as 47.3769, 8.5417")
_NO_ORDER = Broken("may have its latitude or its longitude first: title the column Lat, Lon or Lon, Lat")


def gather_coordinates(table: Table) -> None:
    """Leave the table with whole coordinates in `lat` and `lon`, however the file divides them."""
    if not table.columns.keys() & _AXES.keys():
        _take_pairs(table)
    table.require_together("lat", "lon")
    for axis in _AXES:
        if axis in table.columns:
            _join_parts(table, axis)


def read_coordinates(table: Table) -> tuple[list[float | None], list[float | None]]:
    lats, lons = (
        table.read(axis, partial(read_degrees, hemispheres, table.unit_of(axis)))
        for axis, hemispheres in _HEMISPHERES.items()
    )
    # A spreadsheet drops the zeros of a packed 00007.65, which would then pass for 7.65 degrees.
    for one, other, values in (("lat", "lon", lats), ("lon", "lat", lons)):
        packed = {cell for cell in table.cells.get(one, ()) if isinstance(cell, str) and _PACKED.match(cell)}
        for index, cell in enumerate(table.cells[one] if packed else ()):
            beside = shown(table.cells[other][index])
            if cell in packed and abs(values[index] or 0) <= 180 and (whole_digits(beside) or 4) <= 3:
                table.fault(index, other, "must be written like the other coordinate, with its leading zeros")
    return lats, lons


def _take_pairs(table: Table) -> None:
    for spare in table.candidates():
        vague = _VAGUE_TITLE.fullmatch(spare.words)
        if (vague or _PAIR_TITLE.fullmatch(spare.words)) and any(
            _halves(value) and (not vague or _UNMISTAKABLE.search(plain_signs(value)))
            for value in spare.values
        ):
            pairs = {cell: _pair(cell, spare.words) for cell in set(spare.cells)}
            for half, field in enumerate((LAT, LON)):
                table.take(spare, field, [pairs[cell][half] for cell in spare.cells])
            return


def _pair(cell: Cell, title: str) -> tuple[Cell, Cell]:
    """The latitude, then the longitude."""
    if not cell or isinstance(cell, Broken):
        return cell, ""
    text = shown(cell)
    if (halves := _halves(text)) is None:
        return _NO_PAIR, ""
    lat, lon = (axis.search(title) for axis in _AXES.values())
    if _POINT.fullmatch(text):
        lon_first = True
    elif side := re.search(r"[NSW]|E(?![+-])", halves[0]):
        lon_first = side[0] in "EW"
    elif lat and lon:
        lon_first = lon.start() < lat.start()
    elif text.startswith("[") or re.search(r"geom|wkt|\bx y\b", title):  # GIS programs put x before y
        return _NO_ORDER, ""
    else:
        lon_first = False
    return (halves[1], halves[0]) if lon_first else halves


def _halves(text: str) -> tuple[str, str] | None:
    if len(text) > MAX_LENGTH:
        return None
    if point := _POINT.fullmatch(text):
        return point[1], point[2]
    if _PROSE.search(text):
        return None
    text = plain_signs(text).strip("()[] ")
    for cut in _CUTS:
        halves = [half.strip() for half in cut.split(text)]
        if len(halves) == 2 and all(map(_is_coordinate, halves)):
            return halves[0], halves[1]
    return None


def _is_coordinate(text: str) -> bool:
    """Short whole numbers do not count, or "Site 3, 4" and the grid square "N4 E2" would be places."""
    if (whole_digits(text) or 4) <= 3 and not re.search(r"[.,]", text):
        return False
    for hemispheres in _HEMISPHERES.values():
        try:
            return abs(read_degrees(hemispheres, None, text)) <= 180
        except ValueError:
            continue
    return False


def _join_parts(table: Table, axis: str) -> None:
    parts = _find_parts(table, axis)
    if not parts:
        return
    for part, spare in parts.items():
        table.take(spare, Field(f"{axis}_{part}", "text", ""))
    empty: list[Cell] = [""] * len(table.numbers)
    others = [parts[part].cells if part in parts else empty for part in COORDINATE_PARTS]
    join = partial(_joined, _HEMISPHERES[axis], "hemisphere" in parts)
    table.cells[axis] = list(map(join, table.cells[axis], *others))


def _find_parts(table: Table, axis: str) -> dict[str, Spare]:
    """A part names its axis, as Lat Min does, or else follows it directly, as in Lat, Min, Sec, N/S."""
    parts: dict[str, Spare] = {}
    last = table.columns[axis].place
    candidates = table.candidates()
    for spare in candidates:
        rest, named = _AXES[axis].subn("", spare.words.removeprefix("gps"))
        rest = " ".join(rest.split())
        rest = re.sub(r" ?[0-9]$", "", rest)  # programs number a title that comes twice: Min, Min.1
        adjacent = spare.place == last + 1
        part = next((part for part, title in COORDINATE_PARTS.items() if title.fullmatch(rest)), None)
        if rest == "s" and "minutes" in parts:
            part = "seconds"
        if not named and (part == "hemisphere" or not spare.titled):
            part = "hemisphere" if _gives_sides(spare, axis, adjacent, candidates, table) else None
        elif not named and not (adjacent and _both_have_minutes(table)):
            part = None
        if part and part not in parts and spare.values:
            parts[part], last = spare, spare.place
    # A list may give the place twice, as decimal degrees and as Lat D, Lat M, Lat S.
    if (minutes := parts.get("minutes")) and any(
        spare.is_titled_as(axis) and spare.place == minutes.place - 1 for spare in candidates
    ):
        for part in ("minutes", "seconds"):
            if part in parts:
                table.dismiss(parts.pop(part))
    return parts


def _both_have_minutes(table: Table) -> bool:
    """A Min after only one of the two coordinates is more likely the least of something."""
    titles = table.header.row[1]
    following = (titles[place : place + 1] for place in (table.columns[axis].place + 1 for axis in _AXES))
    return all(
        title and re.search(r"\bm(m|in\w*)?\b", title_words(shown_title(title[0]))) for title in following
    )


def _gives_sides(spare: Spare, axis: str, adjacent: bool, candidates: list[Spare], table: Table) -> bool:
    if not all(_SIDES.get(value.lower(), "?") in _HEMISPHERES[axis] for value in spare.values):
        return False
    if re.match(r"dir", spare.words):  # on its own, a direction may be the antenna's
        twice = sum(other.words.startswith("dir") for other in candidates) > 1
        return adjacent and (twice or "lat_hemisphere" in table.columns)
    return adjacent or spare.titled


def _joined(
    hemispheres: str, needs_side: bool, degrees: Cell, minutes: Cell, seconds: Cell, side: Cell
) -> Cell:
    """The parts as one cell, such as 39 59 59 N."""
    try:
        *numbers, word = map(_part_text, (degrees, minutes, seconds, side))
    except ValueError as error:
        return Broken(str(error))
    if not any(numbers):
        return ""
    if not numbers[0] or (numbers[2] and not numbers[1]):
        return Broken("lacks its degrees or its minutes: fill in each part, with 0 for none")
    text = " ".join(filter(None, numbers))
    if re.search(r" [+-]", text):
        return Broken("may have a sign only before its degrees")
    letter = _SIDES.get(word.lower()) or {"+": hemispheres[0], "-": hemispheres[1]}.get(word, word)
    own = re.search(rf"^[+-]|^[{hemispheres}]|[{hemispheres}]$", text)
    if not letter and (own or not needs_side):
        return text
    if letter not in tuple(hemispheres):
        return Broken(f"needs {' or '.join(hemispheres)} in the column of its hemisphere")
    if own and own[0] not in (letter, "+-"[hemispheres.index(letter)]):
        return Broken("disagrees with the column of its hemisphere: make them agree")
    return text if own else f"{text} {letter}"


def _part_text(cell: Cell) -> str:
    if isinstance(cell, Broken):
        raise ValueError(cell.why)
    if isinstance(cell, Number):
        check_shown_as_number(cell)
        return cell.digits
    return plain_signs(cell)
