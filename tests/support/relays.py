"""Small servers on loopback that stand between a client and a server that the test started."""

import ctypes
import socket
import struct
import threading
from contextlib import suppress
from urllib.parse import urlsplit

_SO_ATTACH_FILTER = 26
_DROP_EVERY_PACKET = struct.pack("HBBI", 0x06, 0, 0, 0)  # the BPF program `return 0`


class Relay:
    """Passes each TCP connection on to the host and port of `url`. `self.url` is the way through it."""

    def __init__(self, url):
        parts = urlsplit(url)
        self._target = (parts.hostname, parts.port or 5432)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._pairs, self._silenced = [], set()
        login, at, _ = parts.netloc.rpartition("@")
        self.url = parts._replace(netloc=f"{login}{at}127.0.0.1:{self._listener.getsockname()[1]}").geturl()

    def __enter__(self):
        _start(self._accept)
        return self

    def __exit__(self, *_):
        for end in [self._listener, *(end for pair in self._pairs for end in pair)]:
            _hang_up(end)
            end.close()

    def fail_over(self):
        """Open connections go silent, with no reset and no acknowledgement. New ones work. Linux only."""
        program = ctypes.create_string_buffer(_DROP_EVERY_PACKET)
        for client, server in list(self._pairs):
            self._silenced.add(client)
            client.setsockopt(
                socket.SOL_SOCKET, _SO_ATTACH_FILTER, struct.pack("HP", 1, ctypes.addressof(program))
            )
            _hang_up(server)

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                _start(self._serve, client)

    def _serve(self, client):
        self._join(client, b"")

    def _join(self, client, first_bytes):
        server = socket.create_connection(self._target)
        self._pairs.append((client, server))
        server.sendall(first_bytes)
        _start(self._pump, server, client)
        self._pump(client, server)

    def _pump(self, source, sink):
        with suppress(OSError):
            while (data := source.recv(65_536)) and sink not in self._silenced:
                sink.sendall(data)
        if sink not in self._silenced:
            _hang_up(sink)


class PrefixProxy(Relay):
    """An HTTP proxy that serves `url` below `prefix`, and answers 404 to every other path."""

    def __init__(self, url, prefix, strips=True, announces=False):
        super().__init__(url)
        self._prefix, self._strips, self._announces = prefix, strips, announces

    def _serve(self, client):
        received = b""
        while b"\r\n\r\n" not in received and (data := client.recv(65_536)):
            received += data
        head, _, body = received.partition(b"\r\n\r\n")
        request_line, *headers = head.decode("latin-1").split("\r\n")
        method, _, target = request_line.removesuffix(" HTTP/1.1").partition(" ")
        if not f"{target}/".startswith(f"{self._prefix}/"):
            with client, suppress(OSError):
                client.sendall(b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\nConnection: close\r\n\r\n")
            return
        if self._strips:
            target = target.removeprefix(self._prefix) or "/"
        # One request to a connection, so that each request passes through here.
        headers = [line for line in headers if not line.lower().startswith("connection:")]
        headers += ["Connection: close", *[f"X-Forwarded-Prefix: {self._prefix}"] * self._announces]
        head = "\r\n".join([f"{method} {target} HTTP/1.1", *headers, "", ""])
        self._join(client, head.encode("latin-1") + body)


def _start(function, *arguments):
    threading.Thread(target=function, args=arguments, daemon=True).start()


def _hang_up(end):
    with suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
