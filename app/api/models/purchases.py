from typing import Literal

from pydantic import StrictBool

from app.api.models.common import Reply, Span, example
from app.formats.fields import Input, Money, MoneyOut, Seconds
from app.formats.purchases import PurchaseInput


class NewPurchase(PurchaseInput):
    model_config = example({"ref": "encore", "kind": "fixed", "value": "40", "duration_s": 3600})

    dry_run: StrictBool = False
    """Only say what this would get and cost. Nothing is bought, and nothing is kept for you."""


class Extension(Input):
    model_config = example({"duration_s": 3600, "value": "40"})

    duration_s: Seconds
    """Time to add after the lease's last slot, in seconds."""
    value: Money
    """The most you will pay for the added time. You pay the posted price, whatever this is."""
    dry_run: StrictBool = False
    """Only say what this would cost. Nothing is bought, and nothing is kept for you."""


class Quote(Reply):
    """What a purchase or an extension would get and cost at this moment."""

    dry_run: Literal[True] = True
    """Always true: nothing was bought."""
    market: str
    """The market's name."""
    channel_id: str
    """The id of the lowest channel."""
    channel: str
    """The name of the lowest channel."""
    channel_ids: list[str]
    """The ids of `channels`."""
    channels: list[str]
    """The channels' names, in rising frequency."""
    low_hz: int
    """The lower edge of the lowest channel, in hertz."""
    high_hz: int
    """The upper edge of the highest channel, in hertz."""
    slots: list[Span]
    """The time that would be bought. Of an extension, only the added time."""
    price: MoneyOut
    """What that time would cost."""
    currency: str
    """The currency of the price."""
