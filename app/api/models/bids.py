from typing import Annotated, Any

from pydantic import Field, model_validator

from app.api.models.common import MarketPageQuery, Page, Patch, Reply, example, not_given
from app.db.records import Document
from app.engine.model.problem import Kind
from app.engine.model.result import Reason
from app.formats.documents import each
from app.formats.fields import Hertz, Input, Money, MoneyOut, Name, Seconds, Site, Text, Time, TimeOut, Width
from app.formats.inputs import BidInput, BidTermsInput, LocationInput, TransmitterInput, TuningRange
from app.services.advice.adviser import WarningCode
from app.services.bids import BidStatus, Filter

_DAY = {"start": "2040-03-05T08:00:00Z", "end": "2040-03-05T18:00:00Z"}


class NewBid(BidInput):
    model_config = example(
        {
            "ref": "site-survey",
            "kind": "fixed",
            "value": "40",
            "start": "2040-03-05T09:00:00Z",
            "end": "2040-03-05T10:00:00Z",
            "location": {"lat": 47.3769, "lon": 8.5417},
        }
    )


class NewBids(Input):
    model_config = example(
        {
            "bids": [
                {"ref": "broadcast", "kind": "window", "value": "45", **_DAY, "duration_s": 10_800},
                {"ref": "backup", "kind": "sliced", "value": "30", **_DAY, "duration_s": 10_800},
            ]
        }
    )

    bids: Annotated[list[BidInput], each(BidInput, "bids")]
    """Up to 100,000 bids, submitted in this order."""


class BidPatch(Patch, BidTermsInput):
    model_config = example({"value": "55"})

    ref: Text | None = not_given()
    """Your own label."""
    kind: Kind = not_given()
    """`fixed`, `window` or `sliced`."""
    value: Money = not_given()
    """The most you will pay for the whole request."""
    start: Time = not_given()
    """Start of the window, RFC 3339 with an offset."""
    end: Time = not_given()
    """End of the window, RFC 3339 with an offset."""
    duration_s: Seconds | None = not_given()
    """Time wanted, in seconds."""
    location: LocationInput | None = not_given()
    """Where you will transmit. Null removes it."""
    transmitter: TransmitterInput | None = not_given()
    """Replaces the whole transmitter, and so the radius. Null removes it."""
    site: Site | None = not_given()
    """Your site in the market's conflict list. Null removes it."""
    tuning_range: TuningRange | None = not_given()
    """Only channels wholly inside this range. Null removes it."""
    min_bandwidth_hz: Hertz | None = not_given()
    """Only channels at least this wide, in hertz. Null removes it."""
    channels: Annotated[list[Name], Field(min_length=1, max_length=1000)] | None = not_given()
    """Only these channels, by name. Null removes the list."""
    contiguous_hz: Width | None = not_given()
    """At least this much in one piece, in hertz. Null makes it a bid for one channel."""
    keep_open: Annotated[bool, Field(strict=True)] = not_given()
    """After losing, stay open for later rounds until the window has passed. Set for its whole group."""

    @model_validator(mode="before")
    @classmethod
    def _keeps_its_groups(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.keys() & {"all_of", "one_of"}:
            raise ValueError(
                "cannot change all_of or one_of: withdraw the bids, and place them again in one batch"
            )
        return given

    def changes(self) -> Document:
        """As the bidder wrote them, since the amended bid is checked as a new one would be."""
        return self.model_dump(mode="json", include=self.model_fields_set)


class Bid(Reply):
    id: str
    """The bid's id."""
    market: str
    """Its market's name."""
    account_id: str
    """The bidder."""
    ref: str | None
    """The bidder's own label."""
    kind: Kind
    """`fixed`, `window` or `sliced`."""
    value: MoneyOut
    """The most that the bidder will pay, in the market's currency."""
    start: TimeOut
    """Start of the window."""
    end: TimeOut
    """End of the window."""
    duration_s: int
    """Time wanted, in seconds."""
    location: LocationInput | None
    """Where it will transmit."""
    transmitter: TransmitterInput | None = None
    """Its power and height."""
    radius_m: int | None = None
    """Its own radius in metres, from `transmitter` and the market's `propagation`. Null: the market's."""
    site: str | None = None
    """Its site in the market's conflict list."""
    tuning_range: TuningRange | None
    """The frequencies that its radio can reach."""
    min_bandwidth_hz: int | None
    """The narrowest channel that it takes, in hertz."""
    channels: list[str] | None
    """The only channels that it takes, by name."""
    contiguous_hz: int | None
    """How much it needs in one piece, in hertz."""
    all_of: str | None
    """The label of its package."""
    one_of: str | None
    """The label that it shares with its alternatives."""
    package_id: str | None
    """The same for all bids of its package, and for no others. Null if no other bid shares its `all_of`."""
    alternatives_id: str | None
    """The same for it and all its alternatives. Null if no other bid shares its `one_of`."""
    keep_open: bool
    """Whether it stays open after losing."""
    status: BidStatus
    """Only an `open` bid can change."""
    reason: Reason | None = None
    """Why it lost. A bid that stays open shows why it lost its last round."""
    round_id: str | None = None
    """The last round that decided on it."""
    lease_id: str | None = None
    """The lease that it won."""
    submitted_at: TimeOut
    """When it was placed or last amended. Ties go to the earlier bid."""


class BidWarning(Reply):
    code: WarningCode
    """What is wrong. More codes may be added."""
    message: str
    """The cause and the cure, for people."""
    reason: Reason | None
    """What would stop the bid in a round that ran now. Null for `begins_before_next_round`."""
    next_round_at: TimeOut | None
    """For `begins_before_next_round`, the market's next scheduled round, if it has a schedule."""
    reserve: MoneyOut | None
    """For `below_reserve`, the least value that could meet a reserve."""


class PlacedBid(Bid):
    warnings: list[BidWarning] = Field(default_factory=list)
    """Why it may not win. It is stored all the same."""


class BidChecked(Reply):
    warnings: list[BidWarning]
    """Why it may not win. Having none is no promise, since other bids are sealed."""


class BidPage(Page):
    items: list[Bid]
    """The bids."""


class BidQuery(MarketPageQuery):
    status: BidStatus | None = None
    """Only bids in this state."""
    kind: Kind | None = None
    """Only bids of this kind."""
    ref: Text | None = None
    """Only bids with this label."""
    round_id: Text | None = None
    """Only bids that this round was the last to decide on."""
    account_id: Text | None = None
    """Only this account's bids. For operators: others see just their own."""

    @property
    def wanted(self) -> Filter:
        return Filter(self.market, self.status, self.kind, self.ref, self.round_id, self.account_id)


class BidsCreated(Reply):
    created: int
    """How many bids were stored."""
    ids: list[str]
    """Their ids, in the order given."""


class BatchWarning(BidWarning):
    item: int
    """Which bid, by its position in the request, from 0."""
    row: int | None
    """Its row, from 1, if it came from a sheet."""


class BatchPlaced(BidsCreated):
    checked: int = 0
    """How many bids, from the first, were checked for warnings: at most 1,000."""
    warnings: list[BatchWarning] = Field(default_factory=list)
    """At most 100. Leased time is not looked at."""
