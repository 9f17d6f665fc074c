"""Leases as iCalendar (RFC 5545): an event a slot."""

import io
import re
from collections.abc import Iterable
from decimal import Decimal

from icalendar import vText
from icalendar.parser import Contentline

from app.formats.lease_export.rows import Lease
from app.formats.money import format_money
from app.formats.times import format_time

# What some calendar programs take for the end of a line, and what the format does not allow.
_BREAKS = re.compile(r"\r\n|[\x00-\x08\x0a-\x1f\x7f\x85\u2028\u2029]")
_MAX_LINE_BYTES = 75


def write_calendar(leases: Iterable[Lease], now: int) -> bytes:
    """Written line by line: a tree of icalendar's components would hold a kilobyte for each property."""
    output = io.BytesIO()
    output.write(b"BEGIN:VCALENDAR\r\nVERSION:2.0\r\nPRODID:-//Spectrum Broker//Leases//EN\r\n")
    stamp = _time(now)
    for lease in leases:
        described = _describe(lease)
        for start, end in lease["slots"]:
            output.write(b"BEGIN:VEVENT\r\n")
            output.write(_text_line("UID", f"{lease['id']}-{start}@spectrum-broker"))
            output.write(f"DTSTAMP:{stamp}\r\nDTSTART:{_time(start)}\r\nDTEND:{_time(end)}\r\n".encode())
            output.write(described + b"END:VEVENT\r\n")
    output.write(b"END:VCALENDAR\r\n")
    return output.getvalue()


def _describe(lease: Lease) -> bytes:
    band = "-".join(f"{Decimal(lease[edge]).scaleb(-6).normalize():f}" for edge in ("low_hz", "high_hz"))
    price = f"{format_money(lease['price'])} {lease['currency']} for the whole lease"
    if lease["refunded"]:
        price += f", {format_money(lease['refunded'])} refunded"
    summary = f"{lease['ref']} on {lease['channel']}" if lease["ref"] else f"Lease on {lease['channel']}"
    description = f"Lease {lease['id']} in {lease['market']} ({lease['status']})\n{band} MHz\n{price}"
    lines = _text_line("SUMMARY", summary) + _text_line("DESCRIPTION", description)
    if place := lease["location"]:
        lines += f"GEO:{place['lat']:.6f};{place['lon']:.6f}\r\n".encode()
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
