"""The IANA name of a time zone, from the ways in which programs write one.

The rules of every zone come from the `tzdata` package alone: see `app/__init__.py`.
"""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

# Thunderbird and Evolution put their own prefix before the name, as in /mozilla.org/20050126_1/Europe/Berlin.
_VENDOR = re.compile(r"^/[\w-]+(?:\.[\w-]+)+/(?:tzfile/|[a-z_]*[0-9][0-9_]*/)?", re.ASCII)
# What Windows and Outlook show in their lists, such as "(UTC+01:00) Amsterdam, Berlin, Bern, Rome".
_LABEL = re.compile(r"\(?(?:utc|gmt) ?(?:([+-])([01]?[0-9])[:.]([0-5][0-9]))?\) ?(.+)")
# Windows labels that name no city of the IANA database, by their first part.
_REGIONS = {
    "Abu Dhabi": "Asia/Dubai",
    "Alaska": "America/Anchorage",
    "Aleutian Islands": "America/Adak",
    "Arizona": "America/Phoenix",
    "Astana": "Asia/Almaty",
    "Atlantic Time (Canada)": "America/Halifax",
    "Baja California": "America/Tijuana",
    "Beijing": "Asia/Shanghai",
    "Bougainville Island": "Pacific/Bougainville",
    "Brasilia": "America/Sao_Paulo",
    "Cabo Verde Is.": "Atlantic/Cape_Verde",
    "Central America": "America/Guatemala",
    "Central Time (US & Canada)": "America/Chicago",
    "Chatham Islands": "Pacific/Chatham",
    "Chetumal": "America/Cancun",
    "Chokurdakh": "Asia/Srednekolymsk",
    "City of Buenos Aires": "America/Argentina/Buenos_Aires",
    "Easter Island": "Pacific/Easter",
    "Eastern Time (US & Canada)": "America/New_York",
    "Ekaterinburg": "Asia/Yekaterinburg",
    "Greenland": "America/Nuuk",
    "Haiti": "America/Port-au-Prince",
    "Hawaii": "Pacific/Honolulu",
    "Indiana (East)": "America/Indiana/Indianapolis",
    "International Date Line West": "Etc/GMT+12",
    "Izhevsk": "Europe/Samara",
    "Kiritimati Island": "Pacific/Kiritimati",
    "Lord Howe Island": "Australia/Lord_Howe",
    "Marquesas Islands": "Pacific/Marquesas",
    "Mountain Time (US & Canada)": "America/Denver",
    "Newfoundland": "America/St_Johns",
    "Norfolk Island": "Pacific/Norfolk",
    "Nuku'alofa": "Pacific/Tongatapu",
    "Pacific Time (US & Canada)": "America/Los_Angeles",
    "Port Louis": "Indian/Mauritius",
    "Saint Pierre and Miquelon": "America/Miquelon",
    "Salvador": "America/Bahia",
    "Samoa": "Pacific/Apia",
    "Saskatchewan": "America/Regina",
    "Solomon Is.": "Pacific/Guadalcanal",
    "Sri Jayawardenepura": "Asia/Colombo",
    "Turks and Caicos": "America/Grand_Turk",
    "West Central Africa": "Africa/Lagos",
    "Yangon (Rangoon)": "Asia/Yangon",
    "Yukon": "America/Whitehorse",
}
# Names that the IANA database has dropped. A market may have been given one on a host that still had it.
_RETIRED = {
    "US/Pacific-New": "America/Los_Angeles",
    "Canada/East-Saskatchewan": "America/Regina",
    "SystemV/AST4": "Etc/GMT+4",
    "SystemV/AST4ADT": "America/Halifax",
    "SystemV/EST5": "Etc/GMT+5",
    "SystemV/EST5EDT": "America/New_York",
    "SystemV/CST6": "Etc/GMT+6",
    "SystemV/CST6CDT": "America/Chicago",
    "SystemV/MST7": "Etc/GMT+7",
    "SystemV/MST7MDT": "America/Denver",
    "SystemV/PST8": "Etc/GMT+8",
    "SystemV/PST8PDT": "America/Los_Angeles",
    "SystemV/YST9": "Etc/GMT+9",
    "SystemV/YST9YDT": "America/Anchorage",
    "SystemV/HST10": "Etc/GMT+10",
    **{f"{region}/Riyadh{year}": "Asia/Riyadh" for region in ("Asia", "Mideast") for year in (87, 88, 89)},
}
# A year beyond every scheduled change of rules, in which each zone shows the ones that it will keep.
_SETTLED_YEAR = 2100


@lru_cache(maxsize=1024)
def find_zone(text: str) -> str | None:
    """The zone's IANA name, or None. A name that is already one is returned as it is."""
    text = " ".join(text.replace("\u2212", "-").lower().split())
    if name := _iana_names().get(_VENDOR.sub("", text).removeprefix("posix/").replace(" ", "_")):
        return name
    if label := _LABEL.fullmatch(text):
        sign, hours, minutes, places = label.groups("0")
        offset = timedelta(hours=int(hours), minutes=int(minutes))
        return _labelled(-offset if sign == "-" else offset, places)
    return _windows_names().get(_key(text))


def load_zone(name: str) -> ZoneInfo:
    """The rules of a zone whose name was checked when it was stored, perhaps on another host."""
    return ZoneInfo(find_zone(name) or name)


def _labelled(standard_offset: timedelta, places: str) -> str | None:
    """The zone of the places in a label. Its offset is that of winter, so it only tells namesakes apart."""
    named = [zone for place in places.split(",") for zone in _places().get(_key(place), ())]
    zones = [zone for zone in named if min(_offsets(zone)) == standard_offset]
    if len({_offsets(zone) for zone in zones}) != 1:
        return None
    return next((zone for zone in zones if zone in _windows_names().values()), zones[0])


@cache
def _offsets(name: str) -> tuple[timedelta, ...]:
    """The zone's offsets from UTC, week by week through a year."""
    first = datetime(_SETTLED_YEAR, 1, 1, 12, tzinfo=ZoneInfo(name))
    return tuple((first + timedelta(weeks=week)).utcoffset() or timedelta() for week in range(52))


@cache
def _iana_names() -> dict[str, str]:
    names = _RETIRED | {name: name for name in available_timezones()}
    return {written.lower(): name for written, name in names.items()}


@cache
def _windows_names() -> dict[str, str]:
    """The Unicode CLDR's zone for each Windows id, and the other names that Microsoft's programs write."""
    # Imported here because icalendar is slow to load, and most runs never meet a Windows name.
    from icalendar.timezone.windows_to_olson import WINDOWS_TO_OLSON

    regions = {name: zone for name, zone in _REGIONS.items() if "Time (" in name}
    universal = dict.fromkeys(("Coordinated Universal Time", "tzone://Microsoft/Utc"), "UTC")
    return {_key(name): zone for name, zone in (WINDOWS_TO_OLSON | regions | universal).items()}


@cache
def _places() -> dict[str, list[str]]:
    """The zones that a part of a label may stand for."""
    places: dict[str, list[str]] = {}
    for place, zone in _named_places():
        places.setdefault(_key(place), []).append(zone)
    return places | {_key(place): [zone] for place, zone in _REGIONS.items()}


def _named_places() -> Iterable[tuple[str, str]]:
    for zone in sorted(set(_iana_names().values())):
        if zone.startswith("Etc/GMT") and (hours := zone[7:]).lstrip("+-").isdigit() and int(hours):
            yield f"Coordinated Universal Time{-int(hours):+03d}", zone  # these names have the opposite sign
        elif "/" in zone and not zone.startswith("Etc/"):
            yield zone.rpartition("/")[2], zone
    yield "Coordinated Universal Time", "UTC"


def _key(name: str) -> str:
    """A name without its case, accents and punctuation, or the word "time", which a column's title loses."""
    plain = unicodedata.normalize("NFKD", name.lower())
    return re.sub(r"\btime\b|[+-](?![0-9])|[^\w+-]|_", "", plain)
