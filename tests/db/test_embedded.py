import os
import shutil
import signal
import socket
import stat
import subprocess
import sys
import tempfile
import time
from contextlib import closing, contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import psycopg
import pytest

from app.db.embedded import EmbeddedPostgres, attached, default_data_dir, program, programs
from app.db.embedded.folder import LOG_LIMIT_BYTES
from app.db.embedded.runner import Runner
from app.errors import Unavailable

pytestmark = pytest.mark.slow

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root drops privileges")

OWNER = """
import os, pathlib, sys
from app.db.embedded import EmbeddedPostgres
with EmbeddedPostgres(pathlib.Path(sys.argv[1])) as server:
    if os.fork() == 0:  # a worker that outlives its parent
        print(server.url, flush=True)
        sys.stdin.read()
        os._exit(0)
    sys.stdin.read()
"""


def sql(url, statement, *parameters):
    with psycopg.connect(url, autocommit=True) as connection:
        cursor = connection.execute(statement, parameters or None)
        return cursor.fetchone()[0] if cursor.description else None


def postmaster(folder):
    return psutil.Process(int((folder / "postgres/postmaster.pid").read_text().split()[0]))


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@contextmanager
def owner_process(folder):
    command = [sys.executable, "-c", OWNER, folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield process


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    path = tmp_path_factory.mktemp("template")
    with EmbeddedPostgres(path) as server:
        sql(server.url, "CREATE TABLE bids (value numeric UNIQUE CHECK (value > 0))")
    yield path
    shutil.rmtree(path)


@pytest.fixture
def folder(template, tmp_path):
    """A stopped database, restored from a plain copy to an awkward path."""
    path = shutil.copytree(template, tmp_path / "the broker's $data é")
    yield path
    shutil.rmtree(path)


@pytest.fixture
def server(folder):
    with EmbeddedPostgres(folder) as server:
        yield server


def test_a_new_folder_gives_a_private_database_and_leaves_its_parents_closed(tmp_path):
    parent = tmp_path / "closed to others"
    parent.mkdir(mode=0o700)
    folder = parent / "my data"
    with EmbeddedPostgres(folder) as server:
        sql(server.url, "CREATE DATABASE another")
        assert postmaster(folder).uids().real != 0
    paths = [parent, folder, *folder.rglob("*")]
    assert [path for path in paths if stat.S_IMODE(path.stat().st_mode) & 0o077] == []


def test_the_server_is_durable_and_speaks_utf8_and_utc(server, monkeypatch):
    monkeypatch.delenv("PGTZ", raising=False)
    expected = {"fsync": "on", "server_encoding": "UTF8", "timezone": "UTC", "max_connections": "200"}
    assert {name: sql(server.url, f"SHOW {name}") for name in expected} == expected


def test_only_the_password_opens_it_and_only_on_loopback(server, folder):
    port = urlsplit(server.url).port
    # Lines 5 and 6 of the pid file: the folder of the Unix socket, and the address listened on.
    assert (folder / "postgres/postmaster.pid").read_text().splitlines()[4:6] == ["", "127.0.0.1"]
    psycopg.connect(server.url, require_auth="scram-sha-256").close()
    for user in ("broker", "postgres"):
        with pytest.raises(psycopg.OperationalError, match="password authentication failed"):
            psycopg.connect(f"postgresql://{user}:wrong@127.0.0.1:{port}/broker")


def test_ctrl_c_in_our_terminal_does_not_reach_the_server(server, folder):
    assert os.getsid(postmaster(folder).pid) != os.getsid(0)


@pytest.mark.parametrize("mode", ["fast", "immediate"])
def test_data_and_address_survive_a_stop(server, folder, mode):
    url, process = server.url, postmaster(folder)
    sql(url, "INSERT INTO bids VALUES (7)")
    server.stop(mode)
    server.ensure_running()
    assert is_gone(process)
    with EmbeddedPostgres(folder):
        assert sql(url, "SELECT value FROM bids") == 7


def test_a_server_that_ignores_a_stop_is_ended(server, folder, monkeypatch):
    monkeypatch.setattr("app.db.embedded.server._STOP_TIMEOUT_S", 0.1)
    monkeypatch.setattr("app.db.embedded.leftovers._PATIENCE_S", 1)
    family = [postmaster(folder), *postmaster(folder).children()]
    family[0].suspend()
    server.stop()
    wait_until(lambda: all(map(is_gone, family)))


def test_a_second_owner_is_refused_and_harms_nothing(server, folder):
    with pytest.raises(Unavailable, match=f"in use by process {os.getpid()}.*--data-dir"):
        EmbeddedPostgres(folder).start()
    assert sql(server.url, "SELECT 1") == 1


@pytest.mark.parametrize("server_too", [False, True])
def test_commits_survive_the_owner_being_killed(folder, server_too):
    with owner_process(folder) as owner:
        sql(owner.stdout.readline().strip(), "INSERT INTO bids VALUES (7)")
        orphan = postmaster(folder)
        owner.kill()
        owner.wait()
        if server_too:
            orphan.kill()
        with EmbeddedPostgres(folder) as server:
            assert is_gone(orphan)
            assert sql(server.url, "SELECT value FROM bids") == 7


def test_a_killed_server_comes_back_at_its_address_even_past_a_busy_backend(server, folder):
    url, process = server.url, postmaster(folder)
    sql(url, "INSERT INTO bids VALUES (7)")
    server.ensure_running()
    assert postmaster(folder) == process
    with closing(psycopg.connect(url)) as busy:
        busy.pgconn.send_query(b"SET statement_timeout = '90s'; DO 'BEGIN LOOP END LOOP; END'")
        running = "SELECT count(*) FROM pg_stat_activity WHERE pid = %s AND state = 'active'"
        wait_until(lambda: sql(url, running, busy.info.backend_pid))
        process.kill()
        wait_until(lambda: server.ensure_running() or postmaster(folder).pid != process.pid)
    assert sql(url, "SELECT value FROM bids") == 7


def test_a_pid_file_that_names_a_stranger_is_ignored_and_the_stranger_lives(folder):
    with EmbeddedPostgres(folder):
        stale = (folder / "postgres/postmaster.pid").read_text().partition("\n")[2]
    user = (folder / "postgres").stat().st_uid  # PostgreSQL only minds processes of its own user
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE, user=user) as stranger:
        (folder / "postgres/postmaster.pid").write_text(f"{stranger.pid}\n{stale}")
        with EmbeddedPostgres(folder) as server:
            assert sql(server.url, "SELECT 1") == 1
        assert stranger.poll() is None


def test_an_empty_pid_file_from_a_power_cut_is_ignored(folder):
    (folder / "postgres/postmaster.pid").touch()
    with EmbeddedPostgres(folder) as server:
        assert sql(server.url, "SELECT 1") == 1


def test_a_server_started_by_hand_is_neither_killed_nor_doubled(folder):
    cluster = folder / "postgres"
    runner = Runner.for_cluster(cluster)
    runner.hand_over(cluster)
    with runner.spawn(cluster, "postgres", "--single", "postgres", output=subprocess.PIPE) as by_hand:
        by_hand.stdout.read(1)
        with pytest.raises(Unavailable, match="already exists"):
            EmbeddedPostgres(folder).start()
        assert by_hand.communicate(b"SELECT 6 * 7\n")[0].count(b'"42"') == 1


def test_a_first_start_killed_halfway_is_done_again(tmp_path):
    with owner_process(tmp_path) as owner:
        wait_until(lambda: list(tmp_path.glob("*/PG_VERSION")))
        family = [psutil.Process(owner.pid), *psutil.Process(owner.pid).children()]
        owner.kill()
        for child in family[1:]:
            os.killpg(child.pid, signal.SIGKILL)
        wait_until(lambda: all(map(is_gone, family)))
    with EmbeddedPostgres(tmp_path) as server:
        assert sql(server.url, "SELECT current_database()") == "broker"
    assert [path.name for path in tmp_path.iterdir() if path.is_dir()] == ["postgres"]


def test_a_port_taken_meanwhile_is_left_for_another(folder):
    with EmbeddedPostgres(folder) as server:
        port = urlsplit(server.url).port
    with socket.create_server(("127.0.0.1", port)), EmbeddedPostgres(folder) as server:
        assert urlsplit(server.url).port != port
        assert sql(server.url, "SELECT 1") == 1


def test_a_lost_password_is_replaced_and_the_data_kept(folder):
    old = urlsplit((folder / "postgres.url").read_text()).password
    (folder / "postgres.url").unlink()
    with EmbeddedPostgres(folder) as server:
        assert urlsplit(server.url).password != old
        assert sql(server.url, "SELECT count(*) FROM bids") == 0


def test_a_failed_start_gives_the_cause_and_frees_the_folder(folder):
    version = folder / "postgres/PG_VERSION"
    right = version.read_text()
    version.write_text("9.6\n")
    with pytest.raises(Unavailable, match="incompatible"):
        EmbeddedPostgres(folder).start()
    version.write_text(right)
    with EmbeddedPostgres(folder) as server:
        assert sql(server.url, "SELECT 1") == 1


def test_a_file_given_as_the_folder_is_refused_with_the_cure(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(Unavailable, match="--data-dir"):
        EmbeddedPostgres(tmp_path / "file").start()


def test_the_log_holds_no_bid_value(server, folder):
    sql(server.url, "INSERT INTO bids VALUES (31337.25)")
    for value in ("31337.25", "-31337.25", "31337.25 euros"):
        with pytest.raises(psycopg.Error, match=r"31337\.25"):
            sql(server.url, "INSERT INTO bids VALUES (%s)", value)
    log = folder / "postgres.log"
    with closing(psycopg.connect(server.url, autocommit=True)) as crashing:
        crashing.execute("SELECT 31337.25")
        os.kill(crashing.info.backend_pid, signal.SIGKILL)
        wait_until(lambda: "ready to accept" in log.read_text().partition("reinitializing")[2])
    assert "31337.25" not in log.read_text()
    assert urlsplit(server.url).password not in log.read_text()


def test_a_full_log_is_cut_and_written_on(server, folder):
    with (folder / "postgres.log").open("ab") as log:
        log.write(b"x" * 2 * LOG_LIMIT_BYTES)
    server.ensure_running()
    server.stop()
    assert (folder / "postgres.log.1").stat().st_size == LOG_LIMIT_BYTES
    assert (folder / "postgres.log").stat().st_size < 10_000
    assert "shut down" in (folder / "postgres.log").read_text()


def test_attaching_uses_the_owners_server_and_leaves_it_running(server, folder):
    with attached(folder) as url:
        assert url == server.url
        dump = subprocess.run([program("pg_dump"), url], capture_output=True, text=True, check=True)
    assert "CREATE TABLE public.bids" in dump.stdout
    assert sql(server.url, "SELECT 1") == 1


def test_attaching_waits_for_an_owner_that_is_still_starting(tmp_path):
    with owner_process(tmp_path) as owner:
        wait_until(lambda: list(tmp_path.glob("*/PG_VERSION")))
        with attached(tmp_path) as url:
            assert sql(url, "SELECT 1") == 1
            assert url == owner.stdout.readline().strip()


def test_attaching_with_no_owner_runs_a_server_for_the_duration(folder):
    with attached(folder) as url:
        process = postmaster(folder)
        assert sql(url, "SELECT 1") == 1
    assert is_gone(process)


@as_root
def test_programs_that_only_root_can_reach_are_run_from_a_public_copy(folder, tmp_path, monkeypatch):
    (tmp_path / "site-packages").symlink_to(programs._site_packages())
    tmp_path.chmod(0o700)
    monkeypatch.setattr(programs, "_site_packages", lambda: tmp_path / "site-packages")
    with tempfile.TemporaryDirectory() as cache:
        monkeypatch.setattr(programs, "_PUBLIC_COPIES", Path(cache))
        with EmbeddedPostgres(folder) as server:
            assert postmaster(folder).cmdline()[0].startswith(cache)
            assert sql(server.url, "SELECT 1") == 1


@pytest.mark.parametrize(("user", "in_home"), [(0, False), (1000, True)])
def test_the_default_folder_is_the_users_own_or_the_systems_for_root(monkeypatch, tmp_path, user, in_home):
    monkeypatch.setattr(os, "geteuid", lambda: user)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("XDG_DATA_HOME", raising=False)
    assert default_data_dir().is_relative_to(tmp_path if in_home else "/var/lib/spectrum-broker")
