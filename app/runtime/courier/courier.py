"""The courier: it takes the jobs of webhooks from the queue, and posts their events.

A worker keeps one in a process of its own while there are webhooks, so that no number of posts takes the
interpreter from a round. It holds its jobs under the worker's id, whose heartbeat stands for both.

Each turn is a task, so a receiver that keeps it waiting costs one socket, and no thread or database
connection. Slow receivers are entitled to only half of the places. When all are taken, the slow turns beyond
that half are cut short, and wait with the other slow ones. Receivers with no record yet may hold a quarter of
the places until they show how fast they are. Each lane has its own threads for its work in the database, so a
sound receiver waits for neither kind.
"""

import asyncio
import logging
import signal
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Concatenate

import httpx

from app.db import queue, webhook_queue
from app.db.webhook_queue import Claim, Lane
from app.runtime.courier.network import Network
from app.runtime.courier.posting import Receiver
from app.runtime.courier.signing import signed_headers
from app.services.context import BROKER, Broker, P, T, Transaction
from app.services.webhooks import turns
from app.services.webhooks.addresses import parse_url
from app.services.webhooks.schedule import schedule_turns
from app.services.webhooks.turns import Attempt, BodyOf, Turn

log = logging.getLogger(__name__)

PLACES = 500  # turns at once. Each has a socket, and a process is commonly allowed 1,024
SLOW_S = 1.0  # a receiver that takes longer over one post is slow
TURN_S = 2.0  # a turn begins no post after this long
POLL_S = 0.5  # for new events. A notice from their writer would slow every commit
RETRY_S = 5.0  # before a turn that failed on our side is taken again

_HEADERS = {"content-type": "application/json", "user-agent": "spectrum-broker"}


@dataclass
class _Place:
    claimed_in: Lane
    task: asyncio.Task[None] | None = None
    posting: asyncio.Task[None] | None = None
    waiting_since: float | None = None  # for the answer to the present post
    kept_waiting: bool = False

    @property
    def has_been_slow(self) -> bool:
        since = self.waiting_since
        return self.kept_waiting or (since is not None and time.monotonic() - since > SLOW_S)

    @property
    def lane(self) -> Lane:
        return Lane.SLOW if self.has_been_slow else self.claimed_in


class Courier:
    def __init__(self, broker: Broker, worker_id: int, body_of: BodyOf, network: Network) -> None:
        self._broker, self._worker_id, self._body_of, self._network = broker, worker_id, body_of, network
        # Each statement commits by itself, so that a courier that freezes keeps no row of the queue locked.
        self._queue = replace(broker, engine=broker.engine.execution_options(isolation_level="AUTOCOMMIT"))
        self._threads = {lane: ThreadPoolExecutor(2 if lane is Lane.SOUND else 1, "turn") for lane in Lane}
        self._places: dict[Claim, _Place] = {}
        self._look_for_jobs = asyncio.Event()
        self._stopping = False

    def stop(self) -> None:
        self._stopping = True
        self._look_for_jobs.set()

    async def run(self) -> None:
        """Work until `stop`. The posts in hand are then dropped, and the answered ones are recorded."""
        failing, scheduled_at = False, -POLL_S
        while not self._stopping:
            self._look_for_jobs.clear()
            try:
                if time.monotonic() - scheduled_at >= POLL_S:
                    scheduled_at = time.monotonic()
                    await asyncio.to_thread(self._queue.run, BROKER, schedule_turns)
                await self.take_jobs()
                failing = False
            except Exception as error:
                if not failing:
                    log.warning("webhooks wait for the database", extra={"cause": type(error).__name__})
                failing = True
            with suppress(TimeoutError):
                async with asyncio.timeout(POLL_S):
                    await self._look_for_jobs.wait()
        for place in self._places.values():
            if place.posting:
                place.posting.cancel()
        await self.finish_turns()

    async def take_jobs(self) -> None:
        """Begin the turns that are due, as far as there are places."""
        if len(self._places) >= PLACES:
            slow = [place for place in self._places.values() if place.lane is Lane.SLOW]
            # Those that were claimed as slow are within their half, so each gets its whole time in the end.
            for place in sorted(slow, key=lambda place: place.claimed_in is not Lane.SLOW)[PLACES // 2 :]:
                if place.posting:
                    place.posting.cancel()
        held = [claim.job_id for claim in self._places]
        in_lane = Counter(place.lane for place in self._places.values())
        for claim, lane in await asyncio.to_thread(self._claim, held, in_lane):
            place = self._places[claim] = _Place(lane)
            place.task = asyncio.create_task(self._run_job(claim, place))

    async def finish_turns(self) -> None:
        await asyncio.gather(*(place.task for place in self._places.values() if place.task))

    def _claim(self, held: list[int], in_lane: Counter[Lane]) -> list[tuple[Claim, Lane]]:
        """The lanes with a limit choose first, so that no number of sound receivers can starve them."""
        limits = {Lane.SLOW: PLACES // 2, Lane.UNPROVEN: PLACES // 4, Lane.SOUND: PLACES}
        claims: list[tuple[Claim, Lane]] = []
        with self._queue.transaction() as tx:
            # We still hold a job that failed, and those of a courier before us that died.
            queue.release_jobs(tx.db, self._worker_id, webhook_queue.QUEUE, keep=held, delay_s=RETRY_S)
            for lane, limit in limits.items():
                free = min(limit - in_lane[lane], PLACES - len(held) - len(claims))
                jobs = webhook_queue.claim_jobs(tx.db, self._worker_id, tx.now(), lane, free)
                claims += [(job, lane) for job in jobs]
        return claims

    async def _run_job(self, claim: Claim, place: _Place) -> None:
        try:
            if turn := await self._on_thread(place, self._broker, self._begin, claim):
                attempts: list[Attempt] = []
                place.posting = asyncio.create_task(self._post(turn, place, attempts))
                await asyncio.wait([place.posting])
                await self._on_thread(place, self._broker, turns.record, turn, attempts, place.has_been_slow)
                _log_failures(claim, attempts)
                if not place.posting.cancelled():
                    place.posting.result()
            await self._on_thread(place, self._queue, _pass_on, claim)
        except Exception:
            log.exception(
                "a webhook's turn failed and will be retried", extra={"webhook_id": claim.webhook_id}
            )
        finally:
            del self._places[claim]
            self._look_for_jobs.set()

    def _begin(self, tx: Transaction, claim: Claim) -> Turn | None:
        return None if self._stopping else turns.begin(tx, claim.webhook_id, self._body_of)

    async def _post(self, turn: Turn, place: _Place, attempts: list[Attempt]) -> None:
        """Adds to `attempts` as it goes, since it may be cancelled."""
        webhook, ends_at = turn.webhook, time.monotonic() + TURN_S
        with closing(Receiver(self._network, parse_url(webhook.url), webhook.account_id)) as receiver:
            for delivery, body in turn.messages:
                if self._stopping:
                    return
                signature = signed_headers(webhook.secret, delivery.id, int(time.time()), body)
                place.waiting_since = time.monotonic()
                outcome = await receiver.post(_HEADERS | signature, body)
                place.kept_waiting, place.waiting_since = place.has_been_slow, None
                attempts.append(Attempt(delivery, outcome))
                if outcome.unavailable or outcome.gone or time.monotonic() > ends_at:
                    return

    async def _on_thread(
        self,
        place: _Place,
        broker: Broker,
        work: Callable[Concatenate[Transaction, P], T],
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> T:
        call = partial(broker.run, BROKER, work, *args, **kwargs)
        return await asyncio.get_running_loop().run_in_executor(self._threads[place.lane], call)


def _pass_on(tx: Transaction, claim: Claim) -> None:
    """The webhook's next turn is a new job, which waits behind those that are due already."""
    queue.finish_job(tx.db, claim.job_id, claim.releases)
    schedule_turns(tx, claim.webhook_id)


def _log_failures(claim: Claim, attempts: list[Attempt]) -> None:
    """One line for a turn, and never the URL."""
    if failed := [attempt.outcome for attempt in attempts if attempt.outcome.error]:
        last = {"cause": failed[-1].error, "status": failed[-1].response_status}
        log.info(
            "posts to a webhook failed", extra={"webhook_id": claim.webhook_id, "posts": len(failed), **last}
        )


def run_courier(broker: Broker, worker_id: int, body_of: BodyOf) -> None:
    """Work until SIGTERM. `body_of` comes from the API, which says what an event looks like."""

    async def run() -> None:
        courier = Courier(broker, worker_id, body_of, Network(broker.settings, httpx.create_ssl_context()))
        asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, courier.stop)
        log.info("the courier is ready")
        await courier.run()

    asyncio.run(run())
