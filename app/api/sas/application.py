"""From a request to its method: the limits, whose share of the threads it uses, and the reply.

Whatever is wrong with an item, the reply is HTTP 200 with that item's code. Only a request that has no array
of items to answer, or is over a limit, gets a problem instead. So does one during an outage of the database,
since a code would take the radio off the air while its permission still holds.
"""

import asyncio
import logging
import os
import re
import time
from collections import Counter
from collections.abc import Callable
from typing import Any

import orjson
from starlette import requests as http
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import State
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from app.api.limits import RateLimit
from app.api.problems import problem, problem_for
from app.api.sas.senders import Senders
from app.api.sas.tls import Certificate
from app.api.turns import Turns
from app.api.urgent import UrgentLane
from app.config import Settings
from app.errors import TooLarge, TooMany
from app.formats.sas.answers import VERSION, Code, Outcome
from app.formats.sas.requests import read_items
from app.logs import request_id
from app.services.context import BROKER, Actor, Broker, Role, Transaction
from app.services.sas import heartbeats, registration, spectrum
from app.services.sas.screening import Answer, Request

log = logging.getLogger(__name__)

METHODS: dict[str, Callable[[Transaction, Request], list[Answer]]] = {
    "registration": registration.register,
    "spectrumInquiry": spectrum.inquire,
    "grant": spectrum.grant,
    "heartbeat": heartbeats.heartbeat,
    "relinquishment": spectrum.relinquish,
    "deregistration": registration.deregister,
}
UPLOAD_S = 30
BODIES_PER_CERTIFICATE = 8  # in memory at once, for each method
# Radios that share a lease find it locked by one another, for a few milliseconds each.
RETRY_PAUSES_S = (0.01, 0.03, 0.09)

_PATH = re.compile(rf"/v(\d{{1,3}}\.\d{{1,3}})/({'|'.join(METHODS)})", re.ASCII)
_SMALL_BYTES = 65_536  # A sender's larger bodies are parsed in turn, so that other requests get in between.
_WRONG_VERSION = Outcome(Code.VERSION, f"Only version {VERSION} is served.", (f"v{VERSION}",))
_EXPIRED = Outcome(Code.CERT_ERROR, "The certificate has expired.")


class SasApplication:
    def __init__(self, state: State) -> None:
        self._state = state
        self._lane: UrgentLane = state.urgent
        self._rate_limit = RateLimit()
        self._turns = Turns()
        self._senders = Senders(self._lane)

    @property
    def _broker(self) -> Broker:
        broker: Broker = self._state.broker
        return broker

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began, path = time.perf_counter(), _PATH.fullmatch(scope["path"])
        request_id.set(this_id := os.urandom(8).hex())
        certificate: Certificate = scope["state"]["certificate"]
        answers: list[Answer] = []
        if path is None:
            reply = problem(404, "not_found", f"This port serves /v{VERSION}/ and then {', '.join(METHODS)}.")
        elif scope["method"] != "POST":
            reply = problem(405, "method_not_allowed", "Use POST.", headers={"Allow": "POST"})
        else:
            try:
                answers = await self._answer(http.Request(scope, receive), certificate, path[1], path[2])
                body = orjson.dumps({f"{path[2]}Response": [answer.to_json() for answer in answers]})
                reply = Response(body, media_type="application/json")
            except Exception as error:
                reply = problem_for(error)
        reply.headers.update({"x-request-id": this_id, "cache-control": "no-store"})
        await reply(scope, receive, send)
        route = f"/v{VERSION}/{path[2]}" if path else "other"
        method, elapsed_s = "POST" if scope["method"] == "POST" else "other", time.perf_counter() - began
        self._state.metrics.count_request(method, route, reply.status_code, elapsed_s)
        fields = {"route": route, "status": reply.status_code, "ms": round(elapsed_s * 1000, 1)}
        codes = Counter(str(answer.outcome.code.value) for answer in answers)
        log.info("request", extra=fields | {"certificate": certificate.sha256, "codes": codes})

    async def _answer(
        self, sent: http.Request, certificate: Certificate, version: str, method: str
    ) -> list[Answer]:
        broker, settings = self._broker, self._broker.settings
        try:  # A certificate counts as an account here, and its heartbeats apart from its other requests.
            self._rate_limit.admit(Actor(certificate.sha256, Role.SECONDARY), method == "heartbeat", settings)
        except TooMany as error:
            limit = settings.limit("max_requests_per_s", "requests a second")
            raise TooMany(error.code, f"This certificate is over {limit}. Send more items in each.") from None
        sender = await self._senders.identify(broker, certificate.sha256)
        async with self._turns.take((certificate.sha256, method), BODIES_PER_CERTIFICATE):
            body = await _read_body(sent, settings)
            if len(body) <= _SMALL_BYTES:
                items = _items(body, method, settings)
            else:
                async with self._state.parsing.take(sender):
                    items = await run_in_threadpool(_items, body, method, settings)
            refusal = _WRONG_VERSION if version != VERSION else None
            expired = certificate.expires_at < broker.clock()
            request = Request(certificate.sha256, items, _EXPIRED if expired else refusal)
            if method == "heartbeat":
                return await self._heartbeats(sender, request)
            async with self._state.ordinary_work.take(sender, settings.pool_size):
                return await run_in_threadpool(broker.run, BROKER, METHODS[method], request)

    async def _heartbeats(self, sender: str | None, request: Request) -> list[Answer]:
        async def attempt(items: list[Any]) -> list[Answer]:
            part = request._replace(items=items)
            return await self._lane.without_waiting(
                self._broker, sender, lambda spare: spare.run(BROKER, heartbeats.heartbeat, part)
            )

        answers = await attempt(list(request.items))
        for pause_s in RETRY_PAUSES_S:
            if not (again := [number for number, answer in enumerate(answers) if answer.held_up]):
                break
            await asyncio.sleep(pause_s)
            for number, answer in zip(again, await attempt([request.items[n] for n in again]), strict=True):
                answers[number] = answer
        return answers


async def _read_body(sent: http.Request, settings: Settings) -> bytes:
    def check(size: int) -> None:
        if size > settings.max_sas_body_bytes:
            limit = settings.limit("max_sas_body_bytes", "bytes")
            raise TooLarge("body_too_large", f"The body is over {limit}. Send it in parts.")

    check(int(sent.headers.get("content-length") or 0))
    body = bytearray()
    async with asyncio.timeout(UPLOAD_S):
        async for chunk in sent.stream():
            body.extend(chunk)
            check(len(body))
    return bytes(body)


def _items(body: bytes, method: str, settings: Settings) -> list[Any]:
    name = f"{method}Request"
    items = read_items(body, name)
    if len(items) > settings.max_sas_items:
        limit = settings.limit("max_sas_items", "items")
        raise TooLarge("over_limit", f"`{name}` has more than {limit}. Send it in parts.")
    return items
