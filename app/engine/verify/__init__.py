"""An independent check of a result.

It takes only the types from the rest of the engine, and measures distance by another formula, so that one
mistake cannot both make a bad allocation and pass it.
"""

from bisect import bisect_right
from itertools import chain, pairwise
from math import inf
from operator import attrgetter

from shapely import Point, prepare

from app.engine.model.problem import Bid, Channel, Kind, Problem
from app.engine.model.result import Award, Result
from app.engine.verify.apart import are_surely_apart
from app.engine.verify.on_air import OnAir, Use, on_air_for


class InvalidResult(Exception):
    """A result breaks a rule. The message names bids by position and never holds a value."""


def verify(problem: Problem, result: Result) -> None:
    winners = [award.bid for award in result.awards]
    if sorted([*winners, *result.losers]) != list(range(len(problem.bids))):
        raise InvalidResult("not every bid wins or loses exactly once")
    if len(result.prices) != len(winners):
        raise InvalidResult("not every winner has one price")
    prepare([channel.area for channel in problem.channels])  # or each test would walk the whole outline
    for award, price in zip(result.awards, result.prices, strict=True):
        if not award.channels or min(award.channels) < 0 or max(award.channels) >= len(problem.channels):
            raise InvalidResult(f"bid {award.bid} is on a channel that does not exist")
        bid, block = problem.bids[award.bid], [problem.channels[number] for number in award.channels]
        fault = _block_fault(bid, block) or _price_fault(bid, block, price)
        for channel in block:
            fault = fault or _time_fault(bid, channel, award) or _terms_fault(bid, channel)
        if fault:
            raise InvalidResult(f"bid {award.bid} {fault}")
        if problem.not_before is not None and award.slots[0][0] < problem.not_before:
            raise InvalidResult(f"bid {award.bid} has time in the past")
    _check_groups(problem, result)
    _check_totals(problem, result)
    on_air = on_air_for(problem, chain(problem.leases, (problem.bids[j] for j in winners)))
    for uses in filter(None, _uses_by_channel(problem, result.awards)):
        if not are_surely_apart(problem, uses):
            _check_interference(uses, on_air(), on_air())


def _block_fault(bid: Bid, block: list[Channel]) -> str | None:
    wanted_hz = bid.needs.contiguous_hz
    if wanted_hz is None:
        return "has several channels, though it is not wide" if len(block) > 1 else None
    if any(lower.high_hz != upper.low_hz for lower, upper in pairwise(block)):
        return "has channels whose edges do not touch"
    widths_hz = [channel.high_hz - channel.low_hz for channel in block]
    if sum(widths_hz) < wanted_hz:
        return "is on too narrow a block"
    if sum(widths_hz) - min(widths_hz[0], widths_hz[-1]) >= wanted_hz:
        return "has a channel more than it needs"
    return None


def _price_fault(bid: Bid, block: list[Channel], price: int) -> str | None:
    if price > bid.value:
        return "pays more than its value"
    for channel in block:
        price -= (channel.reserve_per_hour * bid.duration + 3599) // 3600
    return "pays less than the reserve" if price < 0 else None


def _time_fault(bid: Bid, channel: Channel, award: Award) -> str | None:
    slots = award.slots
    total, last_end, in_order = 0, -inf, True
    for start, end in slots:
        total, last_end, in_order = total + end - start, end, in_order and last_end < start < end
    if total != bid.duration:
        return "does not get its duration"
    if not in_order:
        return "has slots that are empty, out of order or not merged"
    if bid.kind is not Kind.SLICED and len(slots) > 1:
        return "is cut into pieces"
    if slots[0][0] < bid.start or slots[-1][1] > bid.end:
        return "has time outside its window"
    for start, end in slots:
        before = bisect_right(channel.availability, (start, inf))
        if before == 0 or channel.availability[before - 1][1] < end:
            return "has time that is not available"
    return None


def _terms_fault(bid: Bid, channel: Channel) -> str | None:
    needs, place = bid.needs, bid.location
    if needs.channels is not None and channel.name not in needs.channels:
        return "is on a channel that it did not list"
    if needs.tuning_hz and (channel.low_hz < needs.tuning_hz[0] or channel.high_hz > needs.tuning_hz[1]):
        return "is outside its tuning range"
    if channel.low_hz + (needs.min_bandwidth_hz or 0) > channel.high_hz:
        return "is on too narrow a channel"
    if channel.area is not None and (place is None or not channel.area.covers(Point(place.lon, place.lat))):
        return "is outside the licence area"
    if channel.max_eirp_dbm is not None and (
        not bid.transmitter or bid.transmitter.eirp_dbm > channel.max_eirp_dbm
    ):
        return "has more power than the channel allows, or states none"
    return None


def _check_groups(problem: Problem, result: Result) -> None:
    won_packages = set()
    first_winner: dict[str, int] = {}
    for award in result.awards:
        bid = problem.bids[award.bid]
        won_packages.add(bid.all_of)
        if bid.one_of is not None:
            other = first_winner.setdefault(bid.one_of, award.bid)
            if other != award.bid and (bid.all_of is None or bid.all_of != problem.bids[other].all_of):
                raise InvalidResult(f"bid {other} and bid {award.bid} are alternatives, and both win")
    for j in result.losers if won_packages - {None} else ():
        if problem.bids[j].all_of is not None and problem.bids[j].all_of in won_packages:
            raise InvalidResult(f"bid {j} loses while another of its package wins")


def _check_totals(problem: Problem, result: Result) -> None:
    if result.welfare != sum(problem.bids[award.bid].value for award in result.awards):
        raise InvalidResult("the welfare is not the sum of the winners' values")
    bound = result.allocation.upper_bound
    if bound is not None and bound < result.welfare:
        raise InvalidResult("the upper bound is below the welfare")


def _uses_by_channel(problem: Problem, awards: tuple[Award, ...]) -> list[list[Use]]:
    uses: list[list[Use]] = [[] for _ in problem.channels]
    for j, block, slots in awards:
        for number in block:
            uses[number] += [Use(*slot, j, problem.bids[j]) for slot in slots]
    for lease in problem.leases:
        if uses[lease.channel]:
            uses[lease.channel] += [Use(*slot, None, lease) for slot in lease.slots]
    return uses


def _check_interference(uses: list[Use], sold: OnAir, leased: OnAir) -> None:
    """Sweep one channel's time. Overlaps among earlier leases are not this result's fault."""
    for use in sorted(uses, key=attrgetter("start")):
        rival = sold.rival_of(use) or (use.bid is not None and leased.rival_of(use))
        if rival:
            raise InvalidResult(f"{_name(use)} and {_name(rival)} are rivals on one channel at one time")
        (leased if use.bid is None else sold).add(use)


def _name(use: Use) -> str:
    return "an earlier lease" if use.bid is None else f"bid {use.bid}"
