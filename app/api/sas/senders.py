"""Whose share of the threads a certificate uses. This decides nothing about what it may do.

One that serves a single account uses that account's share, so that more certificates get the account no more.
A proxy of several accounts has its own. All those that nobody has enrolled have one between them.
"""

import time

from app.api.turns import Turns
from app.api.urgent import UrgentLane
from app.services.context import BROKER, Broker
from app.services.sas.screening import accounts_served

REMEMBERED_S = 600


class Senders:
    def __init__(self, lane: UrgentLane) -> None:
        self._lane = lane
        self._turns = Turns()
        self._known: dict[str, tuple[str, float]] = {}

    async def identify(self, broker: Broker, sha256: str) -> str | None:
        # A certificate has one look-up in line at most, and so have all of them among the checks of keys.
        async with self._turns.take(sha256):
            if (known := self._known.get(sha256)) and time.monotonic() < known[1]:
                return known[0]
            async with self._turns.take(None):
                served = await self._lane.check_keys(
                    broker, lambda spare: spare.run(BROKER, accounts_served, sha256)
                )
            if not served:
                self._known.pop(sha256, None)
                return None
            sender = served.pop() if len(served) == 1 else sha256
            self._known[sha256] = (sender, time.monotonic() + REMEMBERED_S)
            return sender
