"""The mutual-TLS listener of a real server."""

import http.client
import json
import socket
import time
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime, timedelta
from urllib.parse import urlsplit

import httpx
import psutil
import pytest
import trustme
from cryptography.hazmat.primitives import serialization
from sqlalchemy import text

from app.api.sas.listener import sas_listener
from app.config import Settings
from app.db.connections import open_engine
from app.errors import BrokerError
from app.services.context import Broker
from app.services.leases import lock_leases
from tests.support.client import DAY
from tests.support.processes import KEY, UVICORN, Processes, wait_until
from tests.support.radios import Authority, code, codes, over_tls, sas_address


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("certificates"), trustme.KeyType.RSA)


@pytest.fixture(scope="module")
def served(new_database, tmp_path_factory, authority):
    with new_database() as url, ExitStack() as stack:
        engine = open_engine(url)
        stack.callback(engine.dispose)
        settings = {"DATABASE_URL": url, "BROKER_OPERATOR_KEY": KEY, "BROKER_POOL_SIZE": "2"}
        processes = Processes(tmp_path_factory.mktemp("sas"), stack)
        server = processes.serve("--workers", 0, *authority.flags, **settings)
        # Rounds run here, a minute behind the server, so that their leases are on the air at once.
        server.operator.broker = Broker(engine, Settings(), lambda: int(time.time()) - 60)
        server.url = url
        yield server


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def connect(served, authority, stack):
    def connect(certificate=None):
        certificate = certificate or authority.ca.issue_cert("radio")
        return over_tls(stack, served, authority.context(certificate), certificate)

    return connect


def granted(served, proxy):
    """A radio with a grant, in an account and a market of its own."""
    market, now_h = str(time.time_ns()), (time.time() - DAY) / 3600
    account = served.operator.new_user("secondary")
    served.operator.post("markets", {"name": market})
    served.operator.band([0], (now_h - 1, now_h + 2), market=market)
    account.bid(5, now_h - 1, now_h + 2, 1, market=market)
    served.operator.round(market=market)
    radio = proxy.radio(account, market=market)
    assert code(radio.grant(0, 1)) == 0
    radio.account = account
    return radio


def test_no_certificate_an_expired_one_and_a_foreign_one_get_no_service(served, authority, connect, stack):
    now = datetime.now(UTC)
    expired = authority.ca.issue_cert("radio", not_after=now - timedelta(minutes=1))
    early = authority.ca.issue_cert("radio", not_before=now + timedelta(days=1))
    for certificate in (expired, early, trustme.CA().issue_cert("radio")):
        radio = connect(certificate).enrol(served.operator)  # Being enrolled does not make up for it.
        with pytest.raises(httpx.TransportError):
            radio.register()
    with pytest.raises(httpx.TransportError):
        over_tls(stack, served, authority.context(), expired).ask("registration")
    assert code(connect().enrol(served.operator).register()) == 0


def test_a_valid_chain_alone_admits_nobody_whatever_the_headers_say(served, connect):
    radio = granted(served, connect())
    headers = {"Authorization": f"Bearer {KEY}", "X-SSL-Client-SHA256": radio.proxy.sha256}
    reply = connect().post("/v1.2/heartbeat", json={"heartbeatRequest": [radio.beat()]}, headers=headers)
    assert codes([*reply.json()["heartbeatResponse"], radio.heartbeat()]) == [103, 0]


def test_headers_without_end_are_cut_off(connect):
    proxy, body = connect(), {"grantRequest": []}
    with suppress(httpx.TransportError):  # The server may close before the client has sent them all.
        assert proxy.post("/v1.2/grant", json=body, headers={"Padding": "x" * 2**21}).status_code == 400
    assert proxy.post("/v1.2/grant", json=body, headers={"Padding": "x" * 10_000}).status_code == 200


def test_each_port_serves_only_its_own_protocol(served, connect):
    proxy = connect()
    for path in ("/v1/rounds", "/docs", "/v1.2/dump"):
        assert proxy.post(path, headers={"Authorization": f"Bearer {KEY}"}).status_code == 404
    assert served.operator.send("POST", "/v1.2/grant", json={"grantRequest": []}).status_code == 404


@pytest.mark.parametrize(
    "cipher",
    ["AES128-GCM-SHA256", "AES256-GCM-SHA384", "ECDHE-RSA-AES128-GCM-SHA256", "ECDHE-RSA-AES256-GCM-SHA384"],
)
def test_a_radio_may_have_only_one_of_the_protocols_ciphers(served, authority, stack, cipher):
    certificate = authority.ca.issue_cert("radio")
    context = authority.context(certificate, cipher)
    assert code(over_tls(stack, served, context, certificate).enrol(served.operator).register()) == 0


def test_a_grant_works_through_another_process_which_uvicorn_runs(
    served, authority, connect, processes, stack, tmp_path
):
    """That one has an elliptic key, for the protocol's other ciphers."""
    certificate = authority.ca.issue_cert("radio")
    radio = granted(served, connect(certificate))
    settings = Authority(tmp_path, trustme.KeyType.ECDSA, authority.ca).settings
    other = processes.uvicorn(DATABASE_URL=served.url, BROKER_WORKERS="0", **settings)
    for cipher in ("ECDHE-ECDSA-AES128-GCM-SHA256", "ECDHE-ECDSA-AES256-GCM-SHA384"):
        proxy = over_tls(stack, other, authority.context(certificate, cipher), certificate)
        assert codes(proxy.ask("heartbeat", radio.beat())) == [0]
    other.stop()  # with the radio still connected
    assert "Application shutdown complete" in other.log
    assert "timeout graceful shutdown" not in other.log
    assert code(radio.heartbeat("AUTHORIZED")) == 0


def test_uvicorns_workers_share_the_port(served, authority, processes):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    settings = authority.settings | {"BROKER_SAS_PORT": str(port), "BROKER_WORKERS": "0"}
    uvicorn = processes.start(
        "--port", 0, "--workers", 2, command=UVICORN, DATABASE_URL=served.url, **settings
    )
    uvicorn.says(rf"(?s)(https://127.0.0.1:{port}/v1.2.*){{2}}")


def test_nothing_that_another_does_holds_up_a_heartbeat(served, authority, connect, stack):
    """One account has slow uploads, a locked lease, and requests that use every ordinary connection."""
    certificate = authority.ca.issue_cert("busy")
    busy, bystander = granted(served, connect(certificate)), granted(served, connect())

    def begin(method, item, missing_bytes=0):
        address, body = urlsplit(sas_address(served)).netloc, json.dumps({f"{method}Request": [item]})
        connection = http.client.HTTPSConnection(address, timeout=60, context=context)
        stack.enter_context(closing(connection))
        connection.request("POST", f"/v1.2/{method}", body, {"Content-Length": len(body) + missing_bytes})
        return connection

    def waiters(tx):
        tx.db.execute(text("SELECT pg_stat_clear_snapshot()"))
        here = "datname = current_database() AND wait_event_type = 'Lock'"
        return tx.db.scalar(text(f"SELECT count(*) FROM pg_stat_activity WHERE {here}"))

    context = authority.context(certificate)
    operators = [served.operator.new_user("operator").key for _ in range(2)]
    with served.operator.broker.transaction() as tx:
        lock_leases(tx, [lease["id"] for lease in busy.account.items("leases")])
        tx.db.execute(text("SELECT FROM devices WHERE id = :id FOR UPDATE"), {"id": busy.id})
        waiting = [begin("grant", busy.wish(0, 1)) for _ in range(10)]
        for key in operators:
            patch = http.client.HTTPConnection(urlsplit(served.address).netloc, timeout=60)
            headers = {"Authorization": f"Bearer {key}", "Content-Type": "application/json"}
            stack.enter_context(closing(patch)).request("PATCH", f"/v1/{busy.path}", "{}", headers)
        wait_until(lambda: waiters(tx) == 4)
        assert code(busy.heartbeat()) == 501
        for _ in range(10):
            begin("heartbeat", busy.beat(), missing_bytes=1)
        assert code(bystander.heartbeat()) == 0
    assert {connection.getresponse().status for connection in waiting} == {200}


def test_it_is_off_unless_asked_for(served, processes):
    plain = processes.serve("--workers", 0, DATABASE_URL=served.url, BROKER_OPERATOR_KEY=KEY)
    sockets = psutil.Process(plain.popen.pid).net_connections()
    assert [one.laddr.port for one in sockets if one.status == "LISTEN"] == [urlsplit(plain.address).port]


def test_faulty_settings_name_their_cause(served, authority, tmp_path):
    sound = {"sas_port": 0} | {f"sas_{name}": path for name, path in authority.files.items()}
    key = serialization.load_pem_private_key(sound["sas_key"].read_bytes(), None)
    encryption = serialization.BestAvailableEncryption(b"secret")
    locked = key.private_bytes(serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, encryption)
    (tmp_path / "locked").write_bytes(locked)
    authority.ca.private_key_pem.write_to_path(tmp_path / "other")
    for wrong, cause in (
        ({"sas_client_ca": None}, "--sas-client-ca .* is required with --sas-port"),
        ({"sas_port": None}, "BROKER_SAS_PORT.* is required"),
        ({"sas_cert": tmp_path / "absent"}, "BROKER_SAS_CERT.* No such file"),
        ({"sas_cert": sound["sas_key"]}, "must hold a certificate"),
        ({"sas_client_ca": sound["sas_key"]}, "holds no certificate"),
        ({"sas_key": tmp_path / "other"}, "is not the key of"),
        ({"sas_key": tmp_path / "locked"}, "is encrypted"),
        ({"sas_port": urlsplit(sas_address(served)).port}, "in use.*--sas-port"),
    ):
        with pytest.raises(BrokerError, match=cause), sas_listener(Settings(**sound | wrong)):
            pass
