"""The rules that hold for sheets of both kinds: about times, units, and which rows count."""

import re

from app.formats.names import name_key
from app.formats.sheets.conditions.rules import (
    END,
    NO,
    NOTHING,
    START,
    Rule,
    after,
    by_cells,
    like,
    unlike,
)
from app.formats.sheets.periods import holds_zones
from app.formats.sheets.spare import Spare
from app.formats.sheets.table import Table
from app.formats.sheets.values.zones import zone_name

_CLOCK = r"([0-9]{1,2}:[0-9]{2}(:[0-9]{2})?( ?[ap]m)?|[0-9]{1,2} ?[ap]m)"
_HOURS = rf"{_CLOCK} ?([-\u2013]|to) ?{_CLOCK}"
_WEEKDAY = r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?s?"
_EVERY_DAY = rf"{NOTHING}|daily|every ?day|all days|mon?(day)? ?[-\u2013] ?sun?(day)?"
_ROW_EACH = "give each interval a row of its own"
_DELETE_ROWS = "delete the rows that do not count, and then the column"


def _gives_other_zones(table: Table, spare: Spare) -> bool:
    """Whether it contradicts the default zone, where some time was read in that."""
    if table.timezone is None or not holds_zones(spare):
        return False
    abbreviated = all(value.isalpha() and value not in ("UTC", "GMT") for value in spare.values)
    if abbreviated and table.measure_at(spare.place - 1) != "time" and "zon" not in spare.words:
        return False  # AST or EAT may as well be a company
    return any(zone_name(value) != table.timezone for value in spare.values)


def _names_other_market(table: Table, spare: Spare) -> bool:
    return not table.options.other_markets.isdisjoint(map(name_key, spare.values))


_TIMES = [
    Rule("", "gives time zones", "title it timezone", bool, _gives_other_zones),
    Rule(
        rf"^(({START}|{END}|time|gmt|utc) )?offset( (h|hours|min|minutes))?$"
        r"|^(dst|daylight saving\w*|summer time)$",
        "moves the times",
        "give each row's zone in a column timezone, such as Europe/Zurich or +01:00",
        when=lambda table, _: table.timezone,
    ),
    by_cells(
        like(r"[ap]\.?m\.?"),
        "gives the half of the day",
        "write it in the time's own cell, as in 2:30 PM",
        lambda table, spare: after("time")(table, spare) or re.search(r"\bam pm\b|ampm|merid", spare.words),
    ),
    Rule(
        rf"^({START}|{END}) (time )?(h|hh|hr|hour|mm|min|minute)s?$|^(hour|minute)s? ({START}|{END})$",
        "gives a part of a time",
        "write the whole time of day in columns start time and end time",
        when=lambda table, spare: not table.has_clocks or "min" in spare.words,
    ),
    by_cells(
        like(rf"{_CLOCK}|{_HOURS}"),
        "gives times of day",
        f"put them in the columns start and end, and {_ROW_EACH}",
        lambda table, spare: not table.has_clocks and not spare.is_titled_as("duration_s"),
    ),
    Rule(
        r"\b(hours|daily|times of day)\b",
        "gives hours of the day",
        _ROW_EACH,
        like(rf"{_HOURS}.*|[0-9]+-[0-9]+"),
    ),
    Rule(rf"\bdaily ({START}|{END})\b", "gives hours of the day", _ROW_EACH),
    Rule(r"^all day( event)?$|^end inclusive$", "changes where a row ends", "end such a row at 24:00"),
    Rule(
        r"^(week ?)?days( of (the )?week)?$|^(operating|active|valid|available) days$",
        "picks days of the week",
        _ROW_EACH,
        unlike(rf"{_EVERY_DAY}|[0-9]{{1,2}}([.,][0-9]+)?"),  # a small number counts the days
    ),
    Rule(
        r"^((week ?)?day|day of (the )?week|dow)$",
        "picks days of the week",
        _ROW_EACH,
        like(rf"{_WEEKDAY} ?[^\w\s] ?{_WEEKDAY}.*|week(day|end)s?"),
    ),
    Rule(rf"^{_WEEKDAY}$", "picks days of the week", _ROW_EACH, bool),
    Rule(
        r"\b(repeats?|repeating|recur\w*|rrule|cron|every)\b",
        "repeats a row",
        _ROW_EACH,
        unlike(rf"{NOTHING}|once|one.?off|never|does not repeat"),
    ),
    Rule(
        r"^(frequency|schedule)$",
        "repeats a row",
        _ROW_EACH,
        like(r"(dai|night|week|month|year)ly|every .*"),
    ),
    Rule(
        r"\b(blackouts?|outages?|downtime|maintenance (window|start|from)"
        r"|unavailable (from|dates?|times?))\b",
        "takes time away",
        "leave that time out of the rows",
    ),
]

_UNITS = [
    Rule(
        r"^(frequency|freq|bandwidth|duration) (units?|multiplier|scale)$",
        "gives a unit",
        "write the unit in the title or the cells of the numbers",
        when=lambda table, spare: any(
            column.title.field.measure == ("duration" if "duration" in spare.words else "frequency")
            and not column.title.unit
            for column in table.columns.values()
        ),
    ),
    Rule(
        r"^(multiplier|scale( factor)?|exponent)$",
        "scales another column",
        "multiply the numbers out",
        like(r"x? ?(?!1$)[0-9][0-9.,' e]*|k|m|thousands?|millions?"),
        after("money", "rate", "frequency", "duration"),
    ),
]

_ROWS = [
    Rule(
        r"^((bid|channel|row|licen[cs]e|offer) )?(status|state|action|availability)$",
        "says that some rows do not count",
        _DELETE_ROWS,
        like(
            r"cancel\w*|withdraw\w*|deleted?|removed?|void|inactive|disabled|revoked|expired|terminated"
            r"|rejected|suspended|superseded|on hold|occupied|busy|in use|reserved|blocked|protected"
            r"|leased|sold|unavailable|not .*"
        ),
    ),
    Rule(
        r"^(is )?(active|enabled|available|availability|free|idle|included?|valid|approved|submit"
        r"|for lease)$",
        "says that some rows do not count",
        _DELETE_ROWS,
        like(NO),
    ),
    Rule(
        r"^(is )?(cancell?ed|withdrawn|deleted?|void|inactive|disabled|skip|ignore|occupied|busy|in use"
        r"|reserved|blocked|unavailable)$",
        "says that some rows do not count",
        _DELETE_ROWS,
    ),
    Rule(
        r"^market( name)?$",
        "names another market",
        "import each market's rows there",
        bool,
        _names_other_market,
    ),
    Rule(
        r"\b(only|except\w*|exclu(de|des|ded|sions?)|forbidden|prohibited|restrict\w*|constraints?|conditions"
        r"|limitations?|avoid|not allowed)\b",
        "sets a condition",
        "say it in the columns that are read, where they can",
        when=lambda _, spare: not re.search(r"\b(terms|weather|vat|tax)\b", spare.words),
    ),
    Rule(r"\bguard (band|time)|^guard(band)?\b", "keeps a margin", "build the margin into the other columns"),
]

FOR_BOTH = [*_TIMES, *_UNITS, *_ROWS]
