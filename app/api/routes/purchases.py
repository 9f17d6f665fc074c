from fastapi import Response

from app.api.calls import Secondary
from app.api.models.common import Id
from app.api.models.leases import Lease
from app.api.models.purchases import Extension, NewPurchase, Quote
from app.api.routing import conflict, new_router
from app.services import extensions, purchases

router = new_router("Buying now")
_REFUSALS = "`not_free`, `price_above_value` or `credit_limit`"


@router.post(
    "/purchases",
    summary="Buy time at its posted price",
    status_code=201,
    response_model=Lease,
    responses={200: {"description": "A dry run.", "model": Quote}, **conflict(f"{_REFUSALS}.")},
)
def buy_time(call: Secondary, body: NewPurchase) -> Response:
    """Takes the cheapest channels that are free, and then the earliest time, with no round.

    Only channels with an `instant_price_per_hour` are sold so, and the lease must end within the market's
    `instant_horizon_s`. A `fixed` purchase with `duration_s` alone starts now, and can be used at once.
    """
    if not body.dry_run:
        return call.answer(Lease, purchases.buy, body)
    reply = call.answer(Quote, purchases.quote, body)
    reply.status_code = 200
    return reply


@router.post(
    "/leases/{id}/extend",
    summary="Make a lease longer",
    response_model=Lease | Quote,
    responses=conflict(f"`lease_over`, `package_cut`, {_REFUSALS}."),
)
def extend_lease(call: Secondary, id: Id, body: Extension) -> Response:
    """Buys the time after the lease's last slot, on its channels, at their posted prices.

    The reply is the same lease, longer, so its heartbeats carry on with no gap. A dry run gives a quote.
    Extend a lease before it ends: afterwards only a purchase can follow it.
    """
    if body.dry_run:
        return call.answer(Quote, extensions.quote, id, body.duration_s, body.value)
    return call.answer(Lease, extensions.extend, id, body.duration_s, body.value)
