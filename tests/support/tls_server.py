"""A real PostgreSQL that speaks TLS. The bundled one cannot, so this is the system's."""

import re
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote, urlencode

import psycopg

from app.db.embedded.runner import Runner
from tests.support.processes import wait_until

PASSWORD = "a p@ss'word\\ "
PASSPHRASE = "the key's #pass=phrase"

# Each role is named for how it may connect.
_ACCESS = """
host    all postgres  127.0.0.1/32 scram-sha-256
host    all either    127.0.0.1/32 scram-sha-256
hostssl all tls_only  127.0.0.1/32 scram-sha-256
hostssl all certified 127.0.0.1/32 cert
"""
_SETTINGS = """
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
fsync = off
log_connections = on
ssl = on
ssl_ca_file = 'authority.crt'
"""


def find_programs():
    """The folder of a PostgreSQL server that was built with TLS, or None."""
    on_path = [Path(found).resolve()] if (found := shutil.which("postgres")) else []
    for server in [*sorted(Path("/usr/lib/postgresql").glob("*/bin/postgres"), reverse=True), *on_path]:
        version = subprocess.run([server, "--version"], capture_output=True, text=True, check=True).stdout
        if int(re.search(r"\d+", version)[0]) in range(15, 19) and b"libssl" in server.read_bytes():
            return server.parent
    return None


def make_certificates(folder):
    """An authority, what it signed for the server and for a client, and a stranger who signed neither."""

    def openssl(*arguments):
        subprocess.run(["openssl", *arguments], cwd=folder, check=True, capture_output=True)

    def issue(name, subject, *more):
        key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-keyout", f"{name}.key"]
        openssl("req", "-x509", *key, "-subj", f"/CN={subject}", "-out", f"{name}.crt", *more)

    signed = ["-CA", "authority.crt", "-CAkey", "authority.key", "-addext", "basicConstraints=CA:FALSE"]
    issue("authority", "authority")
    issue("stranger", "stranger")
    issue("server", "server", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    issue("client", "certified", *signed)
    openssl("pkey", "-in", "client.key", "-aes256", "-passout", f"pass:{PASSPHRASE}", "-out", "locked.key")


class TlsServer:
    def __init__(self, certificates, log, port):
        self.certificates, self._log, self.port = certificates, log, port

    def url(self, database, user="either", **options):
        login = user if user == "certified" else f"{user}:{quote(PASSWORD, safe='')}"
        return f"postgresql://{login}@127.0.0.1:{self.port}/{database}?{urlencode(options, quote_via=quote)}"

    def execute(self, statement):
        with psycopg.connect(self.url("postgres", "postgres", sslmode="disable"), autocommit=True) as admin:
            admin.execute(statement)

    def new_database(self):
        name = f"broker_{secrets.token_hex(6)}"
        self.execute(f"CREATE DATABASE {name} OWNER owners")
        return name

    def sessions(self, database, program):
        """For each time that a program logged in, whether the server saw it use TLS."""
        pattern = rf"connection authorized: .* database={database} application_name={program}\b(.*)"
        return ["SSL enabled" in rest for rest in re.findall(pattern, self._log.read_text())]

    @contextmanager
    def without_tls(self):
        self._switch_tls(False)
        try:
            yield
        finally:
            self._switch_tls(True)

    def _switch_tls(self, on):
        def switched():
            with psycopg.connect(self.url("postgres", sslmode="prefer")) as connection:
                return connection.pgconn.ssl_in_use == on

        self.execute(f"ALTER SYSTEM SET ssl = {on}")
        self.execute("SELECT pg_reload_conf()")
        wait_until(switched)


@contextmanager
def tls_server(programs, folder):
    certificates, log = folder / "our certificates", folder / "log"
    certificates.mkdir()
    make_certificates(certificates)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    def ready():
        assert process.poll() is None, log.read_text()
        return "ready to accept connections" in log.read_text()

    # Under root the server runs as another account, which cannot enter pytest's folders.
    with tempfile.TemporaryDirectory() as cluster, log.open("ab") as output:
        runner = _new_cluster(programs, Path(cluster), certificates)
        with runner.spawn(Path(cluster), "postgres", f"--port={port}", output=output) as process:
            try:
                wait_until(ready)
                yield TlsServer(certificates, log, port)
            finally:
                process.send_signal(signal.SIGQUIT)


def _new_cluster(programs, cluster, certificates):
    runner = replace(Runner.for_cluster(cluster), bin_dir=programs)
    runner.hand_over(cluster)
    runner.run(cluster, "initdb", "--username=postgres", "--encoding=UTF8", "--locale=C", "--no-sync")
    (cluster / "pg_hba.conf").write_text(_ACCESS)
    (cluster / "postgresql.conf").write_text(_SETTINGS)
    for name in ("authority.crt", "server.crt", "server.key"):
        shutil.copy(certificates / name, cluster)
        shutil.chown(cluster / name, cluster.stat().st_uid)

    password = PASSWORD.replace("'", "''")
    script = f"ALTER ROLE postgres PASSWORD '{password}'\nCREATE ROLE owners\n"
    for role in ("either", "tls_only", "certified"):
        script += f"CREATE ROLE {role} LOGIN PASSWORD '{password}' IN ROLE owners\n"
        script += f"ALTER ROLE {role} SET role = owners\n"  # so that each may read what another restored
    runner.run(cluster, "postgres", "--single", "--exit_on_error=on", "postgres", script=script)
    return runner
