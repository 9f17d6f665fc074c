"""The rules for a sheet of bids."""

from app.formats.crs import foreign_system
from app.formats.sheets.conditions.rules import (
    NO_SUCH_TERM,
    NOTHING,
    PRICE,
    SIXTIETHS,
    Rule,
    after,
    all_like,
    beside,
    continues,
    has_digit,
    like,
    unlike,
    without,
)
from app.formats.sheets.conditions.shared import FOR_BOTH
from app.formats.sheets.spare import Spare
from app.formats.sheets.table import Table

_SIDES = {"lat": "[ns]|north|south", "lon": "[ew]|east|west"}
_PER = r"(.*(/|\bper )) ?(h|hr|hour|min|minute|day|week|month|mhz)\b.*|(hour|dai|week|month)ly"


def _gives_hemispheres(table: Table, spare: Spare) -> bool:
    """A lone S or W may be a sector or a region. It is a hemisphere if the other coordinate has one too."""
    sides = [
        other
        for other in table.candidates()
        for axis, letters in _SIDES.items()
        if axis in table.columns
        and other.place == table.columns[axis].place + 1
        and other.values
        and all_like(letters, other)
    ]
    return spare in sides and (len(sides) == 2 or spare.words in ("dir", "direction"))


def _between_coordinates(table: Table, spare: Spare) -> bool:
    one, other = sorted(table.columns[axis].place for axis in ("lat", "lon"))
    return one < spare.place < other


def _lacks_eirp(table: Table, spare: Spare) -> bool:
    return table.options.has_propagation and "eirp_dbm" not in table.columns


# To pass over these would give a strong transmitter the market's radius, or too small a one of its own.
ABOUT_POWER = [
    Rule(
        r"(.* )?(erp|e r p|effective radiated power)( .*)?",
        "gives ERP, which is 2.15 dB less than EIRP",
        "add 2.15 dB, or multiply watts by 1.64, and title the column EIRP with its unit",
        has_digit,
        _lacks_eirp,
    ),
    Rule(
        r".*eirp.*|((max|maximum|peak|tx|transmit|transmitter|output|rf|conducted|radiated) )*(power|pwr|psd)"
        r"( dbm( 10)? ?mhz| watts)?|dbm|dbw|watts",
        "gives a power",
        "give the most that is radiated in any 10 MHz, antenna gain included, in a column EIRP (dBm)",
        has_digit,
        _lacks_eirp,
    ),
]

# Where an antenna is. These hold for a sheet of sites too.
ABOUT_PLACE = [
    Rule(
        r"(antenna )?height (type|reference|ref|datum)",
        "says that a height is not measured from the ground",
        "give each antenna's height above the ground",
        unlike(r"agl|(above )?ground( level)?"),
        beside("height_m"),
    ),
    Rule(
        r"((site|station|tx|transmitter|antenna|gps) )?(lat|latitude|lon|longitude|coords?|coordinates?)"
        r"|(lat|latitude) (lon|long|longitude)|(utm )?(easting|northing)|utm|mgrs|ngr|(os )?grid ref(erence)?"
        r"|geohash|maidenhead( locator)?|wkt|geom|geometry",
        "gives a place",
        "give WGS 84 degrees in columns lat and lon",
        has_digit,
        without("lat"),
    ),
    Rule(
        r"(point )?x",
        "gives a place",
        "give WGS 84 degrees in columns lat and lon",
        has_digit,
        lambda table, spare: (
            "lat" not in table.columns and any(o.words in ("y", "point y") for o in table.candidates())
        ),
    ),
    Rule(
        r"crs|srs|srid|epsg( code)?|projection"
        r"|(coordinate|reference) system|((geodetic|horizontal|map) )?datum",
        "gives another reference system than WGS 84",
        "convert the coordinates to WGS 84",
        foreign_system,
        lambda table, spare: "lat" in table.columns and not spare.holds_dates,
    ),
    Rule(
        r"hemisphere",
        "gives a part of a coordinate",
        "title the parts lat deg, lat min, lat sec and lat dir, and those of lon alike",
        like(r"s[ew]?|n?w|.*(south|west).*"),
        beside("lat"),
    ),
    Rule(
        r"(lat|latitude|lon|long|lng|longitude) (min|minutes|sec|seconds|dir|direction|hemisphere)",
        "gives a part of a coordinate",
        "title the parts lat deg, lat min, lat sec and lat dir, and those of lon alike",
        when=beside("lat"),
    ),
    Rule(
        ".*",
        "may give a hemisphere",
        "title it lat dir or lon dir",
        like("[sw]|south|west"),
        _gives_hemispheres,
    ),
    Rule(
        ".*",
        "may give the minutes of a coordinate",
        "title it lat min or lon min",
        when=lambda table, spare: (
            continues("lat", "lon")(table, spare)
            and (
                spare.words in ("", "m", "min", "mins", "minutes", "minuten")
                or _between_coordinates(table, spare)
            )
            and all_like(SIXTIETHS, spare)
        ),
    ),
]

FOR_BIDS = [
    *FOR_BOTH,
    Rule(
        rf"({PRICE}) (units?|basis|per|period|type|scale)|per|basis",
        "says what the value is for",
        "give the value of the whole request",
        like(rf"{_PER}|(h|hr|hour|min|minute|day|week|month|mhz|cent)s?|k|thousands?"),
    ),
    Rule(
        r"units?",
        "says what the value is for",
        "give the value of the whole request",
        like(rf"{_PER}|(h|hr|hour|day|cent|thousand|million)s?"),
        after("money"),
    ),
    Rule(r"side|buy sell", "marks offers to sell", "import those as channels", like(r"sell|ask|offer")),
    Rule(
        r"quantity|qty|lots|(number|no|num) (of )?channels|channel count|channels (needed|wanted|required)",
        "asks for several channels",
        "give each a row of its own, or the width of adjacent ones in a column contiguous",
        unlike(rf"{NOTHING}|1"),
    ),
    Rule(
        r"alternative( (id|to))?|(package|bundle) (group|no|number)|xor id",
        "may join bids",
        "give a package's rows one label in a column all of, and alternatives one in a column one of",
        when=lambda _, spare: len(spare.values) < sum(map(bool, spare.cells)),
    ),
    Rule(
        r"(min(imum)? )?contiguous( bandwidth| bw| width| spectrum| block| channels)?",
        "asks for spectrum in one piece",
        "give its width, such as 40 MHz, in a column contiguous",
        when=without("contiguous_hz"),
    ),
    Rule(
        r"exclusive( use)?|max(imum)? (bandwidth|bw|slices|pieces|gap)"
        r"|min(imum)? (duration|slice|slot|block|piece|gap)( length)?",
        "sets a condition",
        NO_SUCH_TERM,
    ),
    Rule(
        r"min|mins|minutes|sec|secs|seconds",
        "may be the rest of the duration",
        "write the whole duration in one column, as in 1:30",
        like(rf"(?!0+$){SIXTIETHS}"),
        continues("duration_s"),
    ),
    Rule(
        r"(excluded?|forbidden|blocked|avoid|not|except|alt|alternate|alternative|second|backup|fallback)"
        r" channels?|channels? ([0-9]|excluded?|except|not allowed|forbidden|blocked|(to )?avoid)",
        "chooses channels",
        "list the channels that will do in one column channels",
    ),
    Rule(
        r"(preferred|requested|required|wanted|desired|rf|radio) channels?|chan"
        r"|channels? (preference|preferred|requested|choice)",
        "chooses channels",
        "list the channels that will do in one column channels",
        when=without("channels"),
    ),
    Rule(
        r"((occupied|necessary|signal|emission|requested|rf) )?(bandwidth|bw)",
        "gives a bandwidth",
        "title it min bandwidth",
        has_digit,
        without("min_bandwidth_hz"),
    ),
    Rule(
        r"((centre|center|carrier|operating|tx|transmit|rf|requested|required|preferred) )?"
        r"(freq|frequency|frequencies|frequenz)( range)?|[kmg]?hz|tuning( range)?"
        r"|(requested|required|allowed|permitted) bands?",
        "gives the bid's frequencies",
        "give the range that the radio can reach in columns tuning low and tuning high",
        like(r".*([0-9]{2}|[0-9][.,][0-9]|hz|hf).*"),
        without("tuning_low_hz", "channels"),
    ),
    Rule(
        r"((interference|protection|exclusion) )?radius"
        r"|(protection|separation|reuse|interference) (distance|range)",
        "gives a distance to keep",
        "the market says who are rivals, and no bid chooses its radius, so delete the column if that will do",
        has_digit,
    ),
    *ABOUT_PLACE,
]
