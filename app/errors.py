"""Refusals, in the broker's own terms. The API and the command line decide how to present them."""

from collections.abc import Sequence
from typing import NamedTuple


class Fault(NamedTuple):
    """One thing wrong with the input, and where it is."""

    field: str
    message: str
    item: int | None = None  # position in a batch, from 0
    row: int | None = None  # row of a sheet, as the spreadsheet numbers it

    def __str__(self) -> str:
        place = [f"row {self.row}"] if self.row is not None else []
        place += [self.field] if self.field else []
        return f"{', '.join(place)}: {self.message}" if place else self.message


class BrokerError(Exception):
    """`code` is stable, for programs. `detail` names the cause and the cure, for people."""

    def __init__(self, code: str, detail: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(code, detail, faults)
        self.code = code
        self.detail = detail
        self.faults = tuple(faults)

    def __str__(self) -> str:
        return self.detail


class Invalid(BrokerError):
    """The input is wrong in itself."""

    @classmethod
    def of(cls, *faults: Fault, code: str = "invalid_input") -> "Invalid":
        more = f" (and {len(faults) - 1:,} more)" if len(faults) > 1 else ""
        return cls(code, f"{faults[0]}{more}", faults)


class TooLarge(BrokerError):
    """The input has more bytes than a limit allows."""


class TooMany(BrokerError):
    """The caller is over a limit that time will lift."""


class Unauthenticated(BrokerError):
    """There is no valid key."""


class Forbidden(BrokerError):
    """The caller's role may not do this."""


class NotFound(BrokerError):
    """No such thing, or not the caller's to see."""


class Conflict(BrokerError):
    """The input is sound, but the present state does not allow it."""


class Unavailable(BrokerError):
    """Something the broker depends on cannot be started or reached."""
