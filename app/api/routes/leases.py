from dataclasses import replace
from typing import Annotated

from fastapi import Query, Response

from app.api.calls import Anyone, Secondary
from app.api.models.common import Id
from app.api.models.leases import Lease, LeasePage, LeaseQuery, Permission, RelinquishQuery
from app.api.routing import conflict, new_router
from app.api.urgent import UrgentLane
from app.services import leases, relinquishing, transmission
from app.services.context import Broker

router = new_router("Leases")


@router.get("/leases", summary="List leases", response_model=LeasePage)
def list_leases(call: Anyone, query: Annotated[LeaseQuery, Query()]) -> Response:
    """A secondary sees its own, and a primary those on its channels."""
    return call.answer(LeasePage, leases.search, query.page, query.wanted)


@router.get("/leases/{id}", summary="Show a lease", response_model=Lease)
def get_lease(call: Anyone, id: Id) -> Response:
    return call.answer(Lease, leases.get, id)


@router.post("/leases/{id}/heartbeat", summary="Ask for permission to transmit", response_model=Permission)
async def send_heartbeat(call: Secondary, id: Id) -> Response:
    """A lease alone is no permission. Ask before transmitting, and again before `until`.

    Tune to the frequencies in the reply: a reclaim may have moved the lease before it began.
    """
    lane: UrgentLane = call.request.app.state.urgent

    def answer(broker: Broker, wait: bool) -> Response:
        return replace(call, broker=broker).answer(Permission, transmission.heartbeat, id, wait)

    return await lane.heartbeat(call.broker, call.actor.id, id, answer)


@router.post(
    "/leases/{id}/relinquish",
    summary="Give the remaining time back",
    response_model=Lease,
    responses=conflict("The lease has no time left, or `package` is set and no reclaim has cut its package."),
)
def relinquish_lease(call: Secondary, id: Id, query: Annotated[RelinquishQuery, Query()]) -> Response:
    """Later rounds may sell the time, once any permission to transmit has lapsed. Nothing is refunded.

    But if a reclaim has cut the lease's package, this gives up what remains of **all the package's leases**,
    and refunds it pro rata. Set `package=false` to keep the others.
    """
    return call.answer(Lease, relinquishing.relinquish, id, query.package)
