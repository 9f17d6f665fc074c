"""The scenario file: everything that one round decides on."""

from collections.abc import Iterable
from typing import Any

import orjson
from pydantic import Field

from app.engine.model.groups import MAX_GROUP
from app.engine.model.intervals import clip
from app.engine.model.problem import NO_NEEDS, Bid, Channel, Lease, Location, Problem
from app.errors import Fault, Invalid
from app.formats.areas import AS_RECORDED, write_area
from app.formats.documents import load_json, validate, validate_each
from app.formats.fields import Input, Name, Radius, Text, Time, Timezone
from app.formats.groups import group_faults
from app.formats.inputs import (
    BidInput,
    ChannelInput,
    IntervalInput,
    LocationInput,
    Replay,
    location_of,
    timetable,
)
from app.formats.money import format_money
from app.formats.names import Names
from app.formats.times import MAX_TIME, format_intervals, format_time


class MarketInput(Input):
    interference_radius_m: Radius | None = None
    # Taken so that the body of POST /v1/markets can be pasted in. They play no part in a decision.
    name: Name | None = None
    currency: Text | None = None
    timezone: Timezone | None = None


class _Lease(Input):
    channel: Name | None = None
    channels: list[Name] | None = Field(default=None, min_length=1)
    slots: list[IntervalInput]
    location: LocationInput | None = None
    ref: Text | None = None


class _Scenario(Input):
    market: MarketInput = Field(default_factory=MarketInput)
    channels: list[ChannelInput]
    bids: list[Any]
    leases: list[_Lease] = Field(default_factory=list)
    not_before: Time | None = None
    round: Replay = Field(default_factory=Replay)


def read_scenario(data: bytes) -> tuple[Problem, Replay]:
    document = load_json(data)
    scenario = validate(_Scenario, document, AS_RECORDED if _is_of_a_round(document) else None)
    channels = check_channels(given.to_channel() for given in scenario.channels)
    if scenario.not_before is not None:
        channels = tuple(
            channel._replace(availability=clip(channel.availability, scenario.not_before, MAX_TIME))
            for channel in channels
        )
    names = Names(channel.name for channel in channels)
    problem = Problem(
        channels,
        _read_bids(scenario.bids, names),
        _read_leases(scenario.leases, channels, names),
        scenario.market.interference_radius_m,
        scenario.not_before,
    )
    return problem, scenario.round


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


def _read_bids(items: list[Any], names: Names) -> tuple[Bid, ...]:
    bids, inputs = [], list(validate_each(BidInput, items, "bids"))
    if faults := [
        Fault(f"bids[{fault.item}].{fault.field}", fault.message, fault.item)
        for fault in group_faults(inputs, MAX_GROUP)
    ]:
        raise Invalid.of(*faults)
    for index, given in enumerate(inputs):
        if given.channels:
            given.channels = names.respell(given.channels)
        bids.append(given.to_bid(unnamed=f"#{index}"))
    return tuple(bids)


def _read_leases(given: list[_Lease], channels: tuple[Channel, ...], names: Names) -> tuple[Lease, ...]:
    """A wide lease becomes one lease for each of its channels."""
    numbers = {channel.name: number for number, channel in enumerate(channels)}
    leases: list[Lease] = []
    faults = []
    for index, lease in enumerate(given):
        single = names.respell([lease.channel] if lease.channel else [])
        block = names.respell(lease.channels) if lease.channels else single
        if lease.channels and not numbers.keys() >= set(block):
            faults.append(Fault(f"leases[{index}].channels", "must each name one of the channels", index))
        elif not block or block[0] not in numbers:
            faults.append(Fault(f"leases[{index}].channel", "must name one of the channels", index))
        elif single and single[0] not in block:
            faults.append(Fault(f"leases[{index}].channel", "must be among the lease's channels", index))
        elif lease.slots:
            slots, location = timetable(lease.slots), location_of(lease.location)
            leases += (Lease(numbers[name], slots, location) for name in dict.fromkeys(block))
    if faults:
        raise Invalid.of(*faults)
    return tuple(leases)


def write_scenario(problem: Problem, settings: Replay | None = None) -> bytes:
    document: dict[str, Any] = {"market": {"interference_radius_m": problem.radius_m}}
    if settings is not None:
        document["round"] = settings.model_dump(mode="json", exclude_none=True)
    if problem.not_before is not None:
        document["not_before"] = format_time(problem.not_before)
    document["channels"] = [_write_channel(channel) for channel in problem.channels]
    document["bids"] = [orjson.Fragment(orjson.dumps(_write_bid(bid))) for bid in problem.bids]
    document["leases"] = [
        {"channel": problem.channels[lease.channel].name, "slots": format_intervals(lease.slots)}
        | _write_location(lease.location)
        for lease in problem.leases
    ]
    return orjson.dumps(document)


def _write_channel(channel: Channel) -> dict[str, Any]:
    return {
        "name": channel.name,
        "low_hz": channel.low_hz,
        "high_hz": channel.high_hz,
        "reserve_per_hour": format_money(channel.reserve_per_hour),
        "availability": format_intervals(channel.availability),
    } | ({} if channel.area is None else {"area": write_area(channel.area)})


def _write_bid(bid: Bid) -> dict[str, Any]:
    written = {
        "ref": bid.ref,
        "kind": bid.kind,
        "value": format_money(bid.value),
        "start": format_time(bid.start),
        "end": format_time(bid.end),
        "duration_s": bid.duration,
        **_write_location(bid.location),
    }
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


def _write_location(location: Location | None) -> dict[str, Any]:
    return {"location": {"lat": location.lat, "lon": location.lon}} if location else {}
