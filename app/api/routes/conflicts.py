from typing import Annotated

from fastapi import Query, Response

from app.api.calls import Anyone, Operator
from app.api.models.conflicts import ConflictList, ConflictListChanged, DryRunQuery, NewConflictList
from app.api.models.markets import MarketName
from app.api.routing import conflict, new_router
from app.services import conflicts

router = new_router("Markets")
PATH = "/markets/{name}/conflicts"
LEASES_IN_THE_WAY = conflict("The change would set live leases in conflict.")


@router.put(
    PATH, summary="Replace the conflict list", response_model=ConflictListChanged, responses=LEASES_IN_THE_WAY
)
def replace_conflicts(
    call: Operator, name: MarketName, body: NewConflictList, query: Annotated[DryRunQuery, Query()]
) -> Response:
    """From then on the list alone says who are rivals in this market, and no distance does.

    Rivals are at one site, or at two that are listed together. A bid with no site is everybody's rival.
    """
    dry_run = body.dry_run or query.dry_run
    return call.answer(ConflictListChanged, conflicts.replace, name, body.conflicts, body.sites, dry_run)


@router.get(PATH, summary="Show the conflict list", response_model=ConflictList)
async def get_conflicts(call: Anyone, name: MarketName) -> Response:
    """The whole list, in the form that replaces it. A market that has none answers 404."""
    # A long list needs as much memory on its way out as on its way in.
    async with call.request.app.state.large_bodies.turn(call.actor.id):
        return await call.on_thread(call.answer, ConflictList, conflicts.get, name)


@router.delete(
    PATH, summary="Remove the conflict list", response_model=ConflictListChanged, responses=LEASES_IN_THE_WAY
)
def remove_conflicts(call: Operator, name: MarketName, query: Annotated[DryRunQuery, Query()]) -> Response:
    """Distance says who are rivals again."""
    return call.answer(ConflictListChanged, conflicts.remove, name, query.dry_run)
