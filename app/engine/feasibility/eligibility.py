"""Which channels may serve a bid, whatever the time."""

from shapely import intersects_xy

from app.engine.model.problem import HOUR_S, Bid, Channel
from app.engine.model.result import Reason


def reserve_price(channel: Channel, duration: int) -> int:
    """The least that the channel's holder takes for this long, rounded up to a millionth."""
    return -(-channel.reserve_per_hour * duration // HOUR_S)


def unmet_condition(bid: Bid, channel: Channel) -> Reason | None:
    """The first condition that keeps the bid off the channel, in the order of `Reason`."""
    tuning_hz, min_bandwidth_hz, names = bid.needs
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
    if bid.value < reserve_price(channel, bid.duration):
        return Reason.BELOW_RESERVE
    return None


def eligible_channels(bid: Bid, channels: tuple[Channel, ...]) -> list[int]:
    return [number for number, channel in enumerate(channels) if unmet_condition(bid, channel) is None]
