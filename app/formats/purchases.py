"""A purchase as its buyer writes it: a bid that may leave its start to the broker's clock."""

from typing import Any

from pydantic import Field, ValidationInfo, field_validator

from app.engine.model.problem import Kind
from app.formats.fields import Money, Seconds, Time
from app.formats.inputs import BidInput


class PurchaseInput(BidInput):
    value: Money
    """The most you will pay, in the market's currency. You pay the posted price, whatever this is."""
    start: Time | None = None  # type: ignore[assignment]
    """Start of the window, RFC 3339 with an offset. Left out: now."""
    end: Time | None = Field(default=None, validate_default=True)  # type: ignore[assignment]
    """End of the window, RFC 3339 with an offset. A `fixed` purchase may give `duration_s` in its place."""
    duration_s: Seconds | None = Field(default=None, validate_default=True)
    """Time wanted, in seconds. May be left out of a `fixed` purchase that has an `end`."""
    all_of: None = None
    """Not for a purchase, which stands alone."""
    one_of: None = None
    """Not for a purchase, which stands alone."""
    keep_open: bool = Field(default=False, strict=True)
    """Not for a purchase, which is decided at once."""

    @field_validator("all_of", "one_of", "keep_open", mode="before")
    @classmethod
    def _is_for_rounds(cls, given: Any) -> Any:
        if given is not None and given is not False:
            raise ValueError("is for bids that wait for a round: leave it out, or use POST /v1/bids")
        return given

    @field_validator("end")
    @classmethod
    def _check_end(cls, end: int | None, info: ValidationInfo) -> int | None:  # type: ignore[override]
        kind, start = info.data.get("kind", Kind.FIXED), info.data.get("start")
        if end is None and kind is not Kind.FIXED:
            raise ValueError(f"is required for a {kind} purchase: say by when you need the time")
        if end is not None and start is not None and end <= start:
            raise ValueError("must be at least one second after start")
        return end

    @field_validator("duration_s")
    @classmethod
    def _fits_window(cls, duration_s: int | None, info: ValidationInfo) -> int | None:
        if not info.data.keys() >= {"kind", "start", "end"}:
            return duration_s
        kind, start, end = info.data["kind"], info.data["start"], info.data["end"]
        if start is not None and end is not None:
            return super()._fits_window(duration_s, info)
        if duration_s is None and (end is None or kind is not Kind.FIXED):
            raise ValueError("is required here: give the seconds wanted")
        if duration_s is not None and end is not None and kind is Kind.FIXED:
            raise ValueError("cannot go with `end` in a fixed purchase that starts now: give one of the two")
        return duration_s

    def as_of(self, now: int) -> BidInput:
        """The bid that this is at a moment. Its window may have passed, or be too short by then."""
        start = self.start
        if start is None:
            start = now if self.end is None else min(now, self.end - 1)
        end = start + (self.duration_s or 0) if self.end is None else self.end
        return self.model_copy(update={"start": start, "end": end})
