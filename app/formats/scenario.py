"""The scenario file: everything that one round decides on."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

import orjson
from pydantic import Field, ValidationInfo, field_validator

from app.engine.model.conflicts import ConflictList
from app.engine.model.groups import MAX_GROUP
from app.engine.model.intervals import clip
from app.engine.model.overtaken import Overtaken
from app.engine.model.problem import NO_NEEDS, Bid, Channel, Lease, Problem, User
from app.errors import Fault, Invalid
from app.formats.areas import AS_RECORDED, write_area
from app.formats.documents import load_json, validate, validate_each
from app.formats.fields import Input, Name, Radius, Site, Text, Time, Timezone
from app.formats.groups import group_faults
from app.formats.inputs import (
    BidInput,
    ChannelInput,
    IntervalInput,
    LocationInput,
    PropagationInput,
    Replay,
    location_of,
    timetable,
)
from app.formats.money import format_money
from app.formats.names import Names, name_key
from app.formats.times import MAX_TIME, format_intervals, format_time
from app.propagation.radius import Propagation, radius_m

_BIDS_AT_ONCE = 1000


class MarketInput(Input):
    interference_radius_m: Radius | None = None
    propagation: PropagationInput | None = None
    conflicts: list[tuple[Site, Site]] | None = Field(default=None, fail_fast=True)
    sites: list[Site] | None = Field(default=None, fail_fast=True)  # which may name those in no pair
    # Taken so that the body of POST /v1/markets can be pasted in. They play no part in a decision.
    name: Name | None = None
    currency: Text | None = None
    timezone: Timezone | None = None

    @field_validator("sites")
    @classmethod
    def _go_with_a_list(cls, sites: list[str] | None, info: ValidationInfo) -> list[str] | None:
        if sites is not None and info.data.get("conflicts", ()) is None:
            raise ValueError("needs `conflicts` beside it, which may be an empty list")
        return sites


class _Bid(BidInput):
    radius_m: Radius | None = None


class _Lease(Input):
    channel: Name | None = None
    channels: list[Name] | None = Field(default=None, min_length=1)
    slots: list[IntervalInput]
    location: LocationInput | None = None
    radius_m: Radius | None = None
    site: Site | None = None
    ref: Text | None = None


class _Late(Input):
    """What was leased while a round decided."""

    leases: list[_Lease]
    conflicts: list[tuple[Site, Site]] | None = Field(default=None, fail_fast=True)


class _Scenario(Input):
    market: MarketInput = Field(default_factory=MarketInput)
    channels: list[ChannelInput]
    bids: list[Any]
    leases: list[_Lease] = Field(default_factory=list)
    late: _Late | None = None
    not_before: Time | None = None
    round: Replay = Field(default_factory=Replay)


def read_scenario(data: bytes) -> tuple[Problem, Replay]:
    document = load_json(data)
    scenario = validate(_Scenario, document, AS_RECORDED if _is_of_a_round(document) else None)
    market = scenario.market
    propagation = market.propagation.to_propagation() if market.propagation else None
    channels = check_channels(given.to_channel() for given in scenario.channels)
    if faults := [
        Fault(f"channels[{index}].{fault.field}", fault.message, index)
        for index, given in enumerate(scenario.channels)
        for fault in frequency_faults(propagation, given)
    ]:
        raise Invalid.of(*faults)
    if scenario.not_before is not None:
        channels = tuple(
            channel._replace(availability=clip(channel.availability, scenario.not_before, MAX_TIME))
            for channel in channels
        )
    names = Names(channel.name for channel in channels)
    problem = Problem(
        channels,
        _read_bids(scenario.bids, names, propagation, _is_of_a_round(document)),
        _read_leases("leases", scenario.leases, channels, names),
        market.interference_radius_m,
        scenario.not_before,
        None if market.conflicts is None else conflict_list(market.conflicts, market.sites or ()),
    )
    return problem if scenario.late is None else _overtaken(problem, scenario.late, names), scenario.round


def _overtaken(problem: Problem, late: _Late, names: Names) -> Overtaken:
    if late.conflicts and problem.conflicts is None:
        raise Invalid.of(Fault("late.conflicts", "needs `market.conflicts`, to which it adds"))
    pairs = tuple((name_key(one), name_key(other)) for one, other in late.conflicts or ())
    return Overtaken.of(problem, _read_leases("late.leases", late.leases, problem.channels, names), pairs)


def _is_of_a_round(document: Any) -> bool:
    """A round writes each of these members, where a person leaves out those that are not needed."""
    members = {"market", "round", "not_before", "channels", "bids", "leases"}
    return isinstance(document, dict) and document.keys() >= members


def check_channels(given: Iterable[Channel]) -> tuple[Channel, ...]:
    """Refuse what no market can hold: a repeated name, or frequencies that overlap.

    Two spellings of one name pass, because a market may have stored both, and its rounds must replay.
    """
    channels = tuple(given)
    faults, names = [], set()
    for index, channel in enumerate(channels):
        if channel.name in names:
            faults.append(Fault(f"channels[{index}].name", "is already the name of a channel", index))
        names.add(channel.name)
    below = None
    for index, channel in sorted(enumerate(channels), key=lambda pair: pair[1].low_hz):
        if below and channel.low_hz < below.high_hz:
            faults.append(Fault(f"channels[{index}].low_hz", f"overlaps channel {below.name!r}", index))
        if below is None or channel.high_hz > below.high_hz:
            below = channel
    if faults:
        raise Invalid.of(*faults)
    return channels


def frequency_faults(propagation: Propagation | None, channel: ChannelInput) -> Iterator[Fault]:
    """A signal carries further at a lower frequency, so there the market's radii would be too small."""
    if propagation and channel.low_hz < propagation.frequency_hz:
        yield Fault("low_hz", f"is below {propagation.frequency_hz:,} Hz, for which the radii are worked out")


def conflict_list(pairs: Iterable[tuple[str, str]], sites: Iterable[str]) -> ConflictList:
    """Each site goes by its `name_key`, as a bid's does."""
    key = cache(name_key)
    return ConflictList(((key(one), key(other)) for one, other in pairs), map(key, sites))


def own_radius(propagation: Propagation | None, bid: BidInput) -> int | None:
    return (
        radius_m(propagation, *bid.transmitter.to_transmitter()) if propagation and bid.transmitter else None
    )


def _read_bids(
    items: list[Any], names: Names, propagation: Propagation | None, of_a_round: bool
) -> tuple[Bid, ...]:
    bids, inputs = [], list(validate_each(_Bid, items, "bids"))
    faults = list(group_faults(inputs, MAX_GROUP))
    # A bid keeps its transmitter when its market gives up its propagation, so a round may hold such a bid.
    if not propagation and not of_a_round:
        cause = "needs `market.propagation` to give it a radius, or else the bid's own `radius_m`"
        faults += (
            Fault("transmitter", cause, index)
            for index, given in enumerate(inputs)
            if given.transmitter and given.radius_m is None
        )
    if faults:
        raise Invalid.of(*(f._replace(field=f"bids[{f.item}].{f.field}") for f in faults))
    for index, given in enumerate(inputs):
        if given.channels:
            given.channels = names.respell(given.channels)
        bids.append(given.to_bid(f"#{index}", given.radius_m or own_radius(propagation, given)))
    return tuple(bids)


def _read_leases(
    field: str, given: list[_Lease], channels: tuple[Channel, ...], names: Names
) -> tuple[Lease, ...]:
    """A wide lease becomes one lease for each of its channels."""
    numbers = {channel.name: number for number, channel in enumerate(channels)}
    leases: list[Lease] = []
    faults = []
    for index, lease in enumerate(given):
        single = names.respell([lease.channel] if lease.channel else [])
        block = names.respell(lease.channels) if lease.channels else single
        if lease.channels and not numbers.keys() >= set(block):
            faults.append(Fault(f"{field}[{index}].channels", "must each name one of the channels", index))
        elif not block or block[0] not in numbers:
            faults.append(Fault(f"{field}[{index}].channel", "must name one of the channels", index))
        elif single and single[0] not in block:
            faults.append(Fault(f"{field}[{index}].channel", "must be among the lease's channels", index))
        elif lease.slots:
            slots, site = timetable(lease.slots), lease.site and name_key(lease.site)
            footprint = location_of(lease.location), lease.radius_m, site
            leases += (Lease(numbers[name], slots, *footprint) for name in dict.fromkeys(block))
    if faults:
        raise Invalid.of(*faults)
    return tuple(leases)


def write_scenario(problem: Problem, settings: Replay | None = None) -> bytes:
    """Each radius is written as it was used, and so no propagation is. A replay takes no logarithm."""
    document: dict[str, Any] = {"market": _write_market(problem)}
    if settings is not None:
        document["round"] = settings.model_dump(mode="json", exclude_none=True)
    if problem.not_before is not None:
        document["not_before"] = format_time(problem.not_before)
    document["channels"] = [_write_channel(channel) for channel in problem.channels]
    document["bids"] = _write_bids(problem.bids)
    document["leases"] = _write_leases(problem, problem.leases)
    if isinstance(problem, Overtaken):
        document["late"] = {"leases": _write_leases(problem, problem.late_leases)}
        if problem.late_pairs:
            document["late"]["conflicts"] = problem.late_pairs
    return orjson.dumps(document)


def _write_leases(problem: Problem, leases: tuple[Lease, ...]) -> list[dict[str, Any]]:
    return [
        {"channel": problem.channels[lease.channel].name, "slots": format_intervals(lease.slots)}
        | _write_footprint(lease)
        for lease in leases
    ]


def _write_market(problem: Problem) -> dict[str, Any]:
    written: dict[str, Any] = {"interference_radius_m": problem.radius_m}
    if (listed := problem.conflicts) is not None:
        written["conflicts"] = listed.pairs()
        if alone := [site for site in listed.sites if not len(listed.rivals_of(site))]:
            written["sites"] = alone
    return written


def _write_channel(channel: Channel) -> dict[str, Any]:
    written = {
        "name": channel.name,
        "low_hz": channel.low_hz,
        "high_hz": channel.high_hz,
        "reserve_per_hour": format_money(channel.reserve_per_hour),
        "availability": format_intervals(channel.availability),
    } | ({} if channel.area is None else {"area": write_area(channel.area)})
    return written if channel.max_eirp_dbm is None else written | {"max_eirp_dbm": channel.max_eirp_dbm}


def _write_bids(bids: tuple[Bid, ...]) -> orjson.Fragment:
    """A few at a time, since a million of them as dicts would take several times the memory of the file."""
    batches = (bids[at : at + _BIDS_AT_ONCE] for at in range(0, len(bids), _BIDS_AT_ONCE))
    written = (orjson.dumps(list(map(_write_bid, batch)))[1:-1] for batch in batches)
    return orjson.Fragment(b"[%b]" % b",".join(written))


def _write_bid(bid: Bid) -> dict[str, Any]:
    written = {
        "ref": bid.ref,
        "kind": bid.kind,
        "value": format_money(bid.value),
        "start": format_time(bid.start),
        "end": format_time(bid.end),
        "duration_s": bid.duration,
        **_write_footprint(bid),
    }
    if bid.transmitter is not None:
        written["transmitter"] = bid.transmitter._asdict()
    if bid.needs != NO_NEEDS:
        tuning_hz, min_bandwidth_hz, channels, contiguous_hz = bid.needs
        tuning_range = {"low_hz": tuning_hz[0], "high_hz": tuning_hz[1]} if tuning_hz else None
        needs = {"tuning_range": tuning_range, "min_bandwidth_hz": min_bandwidth_hz, "channels": channels}
        needs["contiguous_hz"] = contiguous_hz
        written |= {name: need for name, need in needs.items() if need is not None}
    if bid.all_of is not None:
        written["all_of"] = bid.all_of
    if bid.one_of is not None:
        written["one_of"] = bid.one_of
    return written


def _write_footprint(user: User) -> dict[str, Any]:
    """What decides who its rivals are."""
    written: dict[str, Any] = {}
    if user.location:
        written["location"] = {"lat": user.location.lat, "lon": user.location.lon}
    if user.radius_m is not None:
        written["radius_m"] = user.radius_m
    if user.site is not None:
        written["site"] = user.site
    return written
