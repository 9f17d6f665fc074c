from typing import Annotated

from fastapi import Query, Response

from app.api.calls import Anyone, Operator
from app.api.models.common import CursorQuery
from app.api.models.markets import Market, MarketName, MarketPage, MarketPatch, NewMarket
from app.api.routing import conflict, new_router
from app.services import markets

router = new_router("Markets")


@router.post(
    "/markets",
    summary="Create a market",
    status_code=201,
    response_model=Market,
    responses=conflict("The name is taken."),
)
def create_market(call: Operator, body: NewMarket) -> Response:
    """The market `default` exists from the start."""
    return call.answer(Market, markets.create, body.model_dump(mode="json"))


@router.get("/markets", summary="List markets", response_model=MarketPage)
def list_markets(call: Anyone, query: Annotated[CursorQuery, Query()]) -> Response:
    return call.answer(MarketPage, markets.search, query.page)


@router.get("/markets/{name}", summary="Show a market", response_model=Market)
def get_market(call: Anyone, name: MarketName) -> Response:
    return call.answer(Market, markets.get, name)


@router.patch(
    "/markets/{name}",
    summary="Change a market",
    response_model=Market,
    responses=conflict(
        "The radii would set live leases in conflict, a channel lies below the propagation's frequency, "
        "or the currency is in use."
    ),
)
def change_market(call: Operator, name: MarketName, body: MarketPatch) -> Response:
    changes = body.model_dump(mode="json", include=body.model_fields_set)
    return call.answer(Market, markets.change, name, changes)
