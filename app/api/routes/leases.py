from typing import Annotated

from fastapi import Query, Response

from app.api.calls import Anyone
from app.api.models.common import Id
from app.api.models.leases import Lease, LeasePage, LeaseQuery
from app.api.routing import new_router
from app.services import leases

router = new_router("Leases")


@router.get("/leases", summary="List leases", response_model=LeasePage)
def list_leases(call: Anyone, query: Annotated[LeaseQuery, Query()]) -> Response:
    """A secondary sees its own, and a primary those on its channels."""
    return call.answer(LeasePage, leases.search, query.page, query.wanted)


@router.get("/leases/{id}", summary="Show a lease", response_model=Lease)
def get_lease(call: Anyone, id: Id) -> Response:
    return call.answer(Lease, leases.get, id)
