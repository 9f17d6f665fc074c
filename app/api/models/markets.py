from typing import Annotated

from fastapi import Path
from pydantic import AfterValidator, Field, StrictBool

from app.api.models.common import Page, Patch, Reply, example, not_given
from app.api.models.conflicts import ConflictListSize
from app.formats.cron import check_cron
from app.formats.fields import Input, Name, Radius, Text, TimeOut, Timezone
from app.formats.inputs import PropagationInput, RoundSettings


def _addressable(name: str) -> str:
    if "/" in name or name in (".", ".."):
        raise ValueError("is part of a URL, so it must not hold a slash or be just dots")
    return name


MarketName = Annotated[Name, Path(description="The market's name.", examples=["default"])]
Horizon = Annotated[int, Field(ge=0, le=100 * 366 * 86_400, strict=True)]
Currency = Annotated[str, Field(pattern="^[A-Za-z]{3}$"), AfterValidator(str.upper)]


class Schedule(RoundSettings):
    """When a market runs its rounds by itself, and with what settings."""

    cron: Annotated[Text, AfterValidator(check_cron)]
    """Minute, hour, day, month and weekday, in the market's time zone: `0 9 * * mon-fri`."""


class NewMarket(Input):
    model_config = example(
        {"name": "zurich", "interference_radius_m": 500, "currency": "CHF", "timezone": "Europe/Zurich"}
    )

    name: Annotated[Name, AfterValidator(_addressable)]
    """Unique, and fixed from then on."""
    interference_radius_m: Radius | None = None
    """In metres. Bids at least twice this far apart may share a channel. Null: nobody shares."""
    propagation: PropagationInput | None = None
    """Gives each bid that states its `transmitter` a radius of its own, in place of the market's."""
    currency: Currency = "USD"
    """A three-letter code. It only labels amounts."""
    timezone: Timezone = "UTC"
    """An IANA zone, for the schedule and for times in sheets that have no offset."""
    schedule: Schedule | None = None
    """Null: rounds run only when an operator asks."""
    instant_horizon_s: Horizon = 86_400
    """How far ahead a lease that is bought at a posted price may end, in seconds. Rounds keep the rest."""
    publish_prices: StrictBool = False
    """Whether bidders are shown the quartiles of past prices."""


class MarketPatch(Patch):
    model_config = example({"timezone": "UTC"})

    interference_radius_m: Radius | None = not_given()
    """In metres. Null ends spatial reuse for bids with no radius of their own."""
    propagation: PropagationInput | None = not_given()
    """Replaces all of it, and gives open bids and live leases new radii. Null takes their radii away."""
    currency: Currency = not_given()
    """A three-letter code."""
    timezone: Timezone = not_given()
    """An IANA zone."""
    schedule: Schedule | None = not_given()
    """Replaces the whole schedule. Null ends it."""
    instant_horizon_s: Horizon = not_given()
    """How far ahead a lease that is bought at a posted price may end, in seconds. Rounds keep the rest."""
    publish_prices: StrictBool = not_given()
    """Whether bidders are shown the quartiles of past prices."""


class Market(Reply):
    name: str
    """The market's name."""
    interference_radius_m: float | None
    """In metres. Bids at least twice this far apart may share a channel. Null: nobody shares."""
    propagation: PropagationInput | None = None
    """What gives a bid with a `transmitter` a radius of its own, in place of the market's."""
    conflict_list: ConflictListSize | None = None
    """The size of its conflict list. If it has one, that alone says who are rivals."""
    currency: str
    """The currency of every amount in the market."""
    timezone: str
    """Its IANA time zone."""
    schedule: Schedule | None
    """Its schedule, if it has one."""
    next_round_at: TimeOut | None
    """When the next scheduled round takes the open bids."""
    instant_horizon_s: int = 86_400
    """How far ahead a lease that is bought at a posted price may end, in seconds. Rounds keep the rest."""
    publish_prices: bool = False
    """Whether bidders are shown the quartiles of past prices."""


class MarketPage(Page):
    items: list[Market]
    """The markets, by name."""
