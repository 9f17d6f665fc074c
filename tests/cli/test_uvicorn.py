"""`uvicorn app.main:app` starts, stops and logs as `serve` does."""

import json
import signal
import socket
from urllib.parse import urlsplit

import psutil
import pytest

from tests.support.processes import COMMAND, KEY, UVICORN

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=lambda number: number.name)
def test_it_ends_its_streams_and_stops_and_its_log_holds_no_path(processes, url, number):
    uvicorn = processes.uvicorn(DATABASE_URL=url, BROKER_WORKERS="0")
    uvicorn.operator.get("bids/private-path", expect=422, private_query=1)
    headers = {"Authorization": f"Bearer {KEY}"}
    with uvicorn.operator.http.stream("GET", "/v1/events/stream", headers=headers, timeout=10) as stream:
        uvicorn.popen.send_signal(number)
        stream.read()  # this raises if the stream is cut rather than ended
    uvicorn.popen.wait(60)
    assert "private" not in uvicorn.output + uvicorn.log
    lines = uvicorn.log.splitlines()[2:]  # uvicorn writes two lines before it starts the broker
    assert "/v1/bids/{id}" in [json.loads(line).get("route") for line in lines]


def test_an_upload_that_never_ends_does_not_keep_it_running(processes, url):
    uvicorn = processes.uvicorn(DATABASE_URL=url, BROKER_WORKERS="0")
    with socket.create_connection(("127.0.0.1", urlsplit(uvicorn.address).port), timeout=60) as upload:
        head = f"Host: x\r\nAuthorization: Bearer {KEY}\r\nContent-Length: 9\r\nExpect: 100-continue"
        upload.sendall(f"POST /v1/bids HTTP/1.1\r\n{head}\r\n\r\n".encode())
        assert upload.recv(12) == b"HTTP/1.1 100"
        uvicorn.stop()
    assert "Application shutdown complete" in uvicorn.log


def test_a_start_that_fails_names_its_cause_without_a_traceback(processes):
    uvicorn = processes.start("--port", 0, command=UVICORN, BROKER_POOL_SIZE="many")
    assert uvicorn.popen.wait(60) != 0
    assert "Error: BROKER_POOL_SIZE" in uvicorn.log
    assert "Traceback" not in uvicorn.log


@pytest.mark.skipif(not hasattr(psutil, "RLIMIT_NOFILE"), reason="another process's limits cannot be read")
@pytest.mark.parametrize("command", [UVICORN, [*COMMAND, "serve"]], ids=["uvicorn", "serve"])
def test_a_low_limit_on_open_files_is_raised(processes, url, command):
    limited = ["sh", "-c", 'ulimit -Sn 200 && exec "$@"', "sh", *command]
    server = processes.start("--port", 0, command=limited, DATABASE_URL=url, BROKER_WORKERS="0")
    server.says("http://")
    soft, hard = psutil.Process(server.popen.pid).rlimit(psutil.RLIMIT_NOFILE)
    assert soft == hard > 200
