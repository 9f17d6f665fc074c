"""The guard against server-side request forgery: where a webhook may lead. Nothing here uses the network.

The ranges are listed here because `ipaddress.is_global` differs between versions of Python, and passes
multicast and IPv6 forms that carry a private IPv4 address.
"""

import re
from collections.abc import Sequence
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network
from typing import NamedTuple

import httpx

from app.errors import Fault, Invalid

Address = IPv4Address | IPv6Address
Networks = Sequence[IPv4Network | IPv6Network]

_NOT_PUBLIC = tuple(
    ip_network(network)
    for network in (
        *("10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16"),  # private
        *("0.0.0.0/8", "127.0.0.0/8"),  # this machine
        "100.64.0.0/10",  # behind a carrier's NAT
        "169.254.0.0/16",  # link-local, where clouds serve a machine its credentials
        "168.63.129.16/32",  # the same on Azure, which took a public address for it
        *("192.0.0.0/24", "192.88.99.0/24", "198.18.0.0/15"),  # protocols, 6to4 relays and benchmarks
        *("192.0.2.0/24", "198.51.100.0/24", "203.0.113.0/24", "2001:db8::/32", "3fff::/20"),  # documentation
        "224.0.0.0/3",  # multicast, reserved and broadcast
        "2001::/23",  # protocols, among them Teredo tunnels
        "2002::/16",  # 6to4 tunnels
    )
)
_GLOBAL_UNICAST = IPv6Network("2000::/3")
_NAT64 = IPv6Network("64:ff9b::/96")
_ISATAP = (0x0000_5EFE, 0x0200_5EFE)  # the 32 bits before the IPv4 address at which such a tunnel ends
_NAME = re.compile(r"([a-z0-9_-]{1,63}\.)*[a-z0-9_-]{1,63}\.?")
_NUMBER = re.compile(r"[0-9]+|0x[0-9a-f]*")
_MAX_NAME_LENGTH = 253


class Target(NamedTuple):
    """A URL, taken apart once for the guard and for the request, so that they cannot read it differently."""

    tls: bool
    host: str  # in ASCII
    address: Address | None  # if the host is one
    port: int
    authority: bytes
    path: bytes  # with the query


def is_public(address: Address) -> bool:
    if isinstance(address, IPv6Address):
        carried = IPv4Address(int(address) & 0xFFFF_FFFF)
        if address.ipv4_mapped or address in _NAT64:
            return is_public(carried)
        if address not in _GLOBAL_UNICAST or (int(address) >> 32) & 0xFFFF_FFFF in _ISATAP:
            return False
    return not any(address in network for network in _NOT_PUBLIC)


def may_connect(address: Address, tls: bool, networks: Networks) -> bool:
    """`networks` are those that the operator has opened, to plain HTTP too."""
    if isinstance(address, IPv6Address) and address.ipv4_mapped:
        address = address.ipv4_mapped  # the kernel connects to this one
    return any(address in network for network in networks) or (tls and is_public(address))


def parse_url(url: str) -> Target:
    """No refusal repeats the URL, which may hold a token."""
    try:
        parts = httpx.URL(url)
        host = parts.raw_host.decode("ascii")
    except (httpx.InvalidURL, UnicodeError):
        raise _bad_url("must be a URL such as https://example.com/events") from None
    if parts.scheme not in ("https", "http") or not host:
        raise _bad_url("must begin with https:// and a host")
    if any(character.isspace() for character in url):
        raise _bad_url("must not hold spaces; write %20")
    if parts.userinfo:
        raise _bad_url("must not hold a user or a password; check the signature, or put a token in the path")
    if "#" in url:
        raise _bad_url("must not hold a #, since what follows it is never sent; write %23")
    if parts.port is not None and not 0 < parts.port < 2**16:
        raise _bad_url("must have a port from 1 to 65535")
    tls = parts.scheme == "https"
    return Target(
        tls, host, _address_in(host), parts.port or (443 if tls else 80), parts.netloc, parts.raw_path
    )


def check_url(url: str, networks: Networks) -> None:
    """Refuse a URL that can never be posted to. Where a name leads is checked at each delivery."""
    target = parse_url(url)
    cure = "unless the operator lists its address in BROKER_WEBHOOK_NETWORKS"
    if target.address and not may_connect(target.address, True, networks):
        raise _bad_url(f"must lead to a public address, {cure}", "address_not_allowed")
    if not target.tls and not (may_connect(target.address, False, networks) if target.address else networks):
        raise _bad_url(f"must be https, {cure}", "address_not_allowed")


def _address_in(host: str) -> Address | None:
    if "%" in host:
        raise _bad_url("must have no % in its host")
    try:
        return ip_address(host)
    except ValueError:
        if len(host) > _MAX_NAME_LENGTH or not _NAME.fullmatch(host):
            raise _bad_url("must have a host name of letters, digits, hyphens and dots") from None
        # The system would take 2130706433, 0x7f.1 and 127.1 for addresses.
        if _NUMBER.fullmatch(host.removesuffix(".").rpartition(".")[2]):
            raise _bad_url("must give an IPv4 address as four decimal numbers") from None
        return None


def _bad_url(message: str, code: str = "invalid_input") -> Invalid:
    return Invalid.of(Fault("url", message), code=code)
