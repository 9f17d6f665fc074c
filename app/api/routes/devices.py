from typing import Annotated

from fastapi import Query, Response

from app.api.calls import Secondary
from app.api.models.common import Id
from app.api.models.devices import Device, DevicePage, DevicePatch, DeviceQuery, NewDevice
from app.api.routing import conflict, new_router
from app.services import devices

router = new_router("Radios")


@router.post(
    "/devices",
    summary="Enrol a radio",
    status_code=201,
    response_model=Device,
    responses=conflict("The radio is enrolled already."),
)
def enrol_device(call: Secondary, body: NewDevice) -> Response:
    """It may then use your leases through WInnForum's SAS-CBSD protocol, if the broker serves that.

    Rotating or revoking your account's key bars all your devices, until you admit each again.
    """
    return call.answer(Device, devices.enrol, body.enrolment)


@router.get("/devices", summary="List radios", response_model=DevicePage)
def list_devices(call: Secondary, query: Annotated[DeviceQuery, Query()]) -> Response:
    """A secondary sees its own."""
    return call.answer(DevicePage, devices.search, query.page, query.market, query.serial, query.barred)


@router.get("/devices/{id}", summary="Show a radio", response_model=Device)
def get_device(call: Secondary, id: Id) -> Response:
    return call.answer(Device, devices.get, id)


@router.patch(
    "/devices/{id}",
    summary="Bar a radio, or change its certificate",
    response_model=Device,
    responses=conflict(
        "An operator barred it, its account has no key, or it is enrolled with that certificate."
    ),
)
def change_device(call: Secondary, id: Id, body: DevicePatch) -> Response:
    """A barred radio is silent within 240 s. Only an operator can lift an operator's bar."""
    return call.answer(Device, devices.change, id, body.changes())


@router.delete(
    "/devices/{id}",
    summary="Delete a radio",
    response_model=Device,
    responses=conflict("An operator barred it."),
)
def delete_device(call: Secondary, id: Id) -> Response:
    """Its grants end, and it is silent within 240 s. Your leases stay."""
    return call.answer(Device, devices.remove, id)
