import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated

from fastapi import Header, Query, Response
from fastapi.sse import EventSourceResponse, format_sse_event
from sqlalchemy.exc import SQLAlchemyError

from app.api.calls import Anyone, Call
from app.api.models.events import EventPage, EventQuery, StreamQuery
from app.api.routing import new_router
from app.errors import TooMany, Unauthenticated
from app.services import events

router = new_router("Events")

POLL_S = 0.5
KEEP_ALIVE_S = 15  # proxies close a connection that stays silent


@router.get("/events", summary="List what happened", response_model=EventPage)
def list_events(call: Anyone, query: Annotated[EventQuery, Query()]) -> Response:
    """To catch up later, pass the last event's `id` as `cursor`: none is missed and none repeats."""
    return call.answer(EventPage, events.search, query.page, query.market, query.type)


@router.get(
    "/events/stream",
    summary="Follow what happens",
    response_class=Response,
    responses={200: {"content": {"text/event-stream": {"schema": {"type": "string"}}}}},
    response_description="Server-sent events, without end. Each `data` is an event as the list gives it.",
)
async def stream_events(
    call: Anyone,
    query: Annotated[StreamQuery, Query()],
    last_event_id: Annotated[
        str | None, Header(description="Resume after this event. Overrides `cursor`.")
    ] = None,
) -> Response:
    """The docs page cannot show a stream: try it with `curl -N`."""
    query.cursor = last_event_id or query.cursor
    first = await _next_page(call, query)  # before the reply begins, so that a bad query can be refused
    streams, limits = call.request.app.state.open_streams, call.broker.settings
    for name, count in (("max_streams_per_key", streams[call.actor.id]), ("max_streams", streams.total())):
        if count >= getattr(limits, name):
            raise TooMany("too_many_streams", f"{count} streams are open (BROKER_{name.upper()}). Close one.")
    headers = {"X-Accel-Buffering": "no"}
    frames = () if call.request.scope["headers_only"] else _follow(call, query, first)
    return EventSourceResponse(frames, headers=headers)


async def _follow(call: Call, query: StreamQuery, page: EventPage) -> AsyncIterator[bytes]:
    """Ends when the key is revoked, the database is lost or the broker stops. The client then resumes."""
    state = call.request.app.state
    state.open_streams[call.actor.id] += 1
    try:
        yield format_sse_event(retry=2000)
        last_sent = time.monotonic()
        with suppress(Unauthenticated, SQLAlchemyError):
            while not state.stopping.is_set() and not await call.request.is_disconnected():
                if page.items or time.monotonic() - last_sent > KEEP_ALIVE_S:
                    yield _frames(page)
                    last_sent = time.monotonic()
                if page.next_cursor is None:
                    await asyncio.sleep(POLL_S)
                await state.keys.identify(call.request.scope)
                page = await _next_page(call, query)
    finally:
        state.open_streams[call.actor.id] -= 1


def _frames(page: EventPage) -> bytes:
    frames = (
        format_sse_event(data_str=event.model_dump_json(), event=event.type, id=event.id)
        for event in page.items
    )
    return b"".join(frames) or format_sse_event(comment="keep-alive")


async def _next_page(call: Call, query: StreamQuery) -> EventPage:
    """Also moves the query's cursor on."""
    found, query.cursor = await call.on_thread(
        call.run, events.follow, query.cursor, query.market, query.type
    )
    return EventPage.of(found)
