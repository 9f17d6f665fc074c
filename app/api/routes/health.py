from typing import Literal

from fastapi import APIRouter, Request

from app.api.models.common import Reply
from app.formats.inputs import DEFAULT_MARKET
from app.services import markets
from app.services.context import BROKER

router = APIRouter(tags=["Operation"], generate_unique_id_function=lambda route: route.name)


class Health(Reply):
    status: Literal["ok"]
    """Always `ok`: anything else is an error reply."""


@router.get("/healthz", summary="Check that the process is alive")
async def check_health() -> Health:
    return Health(status="ok")


@router.get(
    "/readyz",
    summary="Check that requests can be served",
    responses={503: {"description": "The database is unreachable."}},
)
def check_readiness(request: Request) -> Health:
    request.app.state.broker.run(BROKER, markets.get, DEFAULT_MARKET)
    return Health(status="ok")
