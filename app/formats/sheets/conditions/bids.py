"""The rules for a sheet of bids."""

import re

from app.formats.sheets.conditions.rules import (
    NO_SUCH_TERM,
    NOTHING,
    PRICE,
    SIXTIETHS,
    Rule,
    after,
    beside,
    by_cells,
    continues,
    has_digit,
    like,
    says_something,
    unlike,
    without,
)
from app.formats.sheets.conditions.shared import FOR_BOTH
from app.formats.sheets.spare import Spare
from app.formats.sheets.table import Table

_FREQUENCY = r"\b(freqs?|frequen(cy|cies|z)|[kmg]?hz|tuning)\b|\b(bands?|spectrum)( name| number| id)?$"
_NOT_TUNING = r"(width|\bbw\b|spacing|step|raster|rate|deviation)"
_BEYOND_WGS84 = unlike(
    r".*(wgs[ -]?(19)?84|crs ?84|nad[ -]?(19)?83|etrs[ -]?(19)?89|gda ?(94|2020)|itrf).*"
    r"|(epsg:? ?)?(4326|4258|4269)"
)


def _between_coordinates(table: Table, spare: Spare) -> bool:
    one, other = sorted(table.columns[axis].place for axis in ("lat", "lon"))
    return one < spare.place < other


FOR_BIDS = [
    *FOR_BOTH,
    Rule(
        rf"^(({PRICE}) (units?|basis|per|period|type|scale)|per|basis)$",
        "says what the value is for",
        "give the value of the whole request",
        like(
            r"(.*(/|\bper\b).*)|(hour|dai|week|month)ly"
            r"|(h|hr|hour|min|minute|day|week|month|mhz|cent)s?|k|thousands?"
        ),
    ),
    Rule(
        r"^units?$",
        "says what the value is for",
        "give the value of the whole request",
        like(r".*(/|\bper )(h|hr|hour|min|day|mhz).*|hourly|(h|hr|hour|day|cent|thousand|million)s?"),
        after("money"),
    ),
    Rule(r"^(side|buy sell)$", "marks offers to sell", "import those as channels", like(r"sell|ask|offer")),
    Rule(
        r"^(quantity|qty|lots|(number|no|num) (of )?channels|channel count"
        r"|channels (needed|wanted|required))$",
        "asks for several channels",
        "a bid is for one channel, so give each a row of its own",
        unlike(rf"{NOTHING}|1"),
    ),
    Rule(
        r"^(all of|one of|package|bundle|xor|alternative|either or)( (id|group|to))?$",
        "joins bids together",
        "each bid wins or loses alone, so delete the column if the rows hold without it",
        when=lambda _, spare: len(spare.values) < sum(map(bool, spare.cells)),
    ),
    Rule(
        r"\bcontiguous\b|^(exclusive( use)?|all or no\w+)$"
        r"|\bmax(imum)? (bandwidth|bw|width|slices|pieces|gap)\b"
        r"|\bmin(imum)? (duration|length|slice|slot|block|piece|gap)\b",
        "sets a condition",
        NO_SUCH_TERM,
    ),
    Rule(
        r"^(min|mins|minutes|sec|secs|seconds)$",
        "may be the rest of the duration",
        "write the whole duration in one column, as in 1:30",
        like(rf"(?!0+$){SIXTIETHS}"),
        continues("duration_s"),
    ),
    Rule(
        r"\b(channels?|chan|ch)\b(?! (width|bandwidth|spacing|owner|holder|type|status))",
        "chooses channels",
        "list the channels that will do in one column channels",
        when=lambda table, spare: (
            not re.search(r"\b(sales|marketing|booking|contact|slack)\b", spare.words)
            and ("channels" not in table.columns or re.search(r"[0-9]|alt|second|backup|not", spare.words))
        ),
    ),
    Rule(
        r"\b(bandwidth|bw)\b|^(channel )?width [kmg]?hz$",
        "gives a bandwidth",
        "title it min bandwidth",
        has_digit,
        without("min_bandwidth_hz"),
    ),
    Rule(
        rf"^(?!.*{_NOT_TUNING}).*({_FREQUENCY})",
        "gives the bid's frequencies",
        "give the range that the radio can reach in columns tuning low and tuning high",
        when=without("tuning_low_hz", "channels"),
    ),
    by_cells(
        like(r"[0-9][-\u20130-9.,' ]*[kmg]hz"),
        "gives frequencies",
        "title it tuning low, tuning high or min bandwidth",
        lambda table, spare: (
            without("tuning_low_hz", "channels")(table, spare) and not re.search(_NOT_TUNING, spare.words)
        ),
    ),
    Rule(
        r"\bradius\b|\b(protection|separation|reuse|interference) (distance|range)\b",
        "gives a distance to keep",
        "interference is judged by the market's one radius, so delete the column if that will do",
        has_digit,
    ),
    Rule(
        r"\b(lat|latitude|lon|longitude|coords?|coordinates?|easting|northing|utm|mgrs|ngr|grid ref\w*"
        r"|geohash|maidenhead|locator|wkt|geom\w*)\b|^(point )?[xy]$",
        "gives a place",
        "give WGS 84 degrees in columns lat and lon",
        has_digit,
        without("lat"),
    ),
    Rule(
        r"\b(crs|srs|srid|epsg|projection|coordinate system|datum)\b",
        "gives another reference system than WGS 84",
        "convert the coordinates to WGS 84",
        lambda text: (
            says_something(text) and _BEYOND_WGS84(text) and re.match(r"[A-Za-z]{2}|[0-9]{4,5}$", text)
        ),
        lambda table, spare: "lat" in table.columns and not spare.holds_dates,
    ),
    Rule(
        r"hemisphere|^(lat|latitude|lon|long|lng|longitude) (min|minutes|sec|seconds|dir|direction)\b",
        "gives a part of a coordinate",
        "title the parts lat deg, lat min, lat sec and lat dir, and those of lon alike",
        when=beside("lat"),
    ),
    by_cells(
        like(r"[nsew]|north|south|east|west"),
        "may give a hemisphere",
        "title it lat dir or lon dir",
        lambda table, spare: (
            table.measure_at(spare.place - 1) == "degrees" and any(v[0] in "sSwW" for v in spare.values)
        ),
    ),
    by_cells(
        like(SIXTIETHS),
        "may give the minutes of a coordinate",
        "title it lat min or lon min",
        lambda table, spare: (
            continues("lat", "lon")(table, spare)
            and (re.fullmatch(r"|m|min\w*", spare.words) or _between_coordinates(table, spare))
        ),
    ),
]
