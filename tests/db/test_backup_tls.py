"""Backup and restore against a real server that speaks TLS. Its own log says how they connected."""

import gzip
import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import psycopg
import pytest

from app.db import clients
from app.db.backup import back_up, restore
from app.db.clients import Client
from app.errors import Invalid, Unavailable
from tests.support.processes import run
from tests.support.samples import SAMPLES
from tests.support.tls_server import PASSPHRASE, PASSWORD, find_programs, tls_server

pytestmark = pytest.mark.slow

RELEASED = SAMPLES / "0003.sql.gz"
MISSING = "This needs openssl and a PostgreSQL 15 to 18 with TLS. On Debian: apt install postgresql openssl"

VERIFIED = {"sslmode": "verify-full", "sslrootcert": "authority.crt"}
CERTIFIED = VERIFIED | {"user": "certified", "sslcert": "client.crt", "sslkey": "client.key"}
LOCKED = CERTIFIED | {"sslkey": "locked.key", "sslpassword": PASSPHRASE}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    programs = find_programs()
    if not (programs and shutil.which("openssl")):
        (pytest.fail if os.environ.get("REQUIRE_TLS_SERVER") else pytest.skip)(MISSING)
    with tls_server(programs, tmp_path_factory.mktemp("tls")) as server:
        yield server


@pytest.fixture(autouse=True)
def _only_our_settings(server, monkeypatch, tmp_path):
    """Keep out the developer's PG* variables and ~/.postgresql, and let tests name certificates briefly."""
    for name in [name for name in os.environ if name.startswith("PG")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(server.certificates)


@pytest.fixture
def database(server):
    return server.new_database()


@pytest.fixture
def file(tmp_path):
    (tmp_path / "backups").mkdir()
    return tmp_path / "backups" / "broker.sql.gz"


def rows(backup):
    """Each table's rows, as a backup holds them."""
    tables = re.findall(
        rb"^COPY (\S+) [^\n]*\n(.*?)^\\\.$", gzip.decompress(backup.read_bytes()), re.M | re.S
    )
    return {table: sorted(lines.splitlines()) for table, lines in tables}


@pytest.fixture
def round_trip(server, database, file):
    """Restore the release's backup, save it again, and say whether psql and pg_dump used TLS."""

    def through(url):
        restore(url, RELEASED)
        back_up(url, file)
        assert rows(file) == rows(RELEASED)
        assert rows(file)[b"public.bids"]
        return server.sessions(database, "psql") + server.sessions(database, "pg_dump")

    return through


@pytest.mark.parametrize(
    ("options", "encrypted"),
    [
        pytest.param({}, True, id="no sslmode"),
        pytest.param({"sslmode": "disable"}, False, id="disable"),
        pytest.param({"sslmode": "allow"}, False, id="allow"),
        pytest.param({"sslmode": "allow", "user": "tls_only"}, True, id="allow, and the server insists"),
        pytest.param({"sslmode": "prefer"}, True, id="prefer"),
        pytest.param({"sslmode": "require"}, True, id="require"),
        pytest.param({"channel_binding": "require"}, True, id="channel binding"),
        pytest.param(VERIFIED | {"sslmode": "verify-ca"}, True, id="verify-ca"),
        pytest.param(VERIFIED, True, id="verify-full"),
        pytest.param(CERTIFIED, True, id="client certificate"),
        pytest.param(LOCKED, True, id="key with a passphrase"),
    ],
)
def test_settings_in_the_url_are_obeyed(options, encrypted, server, database, round_trip):
    assert round_trip(server.url(database, **options)) == [encrypted] * 2


def test_settings_in_variables_are_obeyed(server, database, round_trip, monkeypatch):
    for name, value in (CERTIFIED | {"host": "127.0.0.1", "port": server.port, "database": database}).items():
        monkeypatch.setenv(f"PG{name.upper()}", str(value))
    assert round_trip("postgresql://") == [True, True]


def test_settings_in_a_service_file_are_obeyed(server, database, round_trip, tmp_path):
    settings = LOCKED | {"host": "127.0.0.1", "port": server.port, "dbname": database}
    lines = "".join(f"{name}={value}\n" for name, value in settings.items())
    (tmp_path / ".pg_service.conf").write_text(f"[ours]\n{lines}")
    assert round_trip("postgresql://?service=ours") == [True, True]


def test_certificates_in_the_home_folder_are_found(server, database, round_trip, tmp_path):
    (folder := tmp_path / ".postgresql").mkdir()
    shutil.copy("authority.crt", folder / "root.crt")
    shutil.copy("client.crt", folder / "postgresql.crt")
    shutil.copy("client.key", folder / "postgresql.key")
    assert round_trip(server.url(database, "certified", sslmode="verify-full")) == [True, True]


def test_a_password_file_is_read(server, database, round_trip, tmp_path):
    (passwords := tmp_path / ".pgpass").touch(0o600)
    passwords.write_text("127.0.0.1:*:*:tls_only:" + PASSWORD.replace("\\", "\\\\"))
    assert round_trip(f"postgresql://tls_only@127.0.0.1:{server.port}/{database}") == [True, True]


def test_the_systems_authorities_can_be_trusted(server, database, round_trip, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(server.certificates / "authority.crt"))
    assert round_trip(server.url(database, sslrootcert="system")) == [True, True]


def test_the_url_overrules_variables_even_with_a_default(server, database, round_trip, monkeypatch):
    monkeypatch.setenv("PGSSLMODE", "disable")
    monkeypatch.setenv("PGSSLCERTMODE", "disable")
    monkeypatch.setenv("PGPASSWORD", "another")
    url = server.url(database, **CERTIFIED | {"sslmode": "prefer", "sslcertmode": "allow"})
    assert round_trip(url) == [True, True]


def test_the_installation_may_have_any_path(server, database, round_trip, monkeypatch, tmp_path):
    libpq = clients._loaded_libpq()
    (folder := tmp_path / "my programs: $LIB").symlink_to(libpq.parent)
    monkeypatch.setattr(clients, "_loaded_libpq", lambda: folder / libpq.name)
    assert round_trip(server.url(database)) == [True, True]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sslmode": "verify-full"}, "root certificate file .* does not exist\n.*sslrootcert"),
        (VERIFIED | {"sslrootcert": "stranger.crt"}, "certificate verify failed"),
        (VERIFIED | {"host": "other.invalid", "hostaddr": "127.0.0.1"}, "does not match host name"),
        (VERIFIED | {"user": "certified"}, "requires a valid client certificate"),
        (LOCKED | {"sslpassword": "mistyped"}, "could not load private key"),
        ({"sslmode": "disable", "user": "tls_only"}, "no encryption"),
        ({"sslmode": "required"}, "invalid sslmode"),
    ],
)
def test_a_connection_that_cannot_be_trusted_is_refused_with_its_cause(
    options, cause, server, database, file
):
    url = server.url(database, **options)
    for command, path in ((back_up, file), (restore, RELEASED)):
        with pytest.raises(Unavailable, match=cause) as refusal:
            command(url, path)
        assert not any(secret in refusal.value.detail for secret in (PASSWORD.strip(), "mistyped"))
    assert server.sessions(database, "psql") + server.sessions(database, "pg_dump") == []
    assert list(file.parent.iterdir()) == []


def test_the_program_checks_the_certificate_itself(server, database, tmp_path):
    trusted = shutil.copy("authority.crt", tmp_path)
    client = Client.for_url(server.url(database, **VERIFIED | {"sslrootcert": trusted}))
    shutil.copy("stranger.crt", trusted)
    with pytest.raises(Unavailable, match="certificate verify failed"):
        client.run("pg_dump", stdout=subprocess.DEVNULL)


def test_a_server_that_stops_offering_tls_is_not_followed_into_clear_text(server, database):
    client = Client.for_url(server.url(database))
    with server.without_tls(), pytest.raises(Unavailable, match="server does not support SSL"):
        client.run("pg_dump", stdout=subprocess.DEVNULL)
    assert server.sessions(database, "pg_dump") == []


def test_a_libpq_that_fails_to_load_does_not_lead_to_clear_text(server, database, tmp_path):
    client = replace(Client.for_url(server.url(database)), libpq=tmp_path / "libpq.so.5")
    with pytest.raises(Unavailable, match="cannot be preloaded"):
        client.run("pg_dump", stdout=subprocess.DEVNULL)
    assert server.sessions(database, "pg_dump") == []


def test_with_too_old_a_libpq_tls_is_refused_and_clear_text_still_works(
    server, database, file, round_trip, monkeypatch
):
    monkeypatch.setattr(psycopg.pq, "version", lambda: 17_00_05)
    with pytest.raises(Unavailable, match="libpq 18 or later"):
        back_up(server.url(database), file)
    assert round_trip(server.url(database, sslmode="disable")) == [False, False]


def test_no_secret_is_on_a_command_line(server, database, tmp_path):
    url = server.url(database, **LOCKED | {"user": "tls_only"})
    with (tmp_path / "seen").open("wb") as seen:
        Client.for_url(url).run("psql", r"--command=\! cat /proc/$PPID/cmdline", stdout=seen)
    command_line = Path(seen.name).read_text()
    assert "sslkey=locked.key" in command_line
    assert [
        part for part in ("password", "p@ss", "phrase") if part in command_line.partition("--dbname")[2]
    ] == []


def test_a_passphrase_that_cannot_be_passed_on_is_refused(server, database, file):
    with pytest.raises(Invalid, match=r"sslpassword.*line break"):
        back_up(server.url(database, sslpassword="one\nsslmode=disable"), file)


def test_the_commands_use_tls_and_say_when_they_could_not(server, database, file):
    restored = run("restore", RELEASED, DATABASE_URL=server.url(database, **LOCKED))
    saved = run("backup", file, DATABASE_URL=server.url(database))
    assert [(done.returncode, done.stderr) for done in (restored, saved)] == [(0, "")] * 2
    assert server.sessions(database, "psql") + server.sessions(database, "pg_dump") == [True, True]

    # With no sslmode, libpq answers a certificate that it distrusts by dropping TLS, for the broker too.
    distrusting = server.url(server.new_database(), sslrootcert="stranger.crt")
    for done in (
        run("restore", file, DATABASE_URL=distrusting),
        run("backup", file.with_name("second.sql.gz"), DATABASE_URL=distrusting),
    ):
        assert (done.returncode, "did not use TLS" in done.stderr) == (0, True), done.stderr
    assert not Client.for_url(server.url(database, sslmode="disable")).fell_back_to_clear
