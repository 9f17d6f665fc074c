import re
from typing import Annotated, Literal

from pydantic import AfterValidator, ConfigDict, StrictBool, WithJsonSchema

from app.api.models.common import MarketPageQuery, Page, Patch, Reply, example, not_given
from app.db.records import Document
from app.formats.fields import Eirp, Input, Name, Site, Text, TimeOut
from app.formats.inputs import DEFAULT_MARKET
from app.formats.sas.requests import (
    FccId,
    HeightType,
    InstallationParam,
    Latitude,
    Longitude,
    Metres,
    Serial,
    UserId,
)
from app.services.devices import Enrolment


def _plain_hex(fingerprint: str) -> str:
    digits = fingerprint.strip().replace(":", "").lower()
    if not re.fullmatch(r"[0-9a-f]{64}", digits):
        raise ValueError("must be 64 hex digits, as `openssl x509 -noout -fingerprint -sha256` gives after =")
    return digits


Fingerprint = Annotated[
    Text,
    AfterValidator(_plain_hex),
    WithJsonSchema({"type": "string", "pattern": "^([0-9A-Fa-f]{2}:?){32}$"}),
]


class Installation(InstallationParam):
    """The protocol's `installationParam`, with its names."""

    model_config = ConfigDict(extra="forbid")

    latitude: Latitude
    """Degrees, north positive."""
    longitude: Longitude
    """Degrees, east positive."""
    height: Metres
    """The antenna's height in metres."""
    height_type: HeightType = "AGL"
    """Above the ground, or above mean sea level. A lease that has a `transmitter` needs `AGL`."""
    indoor_deployment: StrictBool
    """Whether it is inside a building."""


class NewDevice(Input):
    model_config = example({"fcc_id": "LAB-CELL", "serial": "0001", "certificate_sha256": "9f" * 32})

    market: Name = DEFAULT_MARKET
    """The market whose leases it uses."""
    fcc_id: FccId
    """What it registers as its `fccId`."""
    serial: Serial
    """What it registers as its `cbsdSerialNumber`."""
    certificate_sha256: Fingerprint
    """The SHA-256 of the DER form of its certificate, or of its proxy's, in hex. Colons are ignored."""
    user_id: UserId | None = None
    """What it registers as its `userId`. Left out: your account's id."""
    installation: Installation | None = None
    """Where it stands. With this it need register only its three ids. A category B radio must have it."""
    site: Site | None = None
    """Its site in the market's conflict list. It may use the leases of that site."""
    max_eirp_dbm: Eirp | None = None
    """The most power for which it is certified, in dBm in 10 MHz. A grant of more is refused."""

    @property
    def enrolment(self) -> Enrolment:
        fields: Document = dict(self)
        if self.installation:
            fields["installation"] = self.installation.model_dump(by_alias=True, exclude_none=True)
        return Enrolment(**fields)


class DevicePatch(Patch):
    model_config = example({"barred": True})

    barred: StrictBool = not_given()
    """True refuses all its requests. False lifts a bar, or admits it again after a change of key."""
    certificate_sha256: Fingerprint = not_given()
    """The fingerprint of its renewed certificate. The old one stops working."""


class DeviceGrant(Reply):
    id: str
    """Its `grantId`."""
    lease_ids: list[str]
    """The leases that it draws on."""
    low_hz: int
    """Its lower edge, in hertz."""
    high_hz: int
    """Its upper edge, in hertz."""
    eirp_dbm: float
    """Its power, in dBm in 10 MHz."""
    expires_at: TimeOut
    """When it ends unless the radio renews it."""
    status: Literal["granted", "authorized", "suspended"]
    """What its last heartbeat was told. `granted` before the first."""


class Device(Reply):
    id: str
    """The device's id, which is its `cbsdId` too."""
    account_id: str
    """The account whose leases it uses."""
    market: str
    """Its market's name."""
    fcc_id: str
    """Its `fccId`."""
    serial: str
    """Its `cbsdSerialNumber`."""
    user_id: str
    """Its `userId`."""
    certificate_sha256: str
    """The fingerprint of the certificate that speaks for it."""
    installation: Document | None
    """Where it stands, if that was enrolled."""
    site: str | None
    """Its site in the market's conflict list."""
    max_eirp_dbm: float | None
    """The most power for which it is certified, in dBm in 10 MHz."""
    barred: bool
    """Whether its requests are refused."""
    barred_by: Literal["owner", "operator", "key_change"] | None
    """`key_change` if its account's key was rotated or revoked after it was admitted."""
    created_at: TimeOut
    """When it was enrolled."""
    registered_at: TimeOut | None
    """When the radio registered. Null if it is not registered."""
    grants: list[DeviceGrant]
    """Its grants that have not ended."""


class DevicePage(Page):
    items: list[Device]
    """The devices."""


class DeviceQuery(MarketPageQuery):
    serial: Serial | None = None
    """Only devices with this serial number."""
    barred: bool | None = None
    """Only devices that are barred, or only those that are not."""
