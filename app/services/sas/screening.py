"""What every item of a request passes first: is it well formed, and are its ids the caller's own?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from sqlalchemy import Select, select

from app.db.connections import fetch_tuples
from app.db.ids import among, is_id
from app.db.records import Document
from app.db.tables.radios import device_grants, devices
from app.formats.sas.answers import SUCCESS, Code, Outcome, invalid
from app.formats.sas.requests import OfDevice, OfGrant, read_item
from app.services.context import Transaction
from app.services.devices import Grant

R = TypeVar("R", bound=OfDevice)

UNKNOWN_DEVICE = invalid("No radio is registered with this cbsdId and certificate. Register.", "cbsdId")
UNKNOWN_GRANT = invalid("This radio has no grant with this grantId.", "grantId")
_BARS = {
    "owner": "Its account has barred this radio.",
    "operator": "An operator has barred this radio.",
    "key_change": "Its account's key was rotated or revoked. The account must admit this radio again.",
}


class Request(NamedTuple):
    certificate_sha256: str
    items: Sequence[Any]  # as they were sent
    refusal: Outcome | None = None  # what every item is to be told, as for a wrong version


@dataclass(slots=True)
class Answer:
    outcome: Outcome = SUCCESS
    fields: Document = field(default_factory=dict)
    held_up: bool = False  # A lock was in its way, so asking again in a moment may succeed.

    def to_json(self) -> Document:
        return self.fields | {"response": self.outcome.to_json()}


class Item(NamedTuple, Generic[R]):
    """An item that has passed. Its answer is a success, with its ids, until the method says otherwise."""

    asked: R
    answer: Answer


class Screened(NamedTuple, Generic[R]):
    answers: list[Answer]  # for all the items, in order
    passed: list[Item[R]]
    grants: dict[str, Grant]


def barred(barred_by: str) -> Outcome:
    return Outcome(Code.BLACKLISTED, _BARS[barred_by])


def locking(query: Select[*tuple[Any, ...]]) -> Select[*tuple[Any, ...]]:
    """Whoever adds or deletes a device's grants holds its row's lock. One order prevents deadlocks."""
    return query.order_by(devices.c.id).with_for_update(key_share=True)


def screen(tx: Transaction, request: Request, model: type[R], lock: bool = False) -> Screened[R]:
    """An id is echoed only if it is the caller's. Another's is refused just as an unknown one is."""
    bars = _registered(tx, request, lock)
    grants = _grants(tx, request) if bars and issubclass(model, OfGrant) else {}
    screened = Screened[R]([], [], grants)
    for item in request.items:
        screened.answers.append(answer := Answer())
        device_id, grant = _id_in(item, "cbsdId"), grants.get(_id_in(item, "grantId"))
        if device_id in bars:
            answer.fields["cbsdId"] = device_id
            if grant and grant.device_id == device_id:
                answer.fields["grantId"] = grant.id
        asked = read_item(model, item)
        if request.refusal:
            answer.outcome = request.refusal
        elif barred_by := bars.get(device_id):
            answer.outcome = barred(barred_by)
        elif isinstance(asked, Outcome):
            answer.outcome = asked
        elif device_id not in bars:
            answer.outcome = UNKNOWN_DEVICE
        elif isinstance(asked, OfGrant) and "grantId" not in answer.fields:
            answer.outcome = UNKNOWN_GRANT
        else:
            screened.passed.append(Item(asked, answer))
    return screened


def accounts_served(tx: Transaction, certificate_sha256: str) -> set[str]:
    """The accounts that have enrolled this certificate: all of them if under three, and otherwise two."""
    owners = select(devices.c.account_id).where(devices.c.certificate_sha256 == certificate_sha256).limit(1)
    ends = (owners.order_by(order) for order in (devices.c.account_id, devices.c.account_id.desc()))
    return set(filter(None, tx.db.execute(select(*(end.scalar_subquery() for end in ends))).one()))


def _registered(tx: Transaction, request: Request, lock: bool) -> dict[str, str | None]:
    """The caller's registered devices that the request names, each with what bars it."""
    if request.refusal and request.refusal.code is Code.CERT_ERROR:
        return {}
    query = select(devices.c.id, devices.c.barred_by).where(
        among(devices.c.id, set(_ids(request, "cbsdId"))),
        devices.c.registered_at.is_not(None),
        # With plain equality the planner may walk the certificate's index, past all of a proxy's radios.
        devices.c.certificate_sha256.is_not_distinct_from(request.certificate_sha256),
    )
    return dict(fetch_tuples(tx.db, locking(query) if lock else query))


def _grants(tx: Transaction, request: Request) -> dict[str, Grant]:
    query = select(device_grants).where(among(device_grants.c.id, set(_ids(request, "grantId"))))
    return {grant.id: grant for grant in tx.all(Grant, query)}


def _ids(request: Request, name: str) -> Iterator[str]:
    return filter(is_id, (_id_in(item, name) for item in request.items))


def _id_in(item: object, name: str) -> str:
    value = item.get(name) if isinstance(item, dict) else None
    return value if isinstance(value, str) else ""
