"""Enrolling the radios that may use an account's leases through the SAS-CBSD protocol.

Rotating or revoking an account's key bars all its devices, since a stolen key may have enrolled some. A
trigger does that. The account then admits those that it knows again.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from sqlalchemy import ColumnElement, delete, func, insert, select, update
from sqlalchemy.exc import IntegrityError

from app.db.connections import violated
from app.db.event_log import Event, EventType
from app.db.ids import among, as_id, is_id, new_id
from app.db.records import Document, values_of
from app.db.tables import markets
from app.db.tables.parties import keys
from app.db.tables.radios import device_grants, devices
from app.errors import Conflict, Fault, Invalid, NotFound
from app.services import markets as market_service
from app.services.context import Transaction
from app.services.keys import invalid_key
from app.services.paging import Page, PageRequest, fetch_page, matching
from app.services.sites import SiteNames

_SHOWN = select(devices, markets.c.name.label("market")).join_from(devices, markets)
_TAKEN = {
    "devices_once_in_an_account": "You have enrolled this fcc_id and serial already. Delete that one first.",
    "devices_once_on_the_wire": (
        "Another account has enrolled a radio with this certificate, user_id, fcc_id and serial. "
        "Choose another user_id, or leave it out."
    ),
}


class Enrolment(NamedTuple):
    market: str
    fcc_id: str
    serial: str
    certificate_sha256: str
    user_id: str | None
    site: str | None
    max_eirp_dbm: float | None
    installation: Document | None


class Grant(NamedTuple):
    id: str
    device_id: str
    lease_ids: list[str]
    low_hz: int
    high_hz: int
    eirp_dbm: float
    expires_at: int
    status: str
    was_authorized: bool

    def is_live(self, now: int) -> bool:
        return self.status != "ended" and now < self.expires_at


@dataclass(frozen=True, slots=True)
class Device:
    id: str
    account_id: str
    market_id: int
    market: str
    fcc_id: str
    serial: str
    user_id: str
    certificate_sha256: str
    site: str | None
    max_eirp_dbm: float | None
    installation: Document | None
    created_at: int
    barred_by: str | None
    registered_at: int | None

    @property
    def barred(self) -> bool:
        return self.barred_by is not None


@dataclass(frozen=True, slots=True)
class DeviceWithGrants(Device):
    grants: list[Grant]


def enrol(tx: Transaction, new: Enrolment) -> DeviceWithGrants:
    market, account_id, row = market_service.named(tx, new.market), str(tx.actor.id), new._asdict()
    # So that no account can take the name under which another's radios register by default.
    if new.user_id and is_id(new.user_id) and new.user_id != account_id:
        raise Invalid.of(Fault("user_id", "has the form of an account's id, and is not yours; choose a name"))
    if new.site is not None:
        listed = SiteNames(tx, market)
        if (site := listed.find(new.site)) is None:
            raise Invalid.of(listed.unknown(new.site))
        row["site"] = site
    _check_room(tx)
    _hold_key(tx, account_id)
    del row["market"]
    row |= {"id": new_id(), "account_id": account_id, "market_id": market.id, "created_at": tx.now()}
    row |= {"user_id": new.user_id or account_id}
    with _refusing_repeats():
        tx.db.execute(insert(devices).values(row))
    device = get(tx, row["id"])
    _announce(tx, EventType.DEVICE_ENROLLED, device, {"certificate_sha256": device.certificate_sha256})
    return device


def get(tx: Transaction, device_id: str) -> DeviceWithGrants:
    (device,) = _with_grants(tx, [_find(tx, device_id)])
    return device


def search(
    tx: Transaction, page: PageRequest, market: str | None, serial: str | None, barred: bool | None
) -> Page[DeviceWithGrants]:
    filters = matching(
        (devices.c.market_id, market_service.id_if_named(tx, market)),
        (devices.c.serial, serial),
        (devices.c.barred_by.is_not(None), barred),
    )
    only = None if tx.is_operator else (devices.c.account_id, tx.actor.id)
    found = fetch_page(tx, Device, _SHOWN.where(*filters), devices.c.id, page, only)
    return Page(_with_grants(tx, found.items), found.next_cursor)


def change(tx: Transaction, device_id: str, changes: Document) -> DeviceWithGrants:
    """Bar or admit a device, or give it another certificate. It stays registered, and keeps its grants."""
    if changes.get("barred") is False or "certificate_sha256" in changes:
        _hold_key(tx, _find(tx, device_id).account_id)
    device = _find(tx, device_id, lock=True)
    values: Document = {}
    if "certificate_sha256" in changes:
        values["certificate_sha256"] = changes["certificate_sha256"]
    if "barred" in changes:
        _respect_operators_bar(tx, device)
        caller = "operator" if tx.is_operator else "owner"
        values["barred_by"] = caller if changes["barred"] else None
    if values:
        with _refusing_repeats():
            tx.db.execute(update(devices).where(devices.c.id == device.id).values(values))
        _announce(tx, EventType.DEVICE_CHANGED, device, changes)
    return get(tx, device.id)


def remove(tx: Transaction, device_id: str) -> DeviceWithGrants:
    device = _find(tx, device_id, lock=True)
    _respect_operators_bar(tx, device)
    tx.db.execute(delete(devices).where(devices.c.id == device.id))
    _announce(tx, EventType.DEVICE_DELETED, device, {})
    return DeviceWithGrants(**values_of(replace(device, registered_at=None)), grants=[])


def grants_of(tx: Transaction, device_ids: list[str]) -> dict[str, list[Grant]]:
    """Each device's grants, oldest first, with those that are over."""
    found: dict[str, list[Grant]] = {device_id: [] for device_id in device_ids}
    query = select(device_grants).where(among(device_grants.c.device_id, device_ids))
    for grant in tx.all(Grant, query.order_by(device_grants.c.id)):
        found[grant.device_id].append(grant)
    return found


def _find(tx: Transaction, device_id: str, lock: bool = False) -> Device:
    mine: list[ColumnElement[bool]] = [] if tx.is_operator else [devices.c.account_id == tx.actor.id]
    query = _SHOWN.where(devices.c.id == as_id(device_id), *mine)
    if device := tx.first(Device, query.with_for_update(of=devices) if lock else query):
        return device
    raise NotFound("device_not_found", "You have no device with this id. GET /v1/devices lists yours.")


def _with_grants(tx: Transaction, found: list[Device]) -> list[DeviceWithGrants]:
    grants, now = grants_of(tx, [device.id for device in found]), tx.now()
    return [
        DeviceWithGrants(**values_of(device), grants=[one for one in grants[device.id] if one.is_live(now)])
        for device in found
    ]


def _hold_key(tx: Transaction, account_id: str) -> None:
    """Keep the account's keys from all ending until the commit. Call this before locking a device.

    A stolen key that races its rotation then either comes first, and its device is barred with the rest, or
    comes second and is refused.
    """
    own = tx.actor.id == account_id
    held = matching((keys.c.account_id, account_id), (keys.c.id, tx.actor.key_id if own else None))
    if tx.db.scalar(select(keys.c.id).where(*held).limit(1).with_for_update(read=True, key_share=True)):
        return
    if own:
        raise invalid_key()
    raise Conflict("account_has_no_key", "This device's account has no key. Rotate its key first.")


def _check_room(tx: Transaction) -> None:
    enrolled = tx.db.execute(select(func.count()).where(devices.c.account_id == tx.actor.id)).scalar_one()
    if enrolled >= tx.settings.max_devices:
        limit = tx.settings.limit("max_devices", "devices")
        raise Invalid("over_limit", f"An account may enrol at most {limit}. Delete one first.")


def _respect_operators_bar(tx: Transaction, device: Device) -> None:
    if device.barred_by == "operator" and not tx.is_operator:
        raise Conflict("barred_by_operator", "An operator barred this device. Ask one to lift the bar first.")


@contextmanager
def _refusing_repeats() -> Iterator[None]:
    try:
        yield
    except IntegrityError as error:
        if detail := _TAKEN.get(violated(error) or ""):
            raise Conflict("device_exists", detail) from None
        raise


def _announce(tx: Transaction, kind: EventType, device: Device, details: Document) -> None:
    data = {"device_id": device.id, "fcc_id": device.fcc_id, "serial": device.serial, **details}
    tx.events.append(Event(kind, device.market_id, bidder_id=device.account_id, data=data))
