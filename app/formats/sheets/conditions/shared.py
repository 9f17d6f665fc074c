"""The rules that hold for sheets of both kinds: about times, units, and which rows count."""

import re
from collections.abc import Callable

from app.formats.names import name_key
from app.formats.sheets.conditions.rules import (
    DELETE_ROWS,
    END,
    NO,
    NOTHING,
    START,
    STATUS,
    YES,
    Rule,
    after,
    all_like,
    has_digit,
    like,
    unlike,
)
from app.formats.sheets.periods import holds_zones
from app.formats.sheets.spare import Spare
from app.formats.sheets.table import Table
from app.formats.sheets.titles import Measure
from app.formats.sheets.values.zones import zone_name

_CLOCK = r"([0-9]{1,2}:[0-9]{2}(:[0-9]{2})?( ?[ap]m)?|[0-9]{1,2} ?[ap]m)"
_HOURS = rf"{_CLOCK} ?([-\u2013]|to) ?{_CLOCK}"
_WEEKDAY = r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?s?"
_EVERY_DAY = r"mon?(day)? ?[-\u2013] ?sun?(day)?|1234567"
# Names or ranges of them, initials such as MWF, or a timetable's digits such as 12345.
_SOME_DAYS = (
    rf"(?!({_EVERY_DAY})$)(({_WEEKDAY}|mo|tu|we|th|fr|sa|su)\b.*|week(day|end)s?|[mtwrfsu -]{{2,13}}"
    r"|(?=.{4})1?2?3?4?5?6?7?|[1-7](,[1-7]){2,})"
)
_ROW_EACH = "give each interval a row of its own"


def _gives_other_zones(table: Table, spare: Spare) -> bool:
    """Whether it contradicts the default zone, where some time was read in that."""
    return (
        table.timezone is not None
        and (spare.titled or after("time")(table, spare))
        and holds_zones(spare)
        and any(zone_name(value) != table.timezone for value in spare.values)
    )


def _names_several_markets(table: Table, spare: Spare) -> bool:
    names = set(map(name_key, spare.values))
    return len(names) > 1 and not names.isdisjoint(table.options.other_markets)


def _is_one_of_several_days(table: Table, spare: Spare) -> bool:
    """On its own, Sat may be a satellite and Sun the weather."""
    days = [other for other in table.candidates() if re.fullmatch(_WEEKDAY, other.words)]
    return len(days) > 1 or "day" in spare.words


def _has_no_unit(measure: Measure) -> Callable[[Table, Spare], bool]:
    return lambda table, _: any(
        column.title.field.measure == measure and not column.title.unit for column in table.columns.values()
    )


_TIMES = [
    Rule(
        r"|(local|site|event|venue|booking) (time ?zone|tz)"
        r"|zeitzone|fuseau horaire|zona horaria|fuso orario|tijdzone|tidszon",
        "gives time zones",
        "title it timezone",
        bool,
        _gives_other_zones,
    ),
    Rule(
        rf"(({START}|{END}|time|gmt|utc) )?offset( hours| minutes)?",
        "moves the times",
        "give each row's zone in a column timezone, such as Europe/Zurich or +01:00",
        like(r"(?![+-]?0+$)[+-]?[0-9]{1,3}([.,]5|[.,]75)?"),
        # Away from the times, a plain Offset is more likely a repeater's.
        lambda table, spare: (
            table.timezone
            and not spare.words.endswith("hz")
            and (spare.words != "offset" or after("time")(table, spare))
        ),
    ),
    Rule(
        r"dst|daylight savings?( time)?|summer time",
        "moves the times",
        "give each row's zone in a column timezone, such as Europe/Zurich or +01:00",
        like(YES),
        lambda table, _: table.timezone == "UTC",
    ),
    Rule(
        rf"|(({START}|{END}) )?(am ?pm|meridie[mn])( [0-9])?",
        "gives the half of the day",
        "write it in the time's own cell, as in 2:30 PM",
        like(r"[ap]\.?m\.?"),
    ),
    Rule(
        rf"({START}|{END}) (time )?(h|hh|hr|hour|mm|min|minute)s?|(hour|minute)s? ({START}|{END})",
        "gives a part of a time",
        "write the whole time of day in columns start time and end time",
        when=lambda table, spare: not table.has_clocks or "min" in spare.words,
    ),
    Rule(
        rf"|({START}|{END})( time)?|time ({START}|{END}|of day|window)|times|(time ?)?slot"
        r"|(uhr)?zeit|von|bis|heure|horaire|hora|horario|orario",
        "gives times of day",
        f"put them in the columns start and end, and {_ROW_EACH}",
        like(rf"{_CLOCK}|{_HOURS}"),
        lambda table, _: not table.has_clocks,
    ),
    Rule(
        r"((daily|operating|active|available|valid|transmit|on air) )?hours|hours of (use|operation)"
        r"|daily( window| times)?|times of day",
        "gives hours of the day",
        _ROW_EACH,
        like(rf"{_HOURS}.*|[0-9]+-[0-9]+"),
    ),
    Rule(rf"daily ({START}|{END})( time)?", "gives hours of the day", _ROW_EACH),
    Rule(r"all day( event)?|end inclusive", "changes where a row ends", "end such a row at 24:00", like(YES)),
    Rule(
        r"(week ?)?days( of (the )?week)?|(operating|active|valid|available) days",
        "picks days of the week",
        _ROW_EACH,
        like(_SOME_DAYS),
    ),
    Rule(
        r"(week ?)?day|day of (the )?week|dow",
        "picks days of the week",
        _ROW_EACH,
        like(rf"{_WEEKDAY} ?[^\w\s] ?{_WEEKDAY}.*"),
    ),
    Rule(_WEEKDAY, "picks days of the week", _ROW_EACH, like(f"{YES}|{NO}"), _is_one_of_several_days),
    Rule(
        r"(is )?(repeats?|repeating|recurs|recurring|recurrence)"
        r"( (rule|pattern|type|frequency|interval|every|days|until|count|daily|weekly|monthly))?"
        r"|rrule|cron|every",
        "repeats a row",
        _ROW_EACH,
        unlike(rf"{NOTHING}|once|one.?off|never|does not repeat"),
    ),
    Rule(r"frequency|schedule", "repeats a row", _ROW_EACH, like(r"(dai|night|week|month|year)ly|every .*")),
    Rule(
        rf"(blackout|outage|downtime|unavailable) (dates?|days|times?|periods?|window|{START}|{END})"
        r"|blackouts?|planned (outage|downtime)s?|maintenance (window|start|from)",
        "takes time away",
        "leave that time out of the rows",
    ),
]

_UNITS = [
    Rule(
        r"(frequency|freq|bandwidth|duration) (units?|multiplier|scale)",
        "gives a unit",
        "write the unit in the title or the cells of the numbers",
        when=lambda table, spare: any(
            column.title.field.measure == ("duration" if "duration" in spare.words else "frequency")
            and not column.title.unit
            for column in table.columns.values()
        ),
    ),
    Rule(
        r".*\b(eirp|power) units?",
        "may give the unit of the EIRP",
        "write dBm, dBW, mW, W or kW in the title or the cells of the numbers",
        unlike("dbm"),
        _has_no_unit("power"),
    ),
    Rule(
        r"units?|uom",
        "may give the unit of the EIRP",
        "title it EIRP unit",
        like(r"[mk]?w|watts?|dbw"),
        _has_no_unit("power"),
    ),
    Rule(
        r".*\bheight units?",
        "may give the unit of the heights",
        "write m or ft in the title or the cells of the numbers",
        unlike("m"),
        _has_no_unit("height"),
    ),
    Rule(
        r"units?|uom",
        "may give the unit of the numbers before it",
        "write the unit in the title or the cells of the numbers",
        when=after("power", "height"),
    ),
    Rule(
        r".*",  # nothing but a unit is written kHz, so this may be Unit in any language
        "may give the unit of the frequencies before it",
        "title it unit",
        when=lambda table, spare: (
            after("frequency")(table, spare)
            and table.options.frequency_unit
            and all_like(rf"(?!{table.options.frequency_unit}$)[kmg]?hz", spare)
        ),
    ),
    Rule(
        r"multiplier|scale( factor)?|exponent",
        "scales another column",
        "multiply the numbers out",
        like(r"x? ?(?!1$)[0-9][0-9.,' e]*|k|m|thousands?|millions?"),
        after("money", "rate", "frequency", "duration"),
    ),
]

ABOUT_ROWS = [
    Rule(
        STATUS,
        "says that some rows do not count",
        DELETE_ROWS,
        like(
            r"cancel(l?ed)?|withdrawn?|deleted?|removed?|void|inactive|disabled|revoked|expired|terminated"
            r"|rejected|suspended|superseded|on hold|not (approved|active|valid)"
        ),
    ),
    Rule(
        r"(is )?(active|enabled|included?|valid|approved|submit)",
        "says that some rows do not count",
        DELETE_ROWS,
        like(NO),
    ),
    Rule(
        r"(is )?(cancell?ed|withdrawn|deleted?|void|inactive|disabled|skip|ignore)",
        "says that some rows do not count",
        DELETE_ROWS,
    ),
    Rule(
        r"market( name)?",
        "names several markets",
        "import each market's rows there",
        bool,
        _names_several_markets,
    ),
    Rule(
        r"((usage|use|licen[cs]e|special|operating|technical|geographic|time) )?"
        r"(restrictions?|constraints?|limitations?|exclusions?)"
        r"|(usage|licen[cs]e|technical) conditions|conditions of use|restricted to|avoid|not allowed"
        r"|(except|excluding|exclude|excluded|exception)( (on|dates?|days|times?|hours|areas?))?"
        r"|(indoor|outdoor|day|daytime|night|weekday|weekend)s?( use)? only",
        "sets a condition",
        "say it in the columns that are read, where they can",
    ),
    Rule(r"guard( ?bands?| time)?", "keeps a margin", "build the margin into the other columns", has_digit),
]

FOR_BOTH = [*_TIMES, *_UNITS, *ABOUT_ROWS]
