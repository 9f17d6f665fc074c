from typing import Literal

from pydantic import Field

from app.api.models.common import CursorQuery, Page, QueryTime, Reply, Span
from app.engine.model.result import Reason
from app.formats.fields import Input, MoneyOut, Name, Text, TimeOut
from app.formats.inputs import DEFAULT_MARKET
from app.services.rounds.records import RoundStatus


class ChannelFiguresQuery(CursorQuery):
    market: Name = DEFAULT_MARKET
    """The market's name."""
    start: QueryTime = Field(examples=["2040-03-01T00:00:00Z"])
    """Start of the period, RFC 3339 with an offset."""
    end: QueryTime = Field(examples=["2040-04-01T00:00:00Z"])
    """End of the period, at most 366 days later."""
    channel_id: Text | None = None
    """Only this channel."""


class ChannelFigures(Reply):
    channel_id: str
    """The channel's id."""
    channel: str
    """Its name."""
    low_hz: int
    """Lower edge, in hertz."""
    high_hz: int
    """Upper edge, in hertz."""
    retired_at: TimeOut | None
    """When it was retired, if it was."""
    offered_s: int
    """Its availability in the period, in seconds."""
    sold_s: int
    """The seconds of the period in which at least one lease holds it."""
    leased_s: int
    """The seconds of all its leases in the period. With spatial reuse this is more than `sold_s`."""
    earnings: MoneyOut
    """Its shares of those leases, less refunds. Each is spread evenly over its lease's time."""
    lost_to_reserve: int | None
    """How many bids lost only to its reserve in `counted`. A day counts if it had five such bids of three
    accounts, and so do a whole week's other days if they had that many together. Null if none counts."""


class ChannelFiguresPage(Page):
    market: str
    """The market's name."""
    currency: str
    """The currency of `earnings`."""
    counted: Span | None
    """The whole days of the period, in UTC, that are over. Null if there is none."""
    items: list[ChannelFigures]
    """The channels, retired ones included."""


class PricesQuery(Input):
    market: Name = DEFAULT_MARKET
    """The market's name."""
    start: QueryTime | None = None
    """Only periods that begin at or after this. Left out: the 35 days before `end`."""
    end: QueryTime | None = None
    """Only periods that end by this, at most 366 days after `start`. Left out: now."""


class PeriodOfPrices(Reply):
    start: TimeOut
    """Midnight in UTC. The prices are those of the rounds that were stored in the period."""
    end: TimeOut
    """A day later, or a week. A week has the prices of only those of its days that had too few."""
    lower_quartile: MoneyOut
    """The price of one MHz for one hour that about a quarter of the leases were under."""
    median: MoneyOut
    """The same for half of them."""
    upper_quartile: MoneyOut
    """The same for three quarters."""


class Prices(Reply):
    market: str
    """The market's name."""
    currency: str
    """The currency of the prices."""
    periods: list[PeriodOfPrices]
    """In the order of their ends. One is left out until it is over, and if it has too few prices beside
    your own."""


class ObstaclesQuery(Input):
    limit: int = Field(default=100, ge=1, le=1000)
    """The most leases to return."""


class Obstacle(Reply):
    bid_id: str
    """The bid that it stands in the way of: the one asked about, or another of its package."""
    lease_id: str
    """The lease's id."""
    account_id: str
    """Who holds it."""
    ref: str | None
    """Its holder's own label."""
    round_id: str | None
    """The round that granted it. Null for a purchase."""
    granted: Literal["earlier", "same_round"]
    """Whether the round that the bid lost granted it, or found it there."""
    channels: list[str]
    """Those of its channels that the bid could have taken, by name, in rising frequency."""
    overlap: list[Span]
    """Its first 20 spans of time that the bid could have used."""


class Obstacles(Reply):
    bid_id: str
    """The bid's id."""
    reason: Reason
    """Why it lost."""
    round_id: str
    """The round that it lost last."""
    leases: list[Obstacle]
    """Its rivals' leases, in time order, and then those of the rest of its package."""
    complete: bool
    """False if there may be more than these."""


class Worker(Reply):
    id: int
    """Its number. A worker that starts again has a new one."""
    alive: bool
    """False if it has been silent for so long that it is taken for dead."""
    silent_s: float
    """The seconds since its last heartbeat."""
    round_ids: list[str]
    """The rounds in its hands."""


class ListedRound(Reply):
    id: str
    """The round's id."""
    market: str
    """Its market's name."""
    status: RoundStatus
    """Its state."""
    dry_run: bool
    """Whether it grants nothing."""
    attempts: int
    """How often a worker has begun it."""
    error: str | None
    """Why it failed, or why its last attempt did."""
    created_at: TimeOut
    """When it was asked for."""
    started_at: TimeOut | None
    """When its latest attempt began."""
    finished_at: TimeOut | None
    """When it failed."""


class Queue(Reply):
    queued: int
    """How many rounds are waiting for a worker."""
    running: int
    """How many have begun."""
    waited_s: int
    """How long the oldest queued round has waited, in seconds."""
    rounds: list[ListedRound]
    """The first 100: those that are running, and then the queued ones in their order."""


class BrokerFigures(Reply):
    workers: list[Worker]
    """The first 100 workers. With none alive, no round runs."""
    queue: Queue
    """The rounds that have not ended."""
    failed_rounds: list[ListedRound]
    """The latest 20, newest first. `GET /v1/rounds?status=failed` has them all."""
