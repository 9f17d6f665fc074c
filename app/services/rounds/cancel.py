"""Cancelling a round. It waits neither for the round nor for its market, and needs no worker."""

from app.db import queue, round_lock
from app.errors import Conflict
from app.services.context import Transaction
from app.services.rounds import attempts, records
from app.services.rounds.records import UNFINISHED, ShownRound


def cancel(tx: Transaction, round_id: str) -> ShownRound:
    """The round fails here and now. A worker that has it sees that its job is gone, and ends its runner."""
    round_id = records.get(tx, round_id).id
    round_lock.seize(tx.db, round_id)
    found = attempts.latest(tx, round_id)
    if found.status not in UNFINISHED:
        raise Conflict(
            "round_finished",
            f"Only a queued or running round can be cancelled, and this one has {found.status}.",
        )
    attempts.fail(tx, found, "The round was cancelled.")
    queue.drop_round(tx.db, round_id)
    return records.get(tx, round_id)
