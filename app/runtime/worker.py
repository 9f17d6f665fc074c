"""A round worker. Any number of them, on any machines, may share one database.

Each duty has a thread that outlives every failure: the heartbeat, taking jobs, listening for new ones,
upkeep, keeping the courier of webhooks alive, and watching each round's runner. So none waits for another,
and after an outage each simply goes on. procrastinate's own worker cannot serve: on a signal or a lost
connection it stops its heartbeat, takes no more jobs, and waits for those in hand, which other workers
meanwhile take for abandoned.
"""

import logging
import signal
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import inf

from sqlalchemy.exc import SQLAlchemyError

from app.db import queue, webhook_queue
from app.db.connections import open_engine
from app.runtime.runners import RunnerDied, Runners
from app.runtime.supervisor import CourierProcess
from app.services import idempotency
from app.services.context import Broker
from app.services.rounds import attempts
from app.services.rounds.schedule import queue_due_rounds

log = logging.getLogger(__name__)

POLL_S = 0.5  # for jobs that come with no notice: those released, and those behind another worker's
UPKEEP_S = 1.0
RETRY_S = 1.0  # before a job that failed is run again. The round counts its own attempts, and gives itself up
LISTEN_S = 60.0  # on one connection, which could have gone silent unnoticed
SIGNAL_POLL_S = 0.05


@dataclass
class _Job:
    attempt: attempts.Attempt | None = None  # None until it has begun
    waived: bool = False


class RoundWorker:
    def __init__(self, broker: Broker, url: str) -> None:
        self._broker = broker
        self._url = url
        # Connections of its own for the queue, so that a heartbeat never waits for one that a round has.
        # Each statement commits by itself, so that a worker that freezes keeps no row of the queue locked.
        engine = open_engine(url, pool_size=3).execution_options(isolation_level="AUTOCOMMIT")
        self._own = replace(broker, engine=engine)
        self._timeout_s = broker.settings.worker_timeout_s
        self._id: int | None = None
        self._last_beat = -inf
        self._steady_since = inf  # when the present unbroken run of heartbeats began
        self._jobs: dict[queue.Claim, _Job] = {}
        self._taking = threading.Lock()  # held from the claim of a job until it is in `_jobs`
        self._look_for_jobs = threading.Event()
        self._courier = CourierProcess(url, broker.settings)
        self._runners = Runners(url, broker.settings)
        self._stopping = False
        self._ended = threading.Event()

    def run(self, grace_s: float | None = None) -> bool:
        """Work until SIGTERM or SIGINT, then finish the rounds in hand, or hand them back after `grace_s`.

        Returns False if it handed some back. Their threads still run, so the caller must end the process.
        """
        for number in (signal.SIGTERM, signal.SIGINT):
            # A plain flag, since a signal handler that takes a lock can deadlock with the code it interrupts.
            signal.signal(number, lambda *_: setattr(self, "_stopping", True))
        self._repeat("heartbeat", self._beat, self._timeout_s / 10)
        self._repeat("taking jobs", self._take_jobs, POLL_S, sooner=self._look_for_jobs)
        self._repeat("keeping a runner ready", self._keep_runner, POLL_S)
        self._repeat("listening", self._listen, POLL_S)
        self._repeat("upkeep", self._keep_up, UPKEEP_S)
        self._repeat("keeping the courier", self._keep_courier, UPKEEP_S)
        while not self._stopping:
            time.sleep(SIGNAL_POLL_S)

        deadline = time.monotonic() + (inf if grace_s is None else grace_s)
        self._repeat("waiving attempts", self._waive_attempts, SIGNAL_POLL_S)
        log.info("the worker is stopping", extra={"rounds": len(self._jobs)})
        while (self._taking.locked() or self._jobs) and time.monotonic() < deadline:
            time.sleep(SIGNAL_POLL_S)
        self._ended.set()
        self._courier.close()
        self._runners.close()
        self._sign_off()
        return not self._jobs

    def _repeat(
        self, name: str, duty: Callable[[], None], pause_s: float, sooner: threading.Event | None = None
    ) -> None:
        """Do a duty again and again in a thread, until the worker ends. `sooner` cuts a pause short."""

        def loop() -> None:
            failing = False
            while not self._ended.is_set():
                try:
                    duty()
                except Exception as error:
                    if not failing:
                        cause = type(error).__name__
                        log.warning("a duty failed and will be retried", extra={"duty": name, "cause": cause})
                    failing = True
                else:
                    if failing:
                        log.info("a duty works again", extra={"duty": name})
                    failing = False
                (sooner or self._ended).wait(pause_s)

        threading.Thread(target=loop, name=name, daemon=True).start()

    def _beat(self) -> None:
        """Say that we are alive, and queue again the jobs of workers that no longer say so."""
        steady_since, self._steady_since = self._steady_since, inf  # so it stays if this beat fails
        with self._own.transaction() as tx:
            worker_id = self._id
            if worker_id is None or not queue.record_heartbeat(tx.db, worker_id):
                worker_id = queue.register_worker(tx.db)
            now = time.monotonic()
            unbroken = now - self._last_beat < self._timeout_s / 2
            steady_since = min(steady_since, now) if unbroken else now
            # After an outage every worker looks silent. So we take none for dead until we have been heard for
            # a whole timeout ourselves, which has given the others as long to come back.
            may_judge = now - steady_since >= self._timeout_s
            if may_judge and (released := queue.release_silent_workers(tx.db, self._timeout_s)):
                log.warning("jobs of a silent worker were queued again", extra={"jobs": released})
        self._last_beat, self._steady_since = now, steady_since
        if worker_id != self._id:
            self._id = worker_id
            log.info("the worker is ready")
            self._look_for_jobs.set()

    def _take_jobs(self) -> None:
        self._look_for_jobs.clear()
        while self._take_job():
            pass

    def _take_job(self) -> bool:
        with self._taking:
            if (worker_id := self._id) is None or (self._stopping and not self._jobs):
                return False
            with self._own.transaction() as tx:
                # We still hold a job that failed, or that ended or was claimed just as the database was lost.
                running = [claim.job_id for claim in self._jobs.copy()]
                queue.release_jobs(tx.db, worker_id, queue.QUEUE, keep=running, delay_s=RETRY_S)
                has_room = not self._stopping and len(running) < self._broker.settings.worker_concurrency
                claim = queue.claim_job(tx.db, worker_id) if has_room else None
            if claim is not None:
                self._jobs[claim] = _Job()
                threading.Thread(target=self._run_job, args=(claim,), name="round", daemon=True).start()
            return claim is not None

    def _run_job(self, claim: queue.Claim) -> None:
        try:
            with self._broker.transaction() as tx:
                attempt = attempts.begin(tx, claim.round_id)
            if attempt is not None:
                self._jobs[claim].attempt = attempt
                if not self._run_attempt(claim, attempt):
                    return  # If the job is still ours, it is queued again.
            with self._own.transaction() as tx:
                queue.finish_job(tx.db, claim.job_id, claim.releases)
        except Exception:
            log.exception(
                "a round was interrupted and will be taken up again", extra={"round_id": claim.round_id}
            )
        finally:
            del self._jobs[claim]
            self._look_for_jobs.set()

    def _run_attempt(self, claim: queue.Claim, attempt: attempts.Attempt) -> bool:
        try:
            with self._runners.lend() as runner:
                return runner.run(attempt, partial(self._still_holds, claim))
        except RunnerDied as error:
            with self._broker.transaction() as tx:
                attempts.note_error(tx, attempt, error)
            raise

    def _still_holds(self, claim: queue.Claim) -> bool:
        """False once the round is cancelled or handed to another worker. An outage stops no round."""
        try:
            with self._broker.transaction() as tx:
                return queue.is_held(tx.db, claim)
        except SQLAlchemyError:
            return True

    def _keep_runner(self) -> None:
        """Not while rounds run, from which a runner that starts would take a core."""
        if not self._jobs:
            self._runners.keep_one_ready()

    def _listen(self) -> None:
        for _ in queue.arrivals(self._url, LISTEN_S):
            self._look_for_jobs.set()

    def _keep_up(self) -> None:
        with self._broker.transaction() as tx:
            queue.enqueue_forgotten_rounds(tx.db)
            idempotency.forget_old(tx)
        with self._broker.transaction() as tx:
            queue_due_rounds(tx)

    def _keep_courier(self) -> None:
        """A broker with no webhooks pays this one query for them."""
        if (worker_id := self._id) is None:
            return
        with self._own.transaction() as tx:
            needed = webhook_queue.any_webhooks(tx.db)
        if needed:
            self._courier.keep_running(worker_id)
        if needed or self._courier.stop():
            with self._own.transaction() as tx:
                webhook_queue.drop_orphans(tx.db)

    def _waive_attempts(self) -> None:
        """At once, and not when the grace runs out: whoever asked us to stop may kill us at any moment."""
        for job in self._jobs.copy().values():
            if job.attempt is not None and not job.waived:
                with self._own.transaction() as tx:
                    attempts.waive(tx, job.attempt)
                job.waived = True

    def _sign_off(self) -> None:
        try:
            if self._id is not None:
                with self._own.transaction() as tx:
                    queue.unregister_worker(tx.db, self._id)
        except Exception as error:
            log.warning("the worker could not sign off", extra={"cause": type(error).__name__})
        self._own.engine.dispose()
