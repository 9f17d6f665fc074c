import asyncio
import re
import time
from typing import Annotated, Any

import orjson
from fastapi import Header, Query, Response
from sqlalchemy.exc import SQLAlchemyError

from app.api.calls import Call, Operator
from app.api.models.common import Id
from app.api.models.rounds import NewRound, ResultFile, Round, RoundPage, RoundQuery
from app.api.routing import conflict, new_router
from app.services.rounds import records
from app.services.rounds.cancel import cancel

router = new_router("Rounds")

DEFAULT_WAIT_S = 30
MAX_WAIT_S = 3600
_NOT_COMPLETED = conflict("The round has not completed.")


@router.post(
    "/rounds",
    summary="Run a round",
    status_code=201,
    response_model=Round,
    response_description="The round has completed or failed.",
    responses={202: {"model": Round, "description": "It is still queued or running. Poll `Location`."}},
)
async def run_round(
    call: Operator,
    body: NewRound | None = None,
    prefer: Annotated[
        str | None, Header(description="`wait=N` waits up to N seconds; 30 by default.")
    ] = None,
) -> Response:
    """Auctions the market's open bids. A market runs one round at a time, and others queue behind it."""
    body = body or NewRound()
    deadline = time.monotonic() + _wait_s(prefer or "")
    queued = await call.on_thread(call.answer, Round, records.request, body.market, body, body.dry_run)
    first = orjson.loads(queued.body)
    headers = {"Location": f"{call.request.url.path}/{first['id']}"}
    latest = await _wait_for(call, first["id"], deadline)
    if latest is None:
        return Response(queued.body, 202, headers, "application/json")
    status = 202 if latest.status in records.UNFINISHED else 201
    return Response(latest.model_dump_json(), status, headers, "application/json")


@router.get("/rounds", summary="List rounds", response_model=RoundPage)
def list_rounds(call: Operator, query: Annotated[RoundQuery, Query()]) -> Response:
    return call.answer(RoundPage, records.search, query.page, query.market, query.status, query.dry_run)


@router.get("/rounds/{id}", summary="Show a round", response_model=Round)
def get_round(call: Operator, id: Id) -> Response:
    return call.answer(Round, records.get, id)


@router.post(
    "/rounds/{id}/cancel",
    summary="Cancel a round",
    response_model=Round,
    responses=conflict("The round has already completed or failed."),
)
def cancel_round(call: Operator, id: Id) -> Response:
    """Ends a queued or running round as `failed`, at any stage. It grants nothing, and its bids reopen."""
    return call.answer(Round, cancel, id)


@router.get(
    "/rounds/{id}/result",
    summary="Fetch a round's result",
    response_model=ResultFile,
    responses=_NOT_COMPLETED,
)
def get_round_result(call: Operator, id: Id) -> Response:
    return Response(call.run(records.read_file, id, "result"), media_type="application/json")


@router.get(
    "/rounds/{id}/scenario",
    summary="Fetch a round's input",
    response_model=dict[str, Any],
    response_description="A scenario file: `market`, `round`, `not_before`, `channels`, `bids` and `leases`.",
    responses=_NOT_COMPLETED,
)
def get_round_scenario(call: Operator, id: Id) -> Response:
    """`spectrum-broker allocate` replays the round from this file."""
    return Response(call.run(records.read_file, id, "scenario"), media_type="application/json")


def _wait_s(prefer: str) -> int:
    """RFC 7240: a preference that is not understood is ignored."""
    if asked := re.search(r'\bwait\s*=\s*"?([0-9]{1,9})', prefer, re.IGNORECASE):
        return min(int(asked[1]), MAX_WAIT_S)
    return 0 if "respond-async" in prefer.lower() else DEFAULT_WAIT_S


async def _wait_for(call: Call, round_id: str, deadline: float) -> Round | None:
    """Poll without holding a thread or a connection. None if the database is lost meanwhile."""
    began = time.monotonic()
    while True:
        try:
            latest = Round.of(await call.on_thread(call.run, records.get, round_id))
        except SQLAlchemyError:
            return None  # the round is queued for good, so an error would be untrue
        left_s = deadline - time.monotonic()
        if latest.status not in records.UNFINISHED or left_s <= 0 or call.request.app.state.stopping.is_set():
            return latest
        # The pauses grow with the wait, so that the reply is never late by more than a small part of it.
        await asyncio.sleep(min(0.01 + (time.monotonic() - began) / 40, 0.25, left_s))
