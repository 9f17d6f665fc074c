from pydantic import Field

from app.api.models.channels import Blackout, BlackoutEffects, Channel, NewChannel, Offer, TermsPatch
from app.api.models.common import Reply, example
from app.db.records import Document
from app.formats.fields import Hertz, Name
from app.formats.inputs import DEFAULT_MARKET, TuningRange
from app.formats.recurrence import Recurrence
from app.services.bands import Range

_EDGES = {"low_hz": 3_700_000_000, "high_hz": 3_800_000_000}
_EVENING = [{"start": "2040-03-06T18:00:00Z", "end": "2040-03-06T23:00:00Z"}]


class NewBand(NewChannel):
    model_config = example(
        {
            "name": "n78",
            **_EDGES,
            "channel_width_hz": 10_000_000,
            "reserve_per_hour": "1",
            "availability": _EVENING,
        }
    )

    name: Name
    """The channels are named `NAME-1`, `NAME-2` and so on, from the lowest up."""
    channel_width_hz: Hertz = Field(gt=0)
    """Each channel's width, in hertz. It must divide the band's."""
    recurrence: Recurrence | None = None
    """A repeating span, beside or instead of `availability`. It is expanded now, up to its horizon."""


class _InMarket(TuningRange):
    market: Name = DEFAULT_MARKET
    """The market's name."""

    @property
    def band(self) -> Range:
        return Range(self.market, self.low_hz, self.high_hz)


class BandOffer(Offer, _InMarket):
    model_config = example({**_EDGES, "intervals": _EVENING})


class BandBlackout(Blackout, _InMarket):
    model_config = example({**_EDGES, "intervals": _EVENING, "reclaim": False})


class BandPatch(TermsPatch, _InMarket):
    """The range says which channels change. Of the other fields, only those that are given change."""

    model_config = example({**_EDGES, "reserve_per_hour": "1.50"})

    def changes(self) -> Document:
        return {name: value for name, value in super().changes().items() if name not in Range._fields}


class Band(Reply):
    channels: list[Channel]
    """Your channels in the range, in rising frequency."""


class BandBlackoutReport(BlackoutEffects):
    channel_ids: list[str]
    """The channels that lost the time, in rising frequency."""
