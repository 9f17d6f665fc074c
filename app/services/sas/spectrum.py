"""Spectrum inquiries, grants and relinquishments. A grant rests on leases that the account already holds."""

from collections.abc import Iterable
from itertools import islice

from sqlalchemy import delete, insert

from app.db.ids import among, new_id
from app.db.records import Document
from app.db.tables.radios import device_grants
from app.engine.model.intervals import clip, merge
from app.formats.sas.answers import (
    CHANNEL_TYPE,
    HEARTBEAT_INTERVAL_S,
    MAX_EIRP_RANGE,
    RULE_APPLIED,
    TEN_MHZ_DB,
    Code,
    Outcome,
    frequency_range,
    invalid,
)
from app.formats.sas.requests import GrantRequest, OfGrant, SpectrumInquiry
from app.formats.times import format_time
from app.services.context import Transaction
from app.services.devices import Grant, grants_of
from app.services.sas.screening import UNKNOWN_DEVICE, UNKNOWN_GRANT, Answer, Request, screen
from app.services.sas.usable import Reach, UsableLease, reach_of

MAX_GRANTS = 64  # for one device. Those that are over are kept, so as to say so, until room is needed.
MAX_LEASES = 100  # under one grant, and in one answer to an inquiry

_NO_LEASE = Outcome(
    Code.INTERFERENCE,
    "No lease of this radio's account covers the range now, at the radio's place, height and power.",
)
_TOO_WIDE = Outcome(Code.INTERFERENCE, f"A grant may span {MAX_LEASES} leases. Ask for the range in parts.")
_TOO_MANY = Outcome(Code.INTERFERENCE, f"A radio may hold {MAX_GRANTS} grants. Relinquish one first.")


def inquire(tx: Transaction, request: Request) -> list[Answer]:
    """Only leased spectrum is listed, since radios ask for whatever they are shown."""
    answers, passed, _ = screen(tx, request, SpectrumInquiry)
    reaches = reach_of(tx, {asked.cbsd_id for asked, _ in passed}, tx.now())
    for asked, answer in passed:
        ranges = merge(wanted.edges for wanted in asked.inquired_spectrum)
        if (reach := reaches.get(asked.cbsd_id)) is None:  # It has deregistered meanwhile.
            answer.outcome, answer.fields = UNKNOWN_DEVICE, {}
        elif not all(reach.in_band(*edges) for edges in ranges):
            answer.outcome = _outside(reach)
        else:
            available = (
                _available(edges, min(lease.max_eirp_dbm, reach.max_eirp_dbm))
                for lease in reach.leases
                for edges in clip(ranges, lease.low_hz, lease.high_hz)
            )
            answer.fields["availableChannel"] = list(islice(available, MAX_LEASES))
    return answers


def grant(tx: Transaction, request: Request) -> list[Answer]:
    answers, passed, _ = screen(tx, request, GrantRequest, lock=True)
    device_ids, now = list({asked.cbsd_id for asked, _ in passed}), tx.now()
    reaches, held = reach_of(tx, device_ids, now), grants_of(tx, device_ids)
    stored = {one.id for some in held.values() for one in some}
    for asked, answer in passed:
        new = _new_grant(asked, reaches[asked.cbsd_id], held[asked.cbsd_id], now)
        if isinstance(new, Outcome):
            answer.outcome = new
            continue
        held[asked.cbsd_id] = [*_making_room(held[asked.cbsd_id], new, now), new]
        answer.fields |= {
            "grantId": new.id,
            "grantExpireTime": format_time(new.expires_at),
            "heartbeatInterval": HEARTBEAT_INTERVAL_S,
            "channelType": CHANNEL_TYPE,
        }
    kept = {one.id: one for some in held.values() for one in some}
    _delete(tx, stored - kept.keys())
    if rows := [one._asdict() for one in kept.values() if one.id not in stored]:
        tx.db.execute(insert(device_grants), rows)
    return answers


def relinquish(tx: Transaction, request: Request) -> list[Answer]:
    """The lease stays: radios give up grants routinely, as when they restart."""
    answers, passed, _ = screen(tx, request, OfGrant, lock=True)
    gone: set[str] = set()
    for asked, answer in passed:
        if asked.grant_id in gone:
            answer.outcome = UNKNOWN_GRANT
            del answer.fields["grantId"]
        gone.add(asked.grant_id)
    _delete(tx, gone)
    return answers


def _available(edges: tuple[int, int], max_eirp_dbm: float) -> Document:
    return {
        "frequencyRange": frequency_range(*edges),
        "channelType": CHANNEL_TYPE,
        "ruleApplied": RULE_APPLIED,
        "maxEirp": min(_per_mhz(max_eirp_dbm), MAX_EIRP_RANGE[1]),
    }


def _per_mhz(eirp_dbm: float) -> float:
    """Rounded, so that 23.1 dBm in 10 MHz allows just the 13.1 that a radio will ask for."""
    return round(eirp_dbm - TEN_MHZ_DB, 6)


def _outside(reach: Reach) -> Outcome:
    if reach.band is None:
        return Outcome(Code.UNSUPPORTED_SPECTRUM, "This radio's market has no channels.")
    low_hz, high_hz = reach.band
    return Outcome(Code.UNSUPPORTED_SPECTRUM, f"This radio's market spans only {low_hz} to {high_hz} Hz.")


def _new_grant(asked: GrantRequest, reach: Reach, held: list[Grant], now: int) -> Grant | Outcome:
    max_eirp = asked.operation_param.max_eirp
    low_hz, high_hz = asked.operation_param.operation_frequency_range.edges
    if max_eirp > (most := _per_mhz(reach.max_eirp_dbm)):
        return invalid(f"This radio is limited to a maxEirp of {most:g} dBm/MHz.", "maxEirp")
    if not reach.in_band(low_hz, high_hz):
        return _outside(reach)
    others = [one for one in held if one.is_live(now) and not _gives_way(one, low_hz, high_hz)]
    if clashing := tuple(one.id for one in others if one.low_hz < high_hz and low_hz < one.high_hz):
        return Outcome(Code.GRANT_CONFLICT, "The range overlaps a grant that this radio holds.", clashing)
    in_range = [lease for lease in reach.leases if lease.low_hz < high_hz and low_hz < lease.high_hz]
    if len(in_range) > MAX_LEASES:
        return _TOO_WIDE
    strong_enough = [lease for lease in in_range if max_eirp <= _per_mhz(lease.max_eirp_dbm)]
    if not (cover := _cover(strong_enough, low_hz, high_hz)):
        return _NO_LEASE
    if len(others) >= MAX_GRANTS:
        return _TOO_MANY
    return Grant(
        id=new_id(),
        device_id=asked.cbsd_id,
        lease_ids=[lease.id for lease in cover],
        low_hz=low_hz,
        high_hz=high_hz,
        eirp_dbm=round(max_eirp + TEN_MHZ_DB, 6),
        expires_at=min(lease.last_end for lease in cover),
        status="granted",
        was_authorized=False,
    )


def _cover(usable: list[UsableLease], low_hz: int, high_hz: int) -> list[UsableLease]:
    """Leases that leave no gap in the range, in rising frequency, or none. It prefers those that last."""
    cover = []
    while low_hz < high_hz:
        if not (at_edge := [lease for lease in usable if lease.low_hz <= low_hz < lease.high_hz]):
            return []
        cover.append(max(at_edge, key=lambda lease: (lease.last_end, lease.high_hz, lease.id)))
        low_hz = cover[-1].high_hz
    return cover


def _gives_way(old: Grant, low_hz: int, high_hz: int) -> bool:
    """Some radios answer a suspension by asking for the same range anew."""
    return old.status == "suspended" and (old.low_hz, old.high_hz) == (low_hz, high_hz)


def _making_room(held: list[Grant], new: Grant, now: int) -> list[Grant]:
    kept = [one for one in held if not _gives_way(one, new.low_hz, new.high_hz)]
    return kept if len(kept) < MAX_GRANTS else [one for one in kept if one.is_live(now)]


def _delete(tx: Transaction, grant_ids: Iterable[str]) -> None:
    tx.db.execute(delete(device_grants).where(among(device_grants.c.id, grant_ids)))
