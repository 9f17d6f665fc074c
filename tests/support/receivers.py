"""Receivers of webhooks on loopback, and a courier in this process that can reach nothing else."""

import asyncio
import json
import ssl
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from ipaddress import ip_address, ip_network
from typing import NamedTuple

from standardwebhooks import Webhook

from app.api.models.webhooks import body_of
from app.db import queue
from app.runtime.courier.courier import Courier
from app.runtime.courier.network import Network, system_connector
from app.services.context import BROKER
from app.services.webhooks.schedule import schedule_turns
from tests.support.rounds import scalar

LOOPBACK = ip_address("127.0.0.1")
OPEN = {"webhook_networks": (ip_network("127.0.0.1/32"),)}
OPEN_ENV = {"BROKER_WEBHOOK_NETWORKS": "127.0.0.1/32"}


class Post(NamedTuple):
    path: str
    headers: dict
    body: bytes
    client_port: int

    @property
    def event(self):
        return json.loads(self.body)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        post = Post(self.path, dict(self.headers), body, self.client_address[1])
        self.server.posts.append(post)
        answer = self.server.answer(post)
        if isinstance(answer, int):
            self.wfile.write(b"HTTP/1.1 %d X\r\ncontent-length: 0\r\n\r\n" % answer)
            return
        self.close_connection = True
        with suppress(OSError):
            for chunk in answer:
                self.wfile.write(chunk)


class Receiver(ThreadingHTTPServer):
    """`answer` gives each post a status, or the chunks of bytes to send before the connection closes."""

    request_queue_size = 1024

    def __init__(self):
        super().__init__((str(LOOPBACK), 0), _Handler)
        self.posts, self.answer, self.released = [], lambda post: 204, threading.Event()
        self.url = f"http://{LOOPBACK}:{self.server_port}"

    def server_bind(self):
        self.socket.bind(self.server_address)  # the base class would look the address's name up
        self.server_port = self.socket.getsockname()[1]

    def handle_error(self, request, client_address):
        pass  # the courier resets connections

    def hang(self, post):
        self.released.wait()
        return []

    def events(self, webhook):
        """What was posted to the webhook's path, as the Standard Webhooks library verifies it."""
        posts = [post for post in self.posts if webhook["url"].endswith(post.path)]
        return [Webhook(webhook["secret"]).verify(post.body, post.headers) for post in posts]


@contextmanager
def receiving(certificate=None):
    with Receiver() as receiver:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            certificate.configure_cert(context)
            receiver.socket = context.wrap_socket(receiver.socket, server_side=True)
        threading.Thread(target=receiver.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield receiver
        finally:
            receiver.released.set()
            receiver.shutdown()


async def only_loopback(address, port):
    assert address == LOOPBACK
    return await system_connector(address, port)


def stub_network(settings, resolver=lambda name: [], connector=only_loopback, tls=None):
    return Network(settings, tls or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT), resolver, connector)


def new_courier(broker, **stubs):
    worker_id = broker.run(BROKER, lambda tx: queue.register_worker(tx.db))
    return Courier(broker, worker_id, body_of, stub_network(broker.settings, **stubs))


def deliver(broker, **stubs):
    """Take turns until none is due on the broker's clock."""
    due = "SELECT count(*) FROM procrastinate_jobs WHERE scheduled_at <= to_timestamp(:now)"

    async def run():
        courier = new_courier(broker, **stubs)
        broker.run(BROKER, schedule_turns)
        for _ in range(200):
            if not scalar(broker.engine, f"{due} AND queue_name = 'webhooks'", now=broker.clock()):
                return
            await courier.take_jobs()
            await courier.finish_turns()
        raise AssertionError("the turns never end")

    asyncio.run(run())


@contextmanager
def running_courier(broker, **stubs):
    courier, loop = new_courier(broker, **stubs), asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_until_complete, args=(courier.run(),))
    thread.start()
    try:
        yield
    finally:
        loop.call_soon_threadsafe(courier.stop)
        thread.join()
        loop.close()
