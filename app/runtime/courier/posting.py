"""HTTP posts to a receiver that cannot be trusted, each within a fixed time and a fixed number of bytes.

h11 speaks the protocol. A whole client would bring proxies, redirects, decompression and its own name
look-ups, and its timeouts are for each read, which a receiver that drips never runs into.
"""

import asyncio
import time
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz

import h11

from app.runtime.courier.network import Network, PostFailed, Streams
from app.services.webhooks.addresses import Target
from app.services.webhooks.outcomes import Failure, Outcome

TIMEOUT_S = 15.0  # from the name's look-up to the response's last header
BODY_S = 0.1  # a response's body is read only so that the connection can serve again
MAX_RESPONSE_BYTES = 32 * 1024


class Receiver:
    """One webhook's URL for one turn. Its posts share a connection where they can."""

    def __init__(self, network: Network, target: Target, account_id: str) -> None:
        self._network, self._target, self._account_id = network, target, account_id
        self._connection: _Connection | None = None

    async def post(self, headers: dict[str, str], body: bytes) -> Outcome:
        fields = {"host": self._target.authority.decode(), "content-length": str(len(body)), **headers}
        request = h11.Request(method="POST", target=self._target.path, headers=list(fields.items()))
        try:
            async with asyncio.timeout(TIMEOUT_S):
                response = await self._exchange(request, body)
        except (PostFailed, OSError, h11.RemoteProtocolError) as error:
            self.close()
            return Outcome(_failure_of(error))
        if self._connection and not await self._connection.make_ready():
            self.close()
        return Outcome.of_response(response.status_code, _retry_after_s(response))

    def close(self) -> None:
        if self._connection:
            self._connection.abort()
            self._connection = None

    async def _exchange(self, request: h11.Request, body: bytes) -> h11.Response:
        if self._connection:
            # A receiver may close a connection at any moment between two posts, and that is no failure.
            with suppress(OSError):
                return await self._connection.exchange(request, body)
            self.close()
        self._connection = _Connection(await self._network.connect(self._target, self._account_id))
        return await self._connection.exchange(request, body)


class _Connection:
    def __init__(self, streams: Streams) -> None:
        self._reader, self._writer = streams
        self._http = h11.Connection(h11.CLIENT, max_incomplete_event_size=MAX_RESPONSE_BYTES)
        self._received = 0

    async def exchange(self, request: h11.Request, body: bytes) -> h11.Response:
        """It does not wait for the body to be sent, since a receiver may answer without reading it."""
        self._received = 0
        parts = (self._http.send(event) or b"" for event in (request, h11.Data(body), h11.EndOfMessage()))
        self._writer.write(b"".join(parts))
        while not isinstance(event := await self._next_event(), h11.Response):
            pass  # an interim response, such as 100 Continue
        return event

    async def make_ready(self) -> bool:
        """Read the rest of the response. False if the connection cannot take another post."""
        with suppress(PostFailed, OSError, h11.ProtocolError):
            async with asyncio.timeout(BODY_S):
                while isinstance(await self._next_event(), h11.Data):
                    pass
            self._http.start_next_cycle()
            # Bytes beyond the response would be taken for the answer to the next post.
            return not self._http.trailing_data[0] and not self._writer.transport.get_write_buffer_size()
        return False

    def abort(self) -> None:
        """An orderly close would wait for the receiver."""
        self._writer.transport.abort()

    async def _next_event(self) -> object:
        while (event := self._http.next_event()) is h11.NEED_DATA:
            if self._received >= MAX_RESPONSE_BYTES:
                raise PostFailed(Failure.BAD_RESPONSE)
            data = await self._reader.read(MAX_RESPONSE_BYTES - self._received)
            if not data and not self._received:
                raise ConnectionResetError
            self._received += len(data)
            self._http.receive_data(data)
        return event


def _failure_of(error: Exception) -> Failure:
    match error:
        case PostFailed():
            return error.failure
        case TimeoutError():
            return Failure.TIMEOUT
        case OSError():
            return Failure.CONNECTION_FAILED
    return Failure.BAD_RESPONSE


def _retry_after_s(response: h11.Response) -> int:
    """`Retry-After` gives seconds or a date. One that cannot be read is ignored."""
    text = dict(response.headers).get(b"retry-after", b"0").decode("latin-1")
    with suppress(ValueError, OverflowError):
        return max(0, mktime_tz(date) - int(time.time()) if (date := parsedate_tz(text)) else int(text))
    return 0
