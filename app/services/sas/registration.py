"""Registration and deregistration. Both end a device's grants, and neither touches a lease."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import bindparam, delete, select, update

from app.db.ids import among
from app.db.records import Document, columns_of
from app.db.tables.radios import device_grants, devices
from app.formats.sas.answers import Code, Outcome, invalid
from app.formats.sas.requests import Identity, InstallationParam, OfDevice, Registration, read_item
from app.propagation.great_circle import distance_m
from app.services.context import Transaction
from app.services.sas.screening import UNKNOWN_DEVICE, Answer, Request, barred, locking, screen
from app.services.sas.usable import NEAR_M, Installation

_NOT_ENROLLED = invalid(
    "No radio is enrolled with this certificate, userId, fccId and cbsdSerialNumber. Use POST /v1/devices.",
    "userId",
    "fccId",
    "cbsdSerialNumber",
)
_UNSIGNED = invalid(
    "A category B radio may not state its own installationParam. Enrol it with `installation` instead.",
    "installationParam",
)
_NEEDED = ("latitude", "longitude", "height", "heightType", "indoorDeployment")


class _Enrolled(NamedTuple):
    id: str
    barred_by: str | None
    user_id: str
    fcc_id: str
    serial: str
    max_eirp_dbm: float | None
    installation: Document | None


def register(tx: Transaction, request: Request) -> list[Answer]:
    """One that is refused for what it states still ends the earlier one, since the radio may have moved."""
    if request.refusal:
        return [Answer(request.refusal) for _ in request.items]
    identities = [read_item(Identity, item) for item in request.items]
    enrolled = _lock_enrolled(tx, request, [one for one in identities if isinstance(one, Identity)])
    answers: list[Answer] = []
    installations: dict[str, Installation | None] = {}
    for item, identity in zip(request.items, identities, strict=True):
        if isinstance(identity, Outcome):
            answers.append(Answer(identity))
        elif not (device := enrolled.get((identity.user_id, identity.fcc_id, identity.cbsd_serial_number))):
            answers.append(Answer(_NOT_ENROLLED))
        elif device.barred_by:
            answers.append(Answer(barred(device.barred_by)))
        elif isinstance(found := _installation(device, read_item(Registration, item)), Outcome):
            answers.append(Answer(found))
            installations[device.id] = None
        else:
            answers.append(Answer(fields={"cbsdId": device.id}))
            installations[device.id] = found
    _save(tx, installations)
    return answers


def deregister(tx: Transaction, request: Request) -> list[Answer]:
    answers, passed, _ = screen(tx, request, OfDevice, lock=True)
    gone: dict[str, Installation | None] = {}
    for asked, answer in passed:
        if asked.cbsd_id in gone:
            answer.outcome, answer.fields = UNKNOWN_DEVICE, {}
        gone[asked.cbsd_id] = None
    _save(tx, gone)
    return answers


def _lock_enrolled(
    tx: Transaction, request: Request, identities: Collection[Identity]
) -> dict[tuple[str, str, str], _Enrolled]:
    query = select(*columns_of(_Enrolled, devices)).where(
        devices.c.certificate_sha256 == request.certificate_sha256,
        devices.c.serial.in_({identity.cbsd_serial_number for identity in identities}),
    )
    return {(one.user_id, one.fcc_id, one.serial): one for one in tx.all(_Enrolled, locking(query))}


def _installation(device: _Enrolled, asked: Registration | Outcome) -> Installation | Outcome:
    """What its account enrolled holds, unless the radio itself says that it is placed otherwise."""
    if isinstance(asked, Outcome):
        return asked
    sent = asked.installation_param or InstallationParam()
    stated = sent.model_dump(by_alias=True, exclude_none=True)
    # The protocol has an installer vouch for where such a radio stands. Here its account does.
    if asked.cbsd_category == "B" and stated:
        return _UNSIGNED
    if device.installation is None and (missing := _missing(asked, stated)):
        return Outcome(Code.REG_PENDING, f"Send {', '.join(missing)}, or enrol an `installation`.", missing)
    known = device.installation or stated
    if wrong := _contradicted(known, known | stated):
        return invalid(f"The radio was enrolled with another {' and '.join(wrong)}. Enrol it anew.", *wrong)
    limits = device.max_eirp_dbm, known.get("eirpCapability"), sent.eirp_capability
    return Installation(
        lat=known["latitude"],
        lon=known["longitude"],
        height_m=known["height"] if known["heightType"] == "AGL" else None,
        indoor=known["indoorDeployment"],
        max_eirp_dbm=min((limit for limit in limits if limit is not None), default=None),
    )


def _missing(asked: Registration, stated: Document) -> tuple[str, ...]:
    given = {
        "cbsdCategory": asked.cbsd_category,
        "radioTechnology": asked.air_interface and asked.air_interface.radio_technology,
        "measCapability": asked.meas_capability,
        **{name: stated.get(name) for name in _NEEDED},
    }
    return tuple(name for name, value in given.items() if value is None)


def _contradicted(enrolled: Document, told: Document) -> list[str]:
    """The fields by which the radio would reach further, or elsewhere, than it was enrolled to."""
    apart_m = distance_m((enrolled["latitude"], enrolled["longitude"]), (told["latitude"], told["longitude"]))
    differs = {
        "latitude": apart_m > NEAR_M,
        "longitude": apart_m > NEAR_M,
        "height": told["heightType"] == enrolled["heightType"] and told["height"] > enrolled["height"],
        "indoorDeployment": enrolled["indoorDeployment"] and not told["indoorDeployment"],
    }
    return [name for name, wrong in differs.items() if wrong]


def _save(tx: Transaction, installations: dict[str, Installation | None]) -> None:
    """Register each device with its installation, or with None deregister it."""
    if not installations:
        return
    now = tx.now()
    rows = [
        {
            "device": device_id,
            "registered_at": now if installation else None,
            "registered_installation": installation._asdict() if installation else None,
        }
        for device_id, installation in installations.items()
    ]
    tx.db.execute(update(devices).where(devices.c.id == bindparam("device")), rows)
    tx.db.execute(delete(device_grants).where(among(device_grants.c.device_id, installations)))
