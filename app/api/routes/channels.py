from typing import Annotated

from fastapi import Query, Response

from app.api.calls import Anyone, Primary
from app.api.models.channels import (
    AvailabilityPage,
    AvailabilityQuery,
    Blackout,
    BlackoutReport,
    Channel,
    ChannelPage,
    ChannelPatch,
    ChannelQuery,
    NewChannel,
    Offer,
)
from app.api.models.common import Id
from app.api.models.free_time import FreePage, FreeQuery
from app.api.routing import conflict, new_router
from app.services import availability, blackouts, channel_changes, channels, free_time

router = new_router("Channels")


@router.post(
    "/channels",
    summary="Publish a channel",
    status_code=201,
    response_model=Channel,
    responses=conflict("Another channel of the market has this name, or overlaps in frequency."),
)
def create_channel(call: Primary, body: NewChannel) -> Response:
    return call.answer(Channel, channels.create, body.market, body.to_channel(), body.instant_price_per_hour)


@router.get("/channels", summary="List channels", response_model=ChannelPage)
def list_channels(call: Anyone, query: Annotated[ChannelQuery, Query()]) -> Response:
    """A primary sees its own."""
    return call.answer(ChannelPage, channels.search, query.page, query.market, query.name, query.retired)


@router.get("/channels/{id}", summary="Show a channel", response_model=Channel)
def get_channel(call: Anyone, id: Id) -> Response:
    return call.answer(Channel, channels.get, id)


@router.patch(
    "/channels/{id}",
    summary="Change a channel",
    response_model=Channel,
    responses=conflict("The change clashes with another channel or a live lease, or the channel is retired."),
)
def change_channel(call: Primary, id: Id, body: ChannelPatch) -> Response:
    return call.answer(Channel, channel_changes.change, id, body.changes())


@router.delete(
    "/channels/{id}",
    summary="Retire a channel",
    response_model=Channel,
    responses=conflict("A lease on it has not ended, or it is retired already."),
)
def retire_channel(call: Primary, id: Id) -> Response:
    """Its name and frequencies become free. Its leases, earnings and events stay on record."""
    return call.answer(Channel, channel_changes.retire, id)


@router.post(
    "/channels/{id}/availability",
    summary="Offer more time",
    response_model=Channel,
    responses=conflict("The channel is retired."),
)
def add_availability(call: Primary, id: Id, body: Offer) -> Response:
    return call.answer(Channel, availability.add, id, body.when)


@router.get("/channels/{id}/availability", summary="List the time on offer", response_model=AvailabilityPage)
def list_availability(call: Anyone, id: Id, query: Annotated[AvailabilityQuery, Query()]) -> Response:
    """Leased time is included."""
    return call.answer(AvailabilityPage, availability.search, id, query.page, query.start, query.end)


@router.get("/availability", summary="Find what is free at a place", response_model=FreePage)
def find_free_time(call: Anyone, query: Annotated[FreeQuery, Query()]) -> Response:
    """The time that a bid from this place or site could get: on offer, to come, and not leased to a rival.

    Open bids are sealed and do not count. A page may be short, or empty, and still have a next one.
    """
    return call.answer(FreePage, free_time.search, query.page, query.market, query.enquiry)


@router.post(
    "/channels/{id}/blackouts",
    summary="Take time back",
    response_model=BlackoutReport,
    responses=conflict("The time is leased and `reclaim` is not set, or the channel is retired."),
)
def add_blackout(call: Primary, id: Id, body: Blackout) -> Response:
    """With `reclaim`, a licence holder always gets its spectrum back."""
    return call.answer(BlackoutReport, blackouts.black_out, id, body.when, body.reclaim, body.dry_run)
