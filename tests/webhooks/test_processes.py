"""Webhooks on real workers, killed at the worst moments, and the manual's receiver."""

import json
import os
import re
import socket
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest
import trustme

from tests.support.cases import ROOT
from tests.support.processes import KEY, wait_until
from tests.support.receivers import OPEN_ENV, receiving
from tests.support.rounds import QUICK, scalar

pytestmark = pytest.mark.slow

JOBS = "SELECT count(*) FROM procrastinate_jobs"


def couriers_of(worker):
    """A worker's other children run its rounds."""
    couriers = []
    for child in psutil.Process(worker.popen.pid).children():
        with suppress(psutil.NoSuchProcess):
            if "--courier-of" in " ".join(child.cmdline()):
                couriers.append(child)
    return couriers


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_no_kill_between_a_commit_and_its_post_loses_a_delivery(processes, url, broker, receiver):
    serve = processes.serve(DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY, BROKER_WORKERS="0", **OPEN_ENV)
    hook = serve.operator.post("webhooks", {"url": f"{receiver.url}/hush", "types": ["market.created"]})
    for name in "abc":
        serve.operator.post("markets", {"name": name})
    committed = serve.operator.items("events", type="market.created")
    serve.kill()  # before there is any job

    receiver.answer = lambda post: receiver.hang(post) if post.event == committed[1] else 200
    first = processes.worker(url, BROKER_LOG_LEVEL="debug", **OPEN_ENV | QUICK)
    wait_until(lambda: len(receiver.posts) >= 2)
    (courier,) = couriers_of(first)
    courier.kill()  # in the middle of a turn; its worker starts another
    wait_until(lambda: len(receiver.posts) >= 4)
    (courier,) = couriers_of(first)
    second = processes.worker(url, BROKER_LOG_LEVEL="debug", **OPEN_ENV | QUICK)
    receiver.answer = lambda post: 200
    first.kill()
    wait_until(lambda: has_ended(courier))

    delivered = "SELECT count(*) FROM webhook_deliveries WHERE status = 'delivered'"
    wait_until(lambda: scalar(broker.engine, delivered) == 3 and scalar(broker.engine, JOBS) == 0)
    assert list({event["id"]: event for event in receiver.events(hook)}.values()) == committed
    (courier,) = couriers_of(second)
    assert (second.stop(), has_ended(courier)) == (0, True)
    logs = serve.log + first.log + second.log
    assert "hush" not in logs
    assert hook["secret"].removeprefix("whsec_") not in logs


def test_a_courier_runs_only_while_there_are_webhooks_checks_certificates_and_uses_no_proxy(
    processes, url, broker, operator, receiver, tmp_path
):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "authority.pem")
    proxies = dict.fromkeys(("HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "https_proxy"), receiver.url)
    env = (
        OPEN_ENV
        | proxies
        | {"NO_PROXY": "", "no_proxy": "", "SSL_CERT_FILE": str(tmp_path / "authority.pem")}
    )
    worker = processes.worker(url, **env)
    assert couriers_of(worker) == []

    with (
        receiving(authority.issue_cert("127.0.0.1")) as trusted,
        receiving(trustme.CA().issue_cert("127.0.0.1")) as forged,
    ):
        hooks = [
            operator.post("webhooks", {"url": f"{one.url.replace('http', 'https')}/hush"})
            for one in (trusted, forged)
        ]
        paths = [f"webhooks/{hook['id']}" for hook in hooks]
        results = [wait_until(lambda path=path: operator.items(f"{path}/deliveries")) for path in paths]
        assert [result[0]["error"] for result in results] == [None, "tls_failed"]
        assert (trusted.events(hooks[0])[0]["type"], forged.posts) == ("webhook.created", [])
    assert receiver.posts == []
    worker.says("tls_failed")
    assert "hush" not in worker.log

    for path in paths:
        operator.delete(path)
    wait_until(lambda: not couriers_of(worker) and scalar(broker.engine, JOBS) == 0)


def test_the_manuals_receiver_runs_as_written(processes, url):
    serve = processes.serve(DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY, BROKER_WEBHOOK_NETWORKS="127.0.0.1")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    page = (ROOT / "docs" / "webhooks.md").read_text()
    ours = {"9000": port, "http://127.0.0.1:8000": serve.address}
    page = re.sub("|".join(ours), lambda found: ours[found[0]], page)
    create, program = (re.search(rf"```{language}\n(.*?)```", page, re.S)[1] for language in ("sh", "python"))

    env = os.environ | {"KEY": KEY, "no_proxy": "*"}
    hook = json.loads(subprocess.run(["sh", "-ec", create], env=env, check=True, capture_output=True).stdout)
    listener = processes.start(command=[sys.executable, "-c", program], WEBHOOK_SECRET=hook["secret"])
    listener.says(f"webhook.created {serve.operator.items('events')[-1]['id']}")
    test = serve.operator.post(f"webhooks/{hook['id']}/test")
    listener.says(f"webhook.test {test['id']}")
    wait_until(
        lambda: len(serve.operator.items(f"webhooks/{hook['id']}/deliveries", status="delivered")) == 2
    )
