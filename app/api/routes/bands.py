from fastapi import Response

from app.api.calls import Primary
from app.api.models.bands import Band, BandBlackout, BandBlackoutReport, BandOffer, BandPatch, NewBand
from app.api.routing import conflict, new_router
from app.services import bands

router = new_router("Bands")
_NO_CHANNEL: dict[int | str, dict[str, str]] = {
    404: {"description": "You have no channel of your own in this range."}
}


@router.post(
    "/bands",
    summary="Publish a band as channels",
    status_code=201,
    response_model=Band,
    responses=conflict("Another channel of the market has one of the names, or overlaps in frequency."),
)
def create_band(call: Primary, body: NewBand) -> Response:
    """Every channel gets the same availability, prices, area and power limit."""
    terms = body.channel_width_hz, body.recurrence, body.instant_price_per_hour
    return call.answer(Band, bands.create, body.market, body.to_channel(), *terms)


@router.patch(
    "/bands",
    summary="Change a band's prices, area or power limit",
    response_model=Band,
    responses=_NO_CHANNEL | conflict("The change clashes with a live lease."),
)
def change_band(call: Primary, body: BandPatch) -> Response:
    """This changes all your channels in the range, or none. An edge must not cut through one of them."""
    return call.answer(Band, bands.change, body.band, body.changes())


@router.post(
    "/bands/availability", summary="Offer more time on a band", response_model=Band, responses=_NO_CHANNEL
)
def add_band_availability(call: Primary, body: BandOffer) -> Response:
    """This adds to all your channels in the range, or none. An edge must not cut through one of them."""
    return call.answer(Band, bands.offer, body.band, body.when)


@router.post(
    "/bands/blackouts",
    summary="Take time back on a band",
    response_model=BandBlackoutReport,
    responses=_NO_CHANNEL | conflict("The time is leased, and `reclaim` is not set."),
)
def add_band_blackout(call: Primary, body: BandBlackout) -> Response:
    """This takes the time from each of your channels that reaches into the range.

    A lease is moved once at most, and never into the time that is taken.
    """
    return call.answer(BandBlackoutReport, bands.black_out, body.band, body.when, body.reclaim, body.dry_run)
