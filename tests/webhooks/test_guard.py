"""Where a webhook may lead. Every name and address here meets only pure functions and stubs."""

import asyncio
import threading
from ipaddress import ip_address, ip_network

import pytest

from app.config import Settings
from app.errors import Invalid
from app.runtime.courier import network, posting
from app.runtime.courier.posting import Receiver
from app.services.webhooks.addresses import check_url, is_public, may_connect, parse_url
from tests.support.receivers import stub_network

PUBLIC, PUBLIC_6 = "93.184.215.14", "2606:2800:21f::1"
OFFICE = [ip_network("10.1.0.0/16"), ip_network("fd00:1::/32")]
PRIVATE_4 = """
    0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.0 100.127.255.255 127.0.0.1 127.255.255.254 168.63.129.16
    169.254.169.254 172.16.0.0 172.31.255.255 192.0.0.192 192.0.2.1 192.88.99.1 192.168.1.1 198.19.255.255
    198.51.100.1 203.0.113.1 224.0.0.1 239.255.255.250 240.0.0.1 255.255.255.255
"""
PRIVATE_6 = """
    :: ::1 fe80::1 fe80::1%eth0 fec0::1 fc00::1 fd00:ec2::254 ff02::1 ff0e::1 100::1 2001:db8::1 3fff::1
    5f00::1 2001:2::1 64:ff9b:1::5db8:d70e 2001:0:4136:e378:8000:63bf:3fff:fdd2 2002:5db8:d70e::1
"""


def test_no_private_address_is_public_in_any_form():
    forms = ["{}", "::ffff:{}", "::{}", "::ffff:0:{}", "64:ff9b::{}", "64:ff9b:1::{}"]
    forms += ["2606:2800::5efe:{}", "2606:2800::200:5efe:{}"]
    written = [form.format(address) for address in PRIVATE_4.split() for form in forms] + PRIVATE_6.split()
    six_to_four = [0x2002 << 112 | int(ip_address(address)) << 80 | 1 for address in PRIVATE_4.split()]
    assert [address for address in written + six_to_four if is_public(ip_address(address))] == []


def test_public_addresses_are_public_up_to_the_edges_and_through_nat64():
    edges = ["9.255.255.255", "11.0.0.0", "100.128.0.0", "172.15.255.255", "172.32.0.0", "223.255.255.255"]
    for address in (*edges, PUBLIC_6, "2001:200::1", f"::ffff:{PUBLIC}", f"64:ff9b::{PUBLIC}"):
        assert is_public(ip_address(address)), address


@pytest.mark.parametrize(
    ("address", "over_tls", "plain"),
    [
        (PUBLIC, True, False),
        ("10.1.2.3", True, True),
        ("::ffff:10.1.2.3", True, True),
        ("fd00:1::5", True, True),
        ("10.2.0.1", False, False),
        ("64:ff9b::10.1.2.3", False, False),  # that is the translator's 10.1.2.3, which need not be ours
    ],
)
def test_only_an_opened_network_may_be_private_or_plain(address, over_tls, plain):
    assert [may_connect(ip_address(address), tls, OFFICE) for tls in (True, False)] == [over_tls, plain]


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("", "must begin"),
        ("hooks.test/token", "must begin"),
        ("ftp://hooks.test/token", "must begin"),
        ("https:///token", "must begin"),
        ("http://hooks.test/token", "must be https"),
        (f"http://{PUBLIC}/token", "must be https"),
        ("https://10.0.0.1/token", "public address"),
        ("https://[::ffff:7f00:1]/token", "public address"),
        ("https://[fe80::1%25eth0]/token", "no %"),
        ("https://2130706433/token", "four decimal"),
        ("https://0x7f.1/token", "four decimal"),
        ("https://127.0.0.1./token", "four decimal"),
        ("https://0177.0.0.1/token", "must be a URL"),
        ("https://me:token@hooks.test/", "password"),
        ("https://hooks.test\\@10.0.0.1/token", "password"),
        ("https://hooks.test/token\r\nx: y", "must be a URL"),
        ("https://hooks.test/a token", "spaces"),
        ("https://hooks.test/#token", "never sent"),
        ("https://hooks.test:0/token", "port"),
        ("https://hooks.test:65536/token", "port"),
        ("https://hooks.test:token/", "must be a URL"),
        ("https://hooks..test/token", "host name"),
        (f"https://{'a' * 64}.test/token", "host name"),
        ("https://[/token", "%"),
    ],
)
def test_a_url_that_can_never_serve_is_refused_without_repeating_it(url, cause):
    with pytest.raises(Invalid, match=cause) as refusal:
        check_url(url, [])
    assert "token" not in str(refusal.value).replace("put a token", "")


def test_a_url_is_sent_in_ascii():
    target = parse_url("HTTPS://Bücher.test:8443/ü?a=b%20c")
    assert (target.host, target.port) == ("xn--bcher-kva.test", 8443)
    assert (target.authority, target.path) == (b"xn--bcher-kva.test:8443", b"/%C3%BC?a=b%20c")
    assert parse_url(f"https://[{PUBLIC_6}]")[2:] == (ip_address(PUBLIC_6), 443, b"[2606:2800:21f::1]", b"/")


def post_with_stubs(url, *answers, networks=()):
    """One post for each answer of the resolver. Gives their errors, and the addresses that were dialled."""
    dialled, left = [], list(answers)

    async def refuse(address, port):
        dialled.append(str(address))
        raise ConnectionRefusedError

    async def run():
        settings = Settings(webhook_networks=networks)
        stubs = stub_network(settings, lambda name: list(map(ip_address, left.pop(0))), refuse)
        receiver = Receiver(stubs, parse_url(url), "account")
        return [(await receiver.post({}, b"{}")).error for _ in answers]

    return asyncio.run(run()), dialled


def test_a_name_is_judged_anew_at_each_post_and_only_what_was_judged_is_dialled():
    errors, dialled = post_with_stubs("https://hooks.test", [PUBLIC], ["10.0.0.1"], ["::1", PUBLIC_6], [])
    assert errors == ["connection_failed", "no_address", "connection_failed", "no_address"]
    assert dialled == [PUBLIC, PUBLIC_6]


def test_plain_http_goes_only_to_an_opened_network():
    errors, dialled = post_with_stubs("http://hooks.test", [PUBLIC], [PUBLIC, "10.1.0.1"], networks=OFFICE)
    assert (errors, dialled) == (["no_address", "connection_failed"], ["10.1.0.1"])


def test_a_stored_address_is_refused_once_its_network_is_closed():
    assert post_with_stubs("http://10.1.0.1", None) == (["no_address"], [])


def test_few_of_many_addresses_are_dialled_and_both_families_among_them():
    many = [f"2606:2800::{n}" for n in range(1, 50)] + [f"93.184.215.{n}" for n in range(1, 50)]
    assert post_with_stubs("https://hooks.test", many)[1] == [*many[:2], *many[49:51]]


def test_a_silent_address_gives_way_to_the_next(monkeypatch):
    monkeypatch.setattr(network, "CONNECT_S", 0.01)

    async def connector(address, port):
        if address.version == 6:
            await asyncio.Event().wait()
        raise ConnectionRefusedError

    stubs = stub_network(Settings(), lambda name: [ip_address(PUBLIC_6), ip_address(PUBLIC)], connector)
    outcome = asyncio.run(Receiver(stubs, parse_url("https://hooks.test"), "account").post({}, b"{}"))
    assert outcome.error == "connection_failed"


def test_look_ups_that_never_end_are_few_and_hold_up_no_other_account(monkeypatch):
    released, asked = threading.Event(), []

    def resolver(name):
        asked.append(name)
        if name != "quick.test":
            released.wait()
        return [ip_address(PUBLIC)]

    async def refuse(address, port):
        raise ConnectionRefusedError

    async def run():
        stubs = stub_network(Settings(max_webhooks=50), resolver, refuse)

        async def post(name, account):
            return (await Receiver(stubs, parse_url(f"https://{name}"), account).post({}, b"{}")).error

        with monkeypatch.context() as patch:
            patch.setattr(posting, "TIMEOUT_S", 0.01)
            for _ in range(2):
                errors = await asyncio.gather(*(post(f"slow{n}.test", "one") for n in range(60)))
                assert errors == ["timeout"] * 50 + ["no_address"] * 10
        assert await post("quick.test", "other") == "connection_failed"

    try:
        asyncio.run(run())
    finally:
        released.set()
    assert len(asked) == len(set(asked)) <= 51
