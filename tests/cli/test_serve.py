import json
import os
import re
import socket
import stat
import subprocess
import sys
from itertools import combinations

import psutil
import pytest

from tests.support.cases import ROOT
from tests.support.client import FAR_DAY_H
from tests.support.processes import KEY, run, wait_until

pytestmark = pytest.mark.slow


def test_the_readmes_three_calls_win_a_lease_that_survives_a_restart_and_a_kill(processes):
    serve = processes.serve()
    key_file = processes.data_dir / "operator.key"
    assert (key_file.read_text().strip(), stat.S_IMODE(key_file.stat().st_mode)) == (
        serve.operator.key,
        0o600,
    )

    script = next(
        b for b in re.findall(r"```sh\n(.*?)```", (ROOT / "README.md").read_text(), re.S) if "curl" in b
    )
    assert script.count("curl ") == 3
    script = script.replace("http://127.0.0.1:8000", serve.address)
    done = subprocess.run(
        ["sh", "-e"],
        input=script,
        env=os.environ | {"KEY": serve.operator.key},
        capture_output=True,
        text=True,
        check=True,
    )
    (award,) = json.loads(done.stdout[done.stdout.rindex('{"id"') :])["awards"]
    (lease,) = serve.operator.items("leases")
    assert (lease["id"], lease["slots"]) == (award["lease_id"], award["slots"])

    children = psutil.Process(serve.popen.pid).children(recursive=True)
    assert serve.stop() == 0
    assert psutil.wait_procs(children, timeout=10)[1] == []

    serve = processes.serve()
    bid = serve.operator.bid(1, FAR_DAY_H, FAR_DAY_H + 1)
    (worker,) = (child for child in psutil.Process(serve.popen.pid).children() if "worker" in child.cmdline())
    serve.kill()
    wait_until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)

    operator = processes.serve().operator
    assert (operator.items("leases"), operator.get(f"bids/{bid['id']}")) == ([lease], bid)


def test_a_key_from_the_environment_is_neither_printed_nor_kept(processes, empty_url):
    serve = processes.serve("--workers", 0, DATABASE_URL=empty_url, BROKER_OPERATOR_KEY=KEY)
    assert serve.operator.get("me")["role"] == "operator"
    assert KEY not in serve.output + serve.log
    assert not processes.data_dir.exists()


def test_uvicorn_runs_the_whole_broker(processes, empty_url):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [sys.executable, "-m", "uvicorn", "app.main:app"]
    uvicorn = processes.start(
        "--port", port, command=command, DATABASE_URL=empty_url, BROKER_OPERATOR_KEY=KEY
    )
    uvicorn.says("running on")
    assert processes.user(f"http://127.0.0.1:{port}", KEY).round()["status"] == "completed"


def test_a_busy_port_and_an_unreachable_database_get_plain_messages(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        busy = run("serve", "--port", port, "--data-dir", tmp_path)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        unreachable = run(
            "migrate", DATABASE_URL=f"postgresql://me:secret@127.0.0.1:{deaf.getsockname()[1]}/x"
        )
    assert (busy.returncode, unreachable.returncode) == (2, 2)
    assert "--port" in busy.stderr
    assert "DATABASE_URL" in unreachable.stderr
    assert "secret" not in unreachable.stderr


def test_the_demo_has_every_kind_and_all_that_its_story_tells(processes):
    demo = processes.start("demo", "--port", 0, DATABASE_URL="postgresql://never.invalid/used")
    demo.says("Ctrl-C")
    operator = processes.user(demo.says(r"(http://\S+)/docs")[1], demo.says(r"Operator key: (\S+)")[1])
    leases, bids = operator.items("leases"), {bid["ref"]: bid for bid in operator.items("bids")}
    assert {lease["kind"] for lease in leases} == {"fixed", "window", "sliced"}

    victim, winner = bids["dawn-test"], bids["regatta"]
    assert float(victim["value"]) / victim["duration_s"] > float(winner["value"]) / winner["duration_s"]
    assert (victim["reason"], winner["status"]) == ("outbid", "won")
    slots = [(lease["channel"], slot["start"], slot["end"]) for lease in leases for slot in lease["slots"]]
    assert any(a[0] == b[0] and a[1] < b[2] and b[1] < a[2] for a, b in combinations(slots, 2))

    widths = {lease["ref"]: len(lease["channels"]) for lease in leases}
    assert [widths[ref] for ref in ("port-5g", "festival-day", "festival-night", "match-wide")] == [
        3,
        2,
        1,
        2,
    ]
    reasons = [bids[ref]["reason"] for ref in ("tour-out", "tour-return", "match-narrow")]
    assert reasons == ["package_incomplete", "no_availability", "alternative_won"]

    radii = {bid["radius_m"] for bid in bids.values()}
    assert (round(max(radii) / min(radii)), bids["full-blast"]["reason"]) == (4, "power_not_allowed")
    assert demo.stop() == 0
