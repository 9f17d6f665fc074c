"""What a post can come to, and how long the event and the receiver are then left alone.

Two things back off. An event that failed waits for its own retry, while later events go on. A receiver that
is unavailable is paused as a whole, so that one post stands for all the events that wait for it.
"""

import random
from enum import StrEnum
from http import HTTPStatus
from typing import NamedTuple

RETRY_FOR_S = 86_400
RETRY_DELAYS_S = (5, 30, 120, 600, 1800, 3600, 7200, 14_400)  # the last one repeats
JITTER = 0.2
MAX_PAUSE_S = 300  # short, because one event that makes the receiver hang pauses the others too
MAX_RETRY_AFTER_S = 3600

_OVERLOADED = (
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)


class DeliveryStatus(StrEnum):
    PENDING = "pending"
    DELIVERED = "delivered"
    FAILED = "failed"


class Failure(StrEnum):
    """These words are all that is kept of a failure. Nothing that a receiver wrote is stored or shown."""

    REJECTED = "rejected"
    TIMEOUT = "timeout"
    NO_ADDRESS = "no_address"
    CONNECTION_FAILED = "connection_failed"
    TLS_FAILED = "tls_failed"
    BAD_RESPONSE = "bad_response"


class Outcome(NamedTuple):
    error: Failure | None
    response_status: int | None = None
    retry_after_s: int = 0

    @classmethod
    def of_response(cls, status: int, retry_after_s: int = 0) -> "Outcome":
        return cls(None if 200 <= status < 300 else Failure.REJECTED, status, retry_after_s)

    @property
    def unavailable(self) -> bool:
        """Whether the failure is the receiver's as a whole, and not that of one event."""
        return self.response_status is None or self.response_status in _OVERLOADED

    @property
    def gone(self) -> bool:
        return self.response_status == HTTPStatus.GONE


def next_attempt_at(first_at: int, now: int, attempts: int, outcome: Outcome) -> int | None:
    """None once an attempt has failed a whole day after the first."""
    last_at = first_at + RETRY_FOR_S
    if now >= last_at:
        return None
    delay_s = RETRY_DELAYS_S[min(attempts, len(RETRY_DELAYS_S)) - 1] * random.uniform(1, 1 + JITTER)
    return min(now + max(int(delay_s), _asked_s(outcome)), last_at)


def pause_s(failures: int, outcome: Outcome) -> int:
    """It doubles with each failure in a row."""
    return max(min(1 << min(failures, MAX_PAUSE_S.bit_length()), MAX_PAUSE_S), _asked_s(outcome))


def _asked_s(outcome: Outcome) -> int:
    return min(outcome.retry_after_s, MAX_RETRY_AFTER_S)
