"""Which channels and blocks may serve a bid, whatever the time."""

from functools import cache

from shapely import intersects_xy

from app.engine.model.problem import HOUR_S, Bid, Block, Channel, Problem
from app.engine.model.result import Reason


def reserve_price(channel: Channel, duration: int) -> int:
    """The least that the channel's holder takes for this long, rounded up to a millionth."""
    return -(-channel.reserve_per_hour * duration // HOUR_S)


def block_reserve(problem: Problem, block: Block, duration: int) -> int:
    """Each channel's reserve is rounded by itself, since each may have its own holder to pay."""
    return sum(reserve_price(problem.channels[channel], duration) for channel in block)


def unmet_condition(bid: Bid, channel: Channel) -> Reason | None:
    """The first condition that keeps the bid off the channel, in the order of `Reason`. Money is not one."""
    tuning_hz, min_bandwidth_hz, names, _ = bid.needs
    if names is not None and channel.name not in names:
        return Reason.CHANNEL_NOT_LISTED
    if tuning_hz is not None and not (tuning_hz[0] <= channel.low_hz and channel.high_hz <= tuning_hz[1]):
        return Reason.OUTSIDE_TUNING_RANGE
    if min_bandwidth_hz is not None and channel.high_hz - channel.low_hz < min_bandwidth_hz:
        return Reason.BANDWIDTH_TOO_NARROW
    if channel.area is not None and not (
        bid.location is not None and intersects_xy(channel.area, bid.location.lon, bid.location.lat)
    ):
        return Reason.OUTSIDE_LICENCE_AREA
    if channel.max_eirp_dbm is not None and not (
        bid.transmitter is not None and bid.transmitter.eirp_dbm <= channel.max_eirp_dbm
    ):
        return Reason.POWER_NOT_ALLOWED
    return None


class Blocks:
    """A problem's frequency blocks.

    A block for a width is a run of channels whose edges touch, which is at least that wide, and which would
    be too narrow without either of its ends. So at most one starts on each channel.
    """

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._starting_at = {channel.low_hz: number for number, channel in enumerate(problem.channels)}
        self.of_width = cache(self._of_width)

    def suitable(self, bid: Bid) -> list[Block]:
        """The blocks whose channels all meet the bid's conditions, whatever its value."""
        met = [unmet_condition(bid, channel) is None for channel in self._problem.channels]
        return [block for block in self.of_width(bid.needs.contiguous_hz) if all(met[c] for c in block)]

    def eligible(self, bid: Bid) -> list[Block]:
        """The suitable blocks whose reserve the bid meets, in the order in which it tries them."""
        reserves = {block: block_reserve(self._problem, block, bid.duration) for block in self.suitable(bid)}
        blocks = [block for block, reserve in reserves.items() if reserve <= bid.value]
        by_reserve = self._problem.cheapest_first and bid.needs.contiguous_hz
        return sorted(blocks, key=reserves.__getitem__) if by_reserve else blocks

    def size(self, bid: Bid) -> int:
        """Its duration times the fewest channels that can serve it. Its value has no say in that."""
        return bid.duration * (min(map(len, self.suitable(bid)), default=1) if bid.needs.contiguous_hz else 1)

    def _of_width(self, width_hz: int | None) -> list[Block]:
        """In the order of their lowest channels' creation. With no width, each channel is a block."""
        channels, blocks = self._problem.channels, []
        for first, lowest in enumerate(channels):
            block, top_hz, width_hz = [first], lowest.high_hz, width_hz or 1
            while top_hz - lowest.low_hz < width_hz and top_hz in self._starting_at:
                block.append(self._starting_at[top_hz])
                top_hz = channels[block[-1]].high_hz
            if top_hz - lowest.high_hz < width_hz <= top_hz - lowest.low_hz:
                blocks.append(tuple(block))
        return blocks
