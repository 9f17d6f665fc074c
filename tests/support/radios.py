"""A client of the SAS-CBSD protocol, and the certificates that it needs."""

import hashlib
import itertools
import ssl

import httpx
import trustme

from app.api.sas.application import SasApplication
from app.api.sas.tls import Certificate
from app.formats.times import MAX_TIME, parse_time
from tests.support.client import edge

HERE = {"lat": 48.0, "lon": 11.0}
_serials = itertools.count(1)


def installation(lat=HERE["lat"], lon=HERE["lon"], **more):
    place = {"latitude": lat, "longitude": lon}
    return {**place, "height": 6, "heightType": "AGL", "indoorDeployment": True, **more}


def between(low, high):
    """From the lower edge of the channel of one number to that of another."""
    return {"lowFrequency": edge(low), "highFrequency": edge(high)}


def code(answer):
    return answer["response"]["responseCode"]


def codes(answers):
    return [code(answer) for answer in answers]


def expiry(answer):
    return parse_time(answer["transmitExpireTime"])


class Proxy:
    """Whoever holds a certificate. `post` takes a path and the options of an httpx request."""

    def __init__(self, post, sha256):
        self.post, self.sha256 = post, sha256

    def ask(self, method, *items, version="1.2"):
        reply = self.post(f"/v{version}/{method}", json={f"{method}Request": items})
        assert reply.status_code == 200, reply.text
        answers = reply.json()[f"{method}Response"]
        assert len(answers) == len(items)
        assert all(answer["response"]["responseMessage"] for answer in answers)
        return answers

    def enrol(self, account, **more):
        body = {"fcc_id": "FCC", "serial": f"s{next(_serials)}", "certificate_sha256": self.sha256}
        return Radio(self, account.post("devices", body | more, expect=201))

    def radio(self, account, place=None, **more):
        """A radio that is enrolled and registered."""
        radio = self.enrol(account, **more)
        assert code(radio.register(installationParam=place or installation())) == 0
        return radio


def in_process(operator, name="proxy", expires_at=MAX_TIME):
    """A proxy of the API that runs in this process, on the injected clock and with no TLS."""
    certificate = Certificate(hashlib.sha256(name.encode()).hexdigest(), expires_at)
    sas = SasApplication(operator.http.app.state)

    async def certified(scope, receive, send):
        await sas(scope | {"state": {"certificate": certificate}}, receive, send)

    async def post(path, options):
        async with httpx.AsyncClient(
            transport=httpx.ASGITransport(certified), base_url="https://sas"
        ) as http:
            return await http.request(options.pop("method", "POST"), path, **options)

    return Proxy(lambda path, **options: operator.http.portal.call(post, path, options), certificate.sha256)


class Radio:
    def __init__(self, proxy, device):
        self.proxy, self.id, self.grant_id = proxy, device["id"], None
        self.path = f"devices/{self.id}"
        self.identity = {
            "userId": device["user_id"],
            "fccId": device["fcc_id"],
            "cbsdSerialNumber": device["serial"],
        }

    def registration(self, **more):
        abilities = {"cbsdCategory": "A", "airInterface": {"radioTechnology": "NR"}, "measCapability": []}
        return {**self.identity, **abilities, "installationParam": installation(), **more}

    def register(self, **more):
        return self.proxy.ask("registration", self.registration(**more))[0]

    def inquire(self, *ranges):
        return self.proxy.ask("spectrumInquiry", {"cbsdId": self.id, "inquiredSpectrum": ranges})[0]

    def wish(self, low, high, max_eirp=10):
        operation = {"maxEirp": max_eirp, "operationFrequencyRange": between(low, high)}
        return {"cbsdId": self.id, "operationParam": operation}

    def grant(self, *terms, **more):
        (answer,) = self.proxy.ask("grant", self.wish(*terms, **more))
        self.grant_id = answer.get("grantId", self.grant_id)
        return answer

    @property
    def ids(self):
        return {"cbsdId": self.id, "grantId": self.grant_id}

    def beat(self, state="GRANTED", **more):
        return {**self.ids, "operationState": state, **more}

    def heartbeat(self, *state, **more):
        return self.proxy.ask("heartbeat", self.beat(*state, **more))[0]


class Authority:
    """It signs the server's certificate and the clients', and keeps its files in `folder`."""

    def __init__(self, folder, key_type, ca=None):
        self.ca = ca or trustme.CA()
        server = self.ca.issue_cert("127.0.0.1", key_type=key_type)
        self.files = {name: folder / f"{name}.pem" for name in ("cert", "key", "client_ca")}
        server.cert_chain_pems[0].write_to_path(self.files["cert"])
        server.private_key_pem.write_to_path(self.files["key"])
        self.ca.cert_pem.write_to_path(self.files["client_ca"])

    @property
    def settings(self):
        return {"BROKER_SAS_PORT": "0"} | {f"BROKER_SAS_{k.upper()}": str(v) for k, v in self.files.items()}

    @property
    def flags(self):
        return ["--sas-port=0", *(f"--sas-{k.replace('_', '-')}={v}" for k, v in self.files.items())]

    def context(self, certificate=None, only_cipher=None):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        if only_cipher:
            context.maximum_version = ssl.TLSVersion.TLSv1_2
            context.set_ciphers(only_cipher)
        self.ca.configure_trust(context)
        if certificate:
            certificate.configure_cert(context)
        return context


def fingerprint(certificate):
    der = ssl.PEM_cert_to_DER_cert(certificate.cert_chain_pems[0].bytes().decode())
    return hashlib.sha256(der).hexdigest()


def sas_address(server):
    return server.says(r"SAS for radios: (https://\S+)/v1.2")[1]


def over_tls(stack, server, context, certificate):
    """A proxy of a real server, with one connection that `stack` closes."""
    http = httpx.Client(base_url=sas_address(server), verify=context, timeout=60, trust_env=False)
    return Proxy(stack.enter_context(http).post, fingerprint(certificate))
