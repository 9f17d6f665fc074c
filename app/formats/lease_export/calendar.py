"""Leases as iCalendar (RFC 5545): an event a slot, which later exports update or cancel."""

import io
import re
from collections.abc import Iterable
from decimal import Decimal

from icalendar import vText
from icalendar.parser import Contentline

from app.formats.lease_export.appointments import appointments
from app.formats.lease_export.rows import DepartedLease, Lease
from app.formats.money import format_money
from app.formats.times import format_time

# What some calendar programs take for the end of a line, and what the format does not allow.
_BREAKS = re.compile(r"\r\n|[\x00-\x08\x0a-\x1f\x7f\x85\u2028\u2029]")
_MAX_LINE_BYTES = 75

_HEAD = b"BEGIN:VCALENDAR\r\nVERSION:2.0\r\nPRODID:-//Spectrum Broker//Leases//EN\r\n"
# A calendar must hold at least one component. This one shows nothing.
_UTC_ZONE = (
    b"BEGIN:VTIMEZONE\r\nTZID:UTC\r\nBEGIN:STANDARD\r\nDTSTART:19700101T000000\r\n"
    b"TZOFFSETFROM:+0000\r\nTZOFFSETTO:+0000\r\nEND:STANDARD\r\nEND:VTIMEZONE\r\n"
)
_ENDINGS = {
    "cancelled": ("Cancelled", "no longer has this time"),
    "replaced": ("Replaced", "has another entry for this time"),
}


def write_calendar(leases: Iterable[Lease | DepartedLease], now: int) -> bytes:
    """Written line by line: a tree of icalendar's components would hold a kilobyte for each property."""
    output = io.BytesIO()
    output.write(_HEAD)
    stamp = _time(now)
    for lease in leases:
        described = _describe(lease) if isinstance(lease, Lease) and lease.slots else b""
        for number, (start, end), state in appointments(lease.earlier, lease.slots):
            output.write(b"BEGIN:VEVENT\r\n")
            output.write(_text_line("UID", f"{lease.id}-{number}@spectrum-broker"))
            output.write(f"SEQUENCE:{len(lease.earlier)}\r\n".encode())
            output.write(f"DTSTAMP:{stamp}\r\nDTSTART:{_time(start)}\r\nDTEND:{_time(end)}\r\n".encode())
            output.write(described if state == "live" else _describe_ending(lease, *_ENDINGS[state]))
            output.write(b"END:VEVENT\r\n")
    if output.tell() == len(_HEAD):
        output.write(_UTC_ZONE)
    output.write(b"END:VCALENDAR\r\n")
    return output.getvalue()


def _summary(lease: Lease | DepartedLease) -> str:
    return f"{lease.ref or 'Lease'} on {' + '.join(lease.channels)}"


def _describe_ending(lease: Lease | DepartedLease, word: str, why: str) -> bytes:
    """The summary says it too, for the programs that show a cancelled event like any other."""
    return (
        b"STATUS:CANCELLED\r\nTRANSP:TRANSPARENT\r\n"
        + _text_line("SUMMARY", f"{word}: {_summary(lease)}")
        + _text_line("DESCRIPTION", f"Lease {lease.id} {why}.")
    )


def _describe(lease: Lease) -> bytes:
    band = "-".join(f"{Decimal(edge).scaleb(-6).normalize():f}" for edge in (lease.low_hz, lease.high_hz))
    description = f"Lease {lease.id} in {lease.market} ({lease.status})\n{band} MHz"
    if lease.price is not None:
        description += f"\n{format_money(lease.price)} {lease.currency} for the whole lease"
    if lease.refunded:
        description += f", {format_money(lease.refunded)} refunded"
    if radio := lease.transmitter:
        description += f"\nAt most {radio.eirp_dbm:g} dBm EIRP, {radio.height_m:g} m above the ground"
        description += ", indoors" * radio.indoor
    if lease.radius_m is not None:
        description += f"\nRadius {lease.radius_m} m"
    if lease.site is not None:
        description += f"\nSite {lease.site}"
    if lease.account_name is not None:
        description += f"\nAccount {lease.account_name}"
    lines = b"STATUS:CONFIRMED\r\n" + _text_line("SUMMARY", _summary(lease))
    lines += _text_line("DESCRIPTION", description)
    if place := lease.location:
        lines += f"GEO:{place.lat:.6f};{place.lon:.6f}\r\n".encode()
    return lines


def _text_line(name: str, text: str) -> bytes:
    # Escaped piece by piece, because icalendar takes a backslash before N for a line break.
    pieces = _BREAKS.sub("\n", text).split("\\")
    line = f"{name}:".encode() + b"\\\\".join(vText(piece).to_ical() for piece in pieces)
    if len(line) > _MAX_LINE_BYTES:
        line = Contentline(line.decode()).to_ical()  # type: ignore[no-untyped-call]
    return line + b"\r\n"


def _time(seconds: int) -> str:
    return format_time(seconds).replace("-", "").replace(":", "")
