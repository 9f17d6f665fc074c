from typing import Literal

from fastapi import APIRouter, Request

from app.api.models.common import Reply
from app.api.urgent import UrgentLane
from app.services import readiness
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
    responses={503: {"description": "The database is unreachable or read-only."}},
)
async def check_readiness(request: Request) -> Health:
    # A load balancer that took a busy market for a dead process would cut off every market's heartbeats.
    lane: UrgentLane = request.app.state.urgent
    await lane.probe(request.app.state.broker, lambda broker: broker.run(BROKER, readiness.check))
    return Health(status="ok")
