"""Mutual TLS: the server's side of it, and passing the client's certificate on to the application."""

import asyncio
import hashlib
import ssl
from pathlib import Path
from typing import NamedTuple, NoReturn

from uvicorn.protocols.http.h11_impl import H11Protocol

from app.errors import Fault, Invalid

# For TLS 1.2. The last two have no forward secrecy, but the protocol requires them.
CIPHERS = (
    "ECDHE-ECDSA-AES128-GCM-SHA256",
    "ECDHE-ECDSA-AES256-GCM-SHA384",
    "ECDHE-RSA-AES128-GCM-SHA256",
    "ECDHE-RSA-AES256-GCM-SHA384",
    "AES128-GCM-SHA256",
    "AES256-GCM-SHA384",
)


class Certificate(NamedTuple):
    """A client's, whose chain the handshake has verified."""

    sha256: str
    expires_at: int  # A connection, or a session that is resumed, can outlast it.


def flag(setting: str) -> str:
    """A setting by both its names, as a refusal gives it."""
    return f"--{setting.replace('_', '-')} (BROKER_{setting.upper()})"


def server_context(cert: Path, key: Path, client_ca: Path) -> ssl.SSLContext:
    """It trusts the given authorities alone, and never the system's."""
    for setting, path in (("sas_cert", cert), ("sas_key", key), ("sas_client_ca", client_ca)):
        try:
            path.open("rb").close()
        except OSError as error:
            _refuse(setting, f"cannot read {path}: {error.strerror}")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers(":".join(CIPHERS))
    context.options |= ssl.OP_NO_RENEGOTIATION  # so that a connection keeps one certificate
    context.verify_mode = ssl.CERT_REQUIRED
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN  # An authority in the file need not be a root.
    try:
        context.load_verify_locations(client_ca)
    except ssl.SSLError:
        _refuse("sas_client_ca", f"{client_ca} holds no certificate in PEM form")
    try:
        context.load_cert_chain(
            cert, key, lambda: _refuse("sas_key", f"{key} is encrypted; decrypt it first")
        )
    except ssl.SSLError as error:
        if error.reason in ("KEY_VALUES_MISMATCH", "KEY_TYPE_MISMATCH", "NO_CERTIFICATE_ASSIGNED"):
            _refuse("sas_key", f"{key} is not the key of the certificate in {cert}")
        if error.reason and error.reason.endswith(("TOO_SMALL", "TOO_WEAK")):
            _refuse(
                "sas_cert", f"{cert} has too weak a key or signature; use RSA 2048 and SHA-256, or better"
            )
        _refuse("sas_cert", f"{cert} must hold a certificate, and {key} its private key, both in PEM form")
    return context


def _refuse(setting: str, message: str) -> NoReturn:
    raise Invalid.of(Fault(flag(setting), message))


class CertifiedHttp(H11Protocol):
    """uvicorn verifies a client's certificate but does not pass it on. This gives it to each request.

    Of uvicorn's two parsers only h11 limits the size of headers, which no proxy in front can do here.
    """

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        tls = transport.get_extra_info("ssl_object")
        certificate = Certificate(
            hashlib.sha256(tls.getpeercert(binary_form=True)).hexdigest(),
            int(ssl.cert_time_to_seconds(tls.getpeercert()["notAfter"])),
        )
        self.app_state = self.app_state | {"certificate": certificate}

    def shutdown(self) -> None:
        """Closing waits for the client's own goodbye, which a radio does not send between its heartbeats."""
        idle = self.cycle is None or self.cycle.response_complete
        super().shutdown()
        if idle and not self.transport.get_write_buffer_size():
            self.transport.abort()
