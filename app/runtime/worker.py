"""A round worker. Any number of them, on any machines, may share one database."""

import asyncio
import logging
import signal
from contextlib import suppress

import procrastinate
from procrastinate.worker import Worker

from app.db import queue
from app.db.connections import connection_options
from app.services import idempotency
from app.services.context import Broker
from app.services.rounds.run import run_round
from app.services.rounds.schedule import queue_due_rounds

log = logging.getLogger(__name__)

UPKEEP_S = 1.0


class RoundWorker:
    def __init__(self, broker: Broker, url: str) -> None:
        self._broker = broker
        self._url = url
        self._running: set[int | None] = set()
        self._idle_but_held: set[int] = set()

    async def run(self) -> None:
        """Work until SIGTERM or SIGINT, then finish the rounds in hand. Outlive a lost database."""
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        while not stop.is_set():
            try:
                await self._work(stop)
            except Exception as error:
                log.warning("the worker lost its queue and will retry", extra={"cause": type(error).__name__})
            await _pause(stop)

    async def _work(self, stop: asyncio.Event) -> None:
        settings = self._broker.settings
        connector = procrastinate.PsycopgConnector(
            kwargs=connection_options(self._url), min_size=1, max_size=3, timeout=5
        )
        app = procrastinate.App(connector=connector)
        # No limit on retries here: the round counts its own attempts, and gives itself up.
        retry = procrastinate.RetryStrategy(wait=1)
        app.task(name=queue.TASK, queue=queue.QUEUE, retry=retry, pass_context=True)(self._run_job)
        async with app.open_async():
            worker = Worker(
                app,
                queues=[queue.QUEUE],
                concurrency=settings.worker_concurrency,
                fetch_job_polling_interval=0.5,
                delete_jobs="always",
                install_signal_handlers=False,
                update_heartbeat_interval=settings.worker_timeout_s / 10,
                stalled_worker_timeout=settings.worker_timeout_s,
            )
            upkeep = asyncio.create_task(self._keep_up(worker, stop))
            log.info("the worker is ready")
            try:
                await worker.run()
            finally:
                upkeep.cancel()

    def _run_job(self, context: procrastinate.JobContext, round_id: str) -> None:
        self._running.add(context.job.id)
        try:
            run_round(self._broker, round_id)
        finally:
            self._running.discard(context.job.id)

    async def _keep_up(self, worker: Worker, stop: asyncio.Event) -> None:
        while not await _pause(stop):
            try:
                await asyncio.to_thread(self._tidy, worker.worker_id)
            except Exception as error:
                log.warning("upkeep failed and will be retried", extra={"cause": type(error).__name__})
        worker.stop()

    def _tidy(self, worker_id: int | None) -> None:
        with self._broker.transaction() as tx:
            # A job that ends while the database is away stays ours for ever, though nothing runs it.
            idle = {job for job in queue.jobs_held_by(tx.db, worker_id) if job not in self._running}
            abandoned, self._idle_but_held = idle & self._idle_but_held, idle
            if released := queue.release_jobs(tx.db, self._broker.settings.worker_timeout_s, abandoned):
                log.warning("rounds of a silent worker were queued again", extra={"rounds": released})
            queue.enqueue_forgotten_rounds(tx.db)
            idempotency.forget_old(tx)
        with self._broker.transaction() as tx:
            queue_due_rounds(tx)


async def _pause(stop: asyncio.Event) -> bool:
    with suppress(TimeoutError):
        await asyncio.wait_for(stop.wait(), UPKEEP_S)
    return stop.is_set()
