from pydantic import Field, model_validator

from app.api.models.common import MarketPageQuery, Page, Reply, example
from app.db.records import Document
from app.engine.model.options import Allocator, Pricing
from app.engine.model.result import Reason
from app.engine.model.stages import Stage
from app.formats.fields import MoneyOut, Name, TimeOut
from app.formats.inputs import DEFAULT_MARKET, RoundSettings
from app.services.rounds.records import RoundStatus, ShownRound


class NewRound(RoundSettings):
    model_config = example({"market": DEFAULT_MARKET, "allocator": "pvg", "dry_run": False})

    market: Name = DEFAULT_MARKET
    """The market's name."""
    dry_run: bool = Field(default=False, strict=True)
    """Decide and keep the result, but grant no lease and leave every bid open."""


class Slot(Reply):
    start: str = Field(json_schema_extra={"format": "date-time"})
    """First second."""
    end: str = Field(json_schema_extra={"format": "date-time"})
    """The second after the last."""


class Award(Reply):
    ref: str
    """The bid's label, or its id if it has none."""
    channel: str
    """The name of its lowest channel."""
    channels: list[str] = Field(default_factory=list)
    """Its channels' names, in rising frequency. The result files of version 0.1.0 lack it."""
    price: str
    """What the winner pays, in the market's currency."""
    slots: list[Slot]
    """When it may transmit, in time order."""


class RoundAward(Award):
    bid_id: str
    """The winning bid."""
    lease_id: str | None = None
    """Its lease. Null in a dry run."""


class Round(Reply):
    id: str
    """The round's id."""
    market: str
    """Its market's name."""
    status: RoundStatus
    """A `failed` round has reopened its bids."""
    stage: Stage | None = None
    """What it is doing. Null unless it is `running`. One that has to decide again returns to `loading`."""
    error: str | None
    """Why it failed."""
    allocator: Allocator
    """Who decided."""
    beta: float
    """The pre-emption factor."""
    pricing: Pricing
    """The pricing rule."""
    time_limit_s: float | None
    """The time limit asked for, in seconds."""
    seed: int | None
    """The seed asked for. Null is 0."""
    certify: bool
    """Whether an upper bound was asked for."""
    dry_run: bool
    """Whether it left leases and bids untouched."""
    bids: int | None
    """How many bids it took. Null until it runs."""
    winners: int | None
    """How many won. This and the figures below are null until it completes."""
    welfare: MoneyOut | None
    """The sum of the winners' values."""
    revenue: MoneyOut | None
    """The sum of their prices."""
    upper_bound: MoneyOut | None
    """No allocation has more welfare than this. Null if none was computed."""
    optimal: bool
    """True only with a proof that no allocation is better."""
    displaced: int = 0
    """How many awards were moved or dropped because their time was leased while the round decided."""
    utilisation: float | None
    """Time awarded over time available. Spatial reuse can take it above 1."""
    allocate_s: float | None
    """The allocator's time, in seconds."""
    elapsed_s: float | None
    """The whole round's time, from loading to storing, in seconds."""
    awards: list[RoundAward]
    """The first 100 awards. `/result` has all."""
    requested_by: str | None
    """The account that asked for it. Null for a scheduled round."""
    created_at: TimeOut
    """When it was asked for."""
    started_at: TimeOut | None
    """When a worker last took it up."""
    finished_at: TimeOut | None
    """When it completed or failed."""

    @model_validator(mode="before")
    @classmethod
    def _with_settings(cls, row: ShownRound) -> Document:
        # The awards of version 0.1.0 were stored with `channel` alone.
        awards = [{"channels": [award["channel"]]} | award for award in row.awards]
        return row.settings | row._asdict() | {"awards": awards}


class RoundPage(Page):
    items: list[Round]
    """The rounds."""


class RoundQuery(MarketPageQuery):
    status: RoundStatus | None = None
    """Only rounds in this state."""
    dry_run: bool | None = None
    """Only dry runs, or only real rounds."""


class Loser(Reply):
    ref: str
    """The bid's label, or its id if it has none."""
    reason: Reason
    """Why it lost."""


class ResultFile(Reply):
    """What `spectrum-broker allocate --json` prints."""

    allocator: Allocator
    """Who decided."""
    welfare: str
    """The sum of the winners' values."""
    revenue: str
    """The sum of their prices."""
    upper_bound: str | None
    """No allocation has more welfare than this."""
    optimal: bool
    """True only with a proof that no allocation is better."""
    utilisation: float
    """Time awarded over time available."""
    allocate_s: float
    """The allocator's time, in seconds."""
    awards: list[Award]
    """Every winner, in order of submission."""
    losers: list[Loser]
    """Every loser, in order of submission."""
