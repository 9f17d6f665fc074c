"""The commands and the loop of docs/radios.md, run as written."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import httpx
import pytest

from app.engine.model.intervals import merge
from app.formats.times import parse_time
from tests.support.cases import ROOT
from tests.support.client import edge
from tests.support.processes import KEY
from tests.support.radios import code, expiry, sas_address

PAGE = (ROOT / "docs" / "radios.md").read_text()
(LOOP,) = re.findall(r"```python\n(.*?)```", PAGE, re.S)
FIRST_CALL_ONLY = "def transmit(*band, until):\n    print(*band, until)\n    raise SystemExit\n"


@pytest.mark.skipif(
    not all(map(shutil.which, ("openssl", "curl", "jq"))), reason="needs openssl, curl and jq"
)
def test_the_commands_put_a_radio_on_the_air(processes, url, tmp_path, monkeypatch):
    certify, serve, enrol, radio = re.findall(r"```sh\n(.*?)```", PAGE, re.S)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("no_proxy", "*")
    subprocess.run(["sh", "-ec", certify], check=True, capture_output=True)
    command = ["sh", "-c", f"exec {serve.strip().replace('8443', '0')} --port 0 --workers 0"]
    server = processes.start(command=command, DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY)
    address, sas_port = server.says(r"(http://\S+)/docs")[1], urlsplit(sas_address(server)).port
    (tmp_path / "radio.py").write_text(FIRST_CALL_ONLY)
    (tmp_path / "loop.py").write_text(LOOP)

    script = f"{{\n{enrol}}} >&2\n{{\n{radio}}} > answer.json\npython loop.py"
    script = script.replace("http://127.0.0.1:8000", address).replace(":8443", f":{sas_port}")
    began, env = int(time.time()), os.environ | {"KEY": KEY, "BROKER": address}
    done = subprocess.run(["sh", "-ec", script], env=env, capture_output=True, text=True, timeout=120)

    assert done.returncode == 0, done.stderr
    answer = json.loads((tmp_path / "answer.json").read_text())
    assert code(answer) == 0, answer
    assert began <= expiry(answer) - 180 <= time.time()
    low_hz, high_hz, until = map(float, done.stdout.split())
    assert (low_hz, high_hz) == (edge(0), edge(1))
    assert began <= until - 240 <= time.time()


def test_the_loop_uses_just_a_sliced_leases_time_and_rides_out_an_outage(operator, secondary, clock):
    operator.band([0], (8, 8.1), (8.2, 8.3))
    bid = secondary.bid(12, 8, 9, 0.2, "sliced")
    operator.round()
    lease, air = secondary.lease_of(bid), []
    slots = tuple((parse_time(slot["start"]), parse_time(slot["end"])) for slot in lease["slots"])
    clock.set(8, -1)

    def post(url, headers, timeout):
        if 100 < clock.now - slots[0][0] < 200:
            raise httpx.ConnectError("an outage")
        return operator.http.post(url, headers=headers)

    def sleep(seconds):
        clock.now += int(seconds)

    key = secondary.post("keys", {"name": "mast", "scope": "radio"})["key"]
    stand_ins = {
        "os": SimpleNamespace(environ={"BROKER": "", "LEASE": lease["id"], "KEY": key}),
        "time": SimpleNamespace(time=clock, sleep=sleep),
        "httpx": SimpleNamespace(post=post, HTTPError=httpx.HTTPError),
        "radio": SimpleNamespace(transmit=lambda *_, until: air.append((clock.now, until))),
    }
    exec(re.sub(r"(?m)^import .*", "", LOOP), stand_ins)
    assert merge(span for span in air if span[0] < span[1]) == slots
    assert len(LOOP.splitlines()) == 20
