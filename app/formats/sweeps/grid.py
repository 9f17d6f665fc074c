"""How frequency is cut into channels, and the day into slots."""

import re
from dataclasses import dataclass
from decimal import Decimal
from zoneinfo import ZoneInfo

from app.errors import Invalid
from app.formats.sweeps.clock import DAY
from app.formats.sweeps.rows import MAX_HZ

MIN_CHANNEL_HZ = 1000
SLOT_LENGTHS = [seconds for seconds in range(1, DAY + 1) if DAY % seconds == 0]

_FREQUENCY = re.compile(r"(\d{1,13}(?:\.\d{1,9})?(?:e\d)?) *([kmg]?)(?:hz)?", re.ASCII)
_UNITS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}


@dataclass(frozen=True)
class Grid:
    """Channel 0 starts at `low_hz`. Slot 0 starts at midnight on the zone's wall clock."""

    zone: ZoneInfo
    channel_hz: int = 200_000
    slot_s: int = 75
    low_hz: int = 0
    high_hz: int = MAX_HZ

    def __post_init__(self) -> None:
        if self.channel_hz < MIN_CHANNEL_HZ:
            raise Invalid("invalid_input", "--channel-width must be at least 1k. Give a unit, as in 200k.")
        if self.slot_s not in SLOT_LENGTHS:
            raise Invalid("invalid_input", "--slot must divide a day evenly, as 60, 75, 300 and 900 do.")
        if self.channels < 1:
            raise Invalid("invalid_input", "--high must be at least one channel above --low, as in 108M.")

    @property
    def slots(self) -> int:
        return DAY // self.slot_s

    @property
    def channels(self) -> int:
        return (self.high_hz - self.low_hz) // self.channel_hz

    def edge_hz(self, channel: int) -> int:
        return self.low_hz + channel * self.channel_hz


def parse_frequency(text: str) -> int:
    match = _FREQUENCY.fullmatch(text.strip().lower())
    hertz = Decimal(match[1]) * _UNITS[match[2]] if match else None
    if hertz is None or hertz > MAX_HZ or hertz % 1:
        raise ValueError("must be a whole number of hertz up to 1000G, such as 200k, 88.1M or 2.4GHz")
    return int(hertz)


def megahertz(hertz: int) -> str:
    return f"{hertz // 10**6}.{hertz % 10**6:06d}".rstrip("0").rstrip(".")
