from typing import Annotated

from fastapi import Query, Response

from app.api.calls import Operator, Primary, Secondary
from app.api.models.common import Id
from app.api.models.figures import (
    BrokerFigures,
    ChannelFiguresPage,
    ChannelFiguresQuery,
    Obstacles,
    ObstaclesQuery,
    Prices,
    PricesQuery,
)
from app.api.routing import conflict, new_router
from app.services.figures import broker_status, channel_use, obstacles, prices

router = new_router("Figures")


@router.get("/figures/channels", summary="Show how each channel fared", response_model=ChannelFiguresPage)
def get_channel_figures(call: Primary, query: Annotated[ChannelFiguresQuery, Query()]) -> Response:
    """Time offered and sold, earnings, and the bids that lost only to the reserve. A primary sees its own."""
    wanted = query.market, query.start, query.end, query.channel_id
    return call.answer(ChannelFiguresPage, channel_use.search, query.page, *wanted)


@router.get(
    "/figures/prices",
    summary="Show past prices",
    response_model=Prices,
    responses=conflict("The market does not publish its prices."),
)
def get_prices(call: Secondary, query: Annotated[PricesQuery, Query()]) -> Response:
    """Quartiles of what the winners of rounds paid per MHz and hour, by day or, where they are few, by week.

    So that bids stay sealed, each is the mean of at least five neighbouring prices, rounded to two digits.
    """
    return call.answer(Prices, prices.search, query.market, query.start, query.end)


@router.get(
    "/bids/{id}/obstacles",
    summary="List the leases in a lost bid's way",
    response_model=Obstacles,
    responses=conflict("The bid has not lost a round."),
)
def get_obstacles(call: Operator, id: Id, query: Annotated[ObstaclesQuery, Query()]) -> Response:
    """Rivals' leases on the channels and in the time that it could have had, granted by the end of its round.

    Leases are taken as they stand. The round's scenario and result hold the market exactly as it was.
    """
    return call.answer(Obstacles, obstacles.of_bid, id, query.limit)


@router.get("/figures/broker", summary="Show workers, queue and failed rounds", response_model=BrokerFigures)
def get_broker_figures(call: Operator) -> Response:
    return call.answer(BrokerFigures, broker_status.gather)
