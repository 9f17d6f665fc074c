"""Connections to receivers. Each goes to a numeric address that the guard has just passed.

A name is looked up once for a connection, so it cannot lead one way for the guard and another way after it.
"""

import asyncio
import socket
import ssl
import threading
from collections import defaultdict
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from ipaddress import ip_address

from app.config import Settings
from app.services.webhooks.addresses import Address, Target, may_connect
from app.services.webhooks.outcomes import Failure

ADDRESSES_PER_FAMILY = 2
CONNECT_S = 3.0  # for an address while there is another to try

Streams = tuple[asyncio.StreamReader, asyncio.StreamWriter]
Resolver = Callable[[str], Sequence[Address]]  # it may block for any time
Connector = Callable[[Address, int], Awaitable[Streams]]


class PostFailed(Exception):
    def __init__(self, failure: Failure) -> None:
        self.failure = failure


def system_resolver(name: str) -> list[Address]:
    return [ip_address(found[4][0]) for found in socket.getaddrinfo(name, None, type=socket.SOCK_STREAM)]


async def system_connector(address: Address, port: int) -> Streams:
    return await asyncio.open_connection(str(address), port, flags=socket.AI_NUMERICHOST)


class Network:
    def __init__(
        self,
        settings: Settings,
        tls: ssl.SSLContext,
        resolver: Resolver = system_resolver,
        connector: Connector = system_connector,
    ) -> None:
        self._settings, self._tls, self._resolver, self._connector = settings, tls, resolver, connector
        self._look_ups: defaultdict[str, dict[str, asyncio.Future[Sequence[Address]]]] = defaultdict(dict)

    async def connect(self, target: Target, account_id: str) -> Streams:
        found = [target.address] if target.address else await self._look_up(target.host, account_id)
        allowed = [a for a in found if may_connect(a, target.tls, self._settings.webhook_networks)]
        if not allowed:
            # The same as for an unknown name, or an account could learn which names the private network has.
            raise PostFailed(Failure.NO_ADDRESS)
        reader, writer = await self._first_to_answer(_few_of_each_family(allowed), target.port)
        try:
            if target.tls:
                await writer.start_tls(self._tls, server_hostname=target.host.removesuffix("."))
        except BaseException as error:
            writer.transport.abort()
            if isinstance(error, OSError):
                raise PostFailed(Failure.TLS_FAILED) from None
            raise
        return reader, writer

    async def _first_to_answer(self, addresses: list[Address], port: int) -> Streams:
        for address in addresses[:-1]:
            with suppress(OSError):
                async with asyncio.timeout(CONNECT_S):
                    return await self._connector(address, port)
        return await self._connector(addresses[-1], port)

    async def _look_up(self, name: str, account_id: str) -> Sequence[Address]:
        """A look-up cannot be interrupted, so each has a thread of its own: slow ones would fill any pool.

        One that outlasts its post is shared by the next. An account has no more of them than it may have
        webhooks, even if it replaces those all the time.
        """
        running = self._look_ups[account_id]
        if name not in running:
            if len(running) >= self._settings.max_webhooks:
                raise PostFailed(Failure.NO_ADDRESS)
            loop = asyncio.get_running_loop()

            def look_up() -> None:
                found: Sequence[Address] = ()
                with suppress(OSError, ValueError):
                    found = self._resolver(name)
                with suppress(RuntimeError):  # the loop has closed meanwhile
                    loop.call_soon_threadsafe(lambda: running.pop(name).set_result(found))

            threading.Thread(target=look_up, name="look-up", daemon=True).start()
            running[name] = loop.create_future()
        return await asyncio.shield(running[name])


def _few_of_each_family(addresses: list[Address]) -> list[Address]:
    """In the resolver's order. A machine whose IPv6 is broken must get to the IPv4 addresses in time."""
    distinct = list(dict.fromkeys(addresses))
    families = ([address for address in distinct if address.version == version] for version in (4, 6))
    chosen = {address for family in families for address in family[:ADDRESSES_PER_FAMILY]}
    return [address for address in distinct if address in chosen]
