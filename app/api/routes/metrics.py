from fastapi import Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST

from app.api.calls import Operator
from app.api.metrics import ROUND_BUCKETS_S
from app.api.routing import new_router
from app.services.rounds import statistics

router = new_router("Operation", prefix="")


@router.get("/metrics", summary="Fetch Prometheus metrics", response_class=PlainTextResponse)
def get_metrics(call: Operator) -> Response:
    rounds = call.run(statistics.gather, ROUND_BUCKETS_S)
    return Response(call.request.app.state.metrics.render(rounds), media_type=CONTENT_TYPE_LATEST)
