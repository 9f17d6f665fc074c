"""Which leases a registered radio may use at this moment.

A lease is usable if it is the radio's account's, in its market, and inside a slot. It must have no place, or
be near the radio, or be at its site, and it must not be at another site than the radio's. The radio must be
no higher than the lease's transmitter, and not outdoors if that is indoors. Power is asked for grant by
grant, so it is compared there.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable
from itertools import product
from math import cos, floor, inf, radians, sin
from typing import NamedTuple

from sqlalchemy import ARRAY, Double, exists, func, literal, select

from app.db.ids import among
from app.db.records import Document
from app.db.tables import CHANNEL_IS_LIVE, bids, channels, leases, slots
from app.db.tables.radios import devices
from app.formats.names import name_key
from app.formats.sas.answers import GRACE_S
from app.propagation.great_circle import EARTH_RADIUS_M, distance_m
from app.services.context import Transaction
from app.services.permissions import airtime_of

NEAR_M = 50
# The database picks leases by strips of latitude, 111 m wide: a radio's own, and the two beside it.
_STRIPS_PER_DEGREE = 1000


class Installation(NamedTuple):
    """What a registration settles about a radio."""

    lat: float
    lon: float
    height_m: float | None  # above the ground; None if only its height above the sea is known
    indoor: bool
    max_eirp_dbm: float | None


class UsableLease(NamedTuple):
    low_hz: int
    high_hz: int
    id: str
    max_eirp_dbm: float  # infinite if it states no transmitter
    last_end: int


class Reach(NamedTuple):
    """What is open to one radio."""

    band: tuple[int, int] | None  # the span of its market's channels, if it has any
    max_eirp_dbm: float  # the radio's own limit
    leases: list[UsableLease]  # in rising frequency

    def in_band(self, low_hz: int, high_hz: int) -> bool:
        return self.band is not None and self.band[0] <= low_hz and high_hz <= self.band[1]


class _Device(NamedTuple):
    id: str
    account_id: str
    market_id: int
    site: str | None
    registered_installation: Document

    @property
    def installation(self) -> Installation:
        return Installation(**self.registered_installation)

    @property
    def strips(self) -> range:
        own = floor(self.installation.lat * _STRIPS_PER_DEGREE)
        return range(own - 1, own + 2)


class _Lease(NamedTuple):
    id: str
    bidder_id: str
    market_id: int
    lat: float | None
    lon: float | None
    site: str | None
    eirp_dbm: float | None
    height_m: float | None
    indoor: bool | None


def reach_of(tx: Transaction, device_ids: Collection[str], now: int) -> dict[str, Reach]:
    """A device that is not registered, or no longer, is left out."""
    query = select(devices).where(among(devices.c.id, device_ids), devices.c.registered_at.is_not(None))
    if not (found := tx.all(_Device, query)):
        return {}
    filed = _file(_on_air_around(tx, found, now))
    suited = {device.id: _suited(device, filed) for device in found}
    wanted = {lease.id: lease for some in suited.values() for lease in some}
    usable = {
        time.id: UsableLease(
            time.low_hz, time.high_hz, time.id, _limit(wanted[time.id].eirp_dbm), time.last_end
        )
        for time in airtime_of(tx, wanted, now)
        # No heartbeat could succeed on a lease whose last minute has begun.
        if time.slot_end > now and time.last_end > now + GRACE_S
    }
    bands = _bands(tx, _markets(found))
    return {
        device.id: Reach(
            bands.get(device.market_id),
            _limit(device.installation.max_eirp_dbm),
            sorted(usable[lease.id] for lease in suited[device.id] if lease.id in usable),
        )
        for device in found
    }


def _on_air_around(tx: Transaction, found: list[_Device], now: int) -> list[_Lease]:
    """The leases that may suit any of the devices. An account may have far more, which are not read."""
    strips = literal(list({strip for device in found for strip in device.strips}), ARRAY(Double))
    sites = {name_key(device.site) for device in found if device.site}
    on_air = exists().where(
        slots.c.lease_id == leases.c.id,
        slots.c.channel_id.in_(select(channels.c.id).where(channels.c.market_id.in_(_markets(found)))),
        slots.c.start_s <= now,
        slots.c.end_s > now,
        ~slots.c.clearing,
        (slots.c.lat.is_(None) & slots.c.site.is_(None))
        | func.floor(slots.c.lat * _STRIPS_PER_DEGREE).in_(select(func.unnest(strips)))
        | slots.c.site.in_(sites),
    )
    terms = bids.c.lat, bids.c.lon, bids.c.site, bids.c.eirp_dbm, bids.c.height_m, bids.c.indoor
    query = select(leases.c.id, leases.c.bidder_id, leases.c.market_id, *terms).join_from(leases, bids)
    return tx.all(_Lease, query.where(among(leases.c.bidder_id, {one.account_id for one in found}), on_air))


def _markets(found: list[_Device]) -> set[int]:
    return {device.market_id for device in found}


def _file(found: Iterable[_Lease]) -> dict[Hashable, list[_Lease]]:
    """Each lease under its cube and under its site, or with neither under None."""
    filed: defaultdict[Hashable, list[_Lease]] = defaultdict(list)
    for lease in found:
        places: list[Hashable] = (
            [*_cubes(lease.lat, lease.lon, 0)] if lease.lat is not None and lease.lon is not None else []
        )
        places += [name_key(lease.site)] if lease.site else []
        for place in places or [None]:
            filed[lease.bidder_id, lease.market_id, place].append(lease)
    return filed


def _suited(device: _Device, filed: dict[Hashable, list[_Lease]]) -> set[_Lease]:
    def under(place: Hashable) -> list[_Lease]:
        return filed.get((device.account_id, device.market_id, place), [])

    radio = device.installation
    # Two sites have different rivals however near they are, as the floors of one building may.
    near = [
        lease
        for cube in _cubes(radio.lat, radio.lon, NEAR_M)
        for lease in under(cube)
        if _is_near(radio, lease) and not (device.site and lease.site)
    ]
    at_site = under(name_key(device.site)) if device.site else []
    return {lease for lease in (*under(None), *near, *at_site) if _is_within_terms(radio, lease)}


def _is_near(radio: Installation, lease: _Lease) -> bool:
    if lease.lat is None or lease.lon is None:
        return False
    return distance_m((radio.lat, radio.lon), (lease.lat, lease.lon)) <= NEAR_M


def _is_within_terms(radio: Installation, lease: _Lease) -> bool:
    if lease.height_m is None:  # It states no transmitter.
        return True
    low_enough = radio.height_m is not None and radio.height_m <= lease.height_m
    return low_enough and (radio.indoor or not lease.indoor)


def _bands(tx: Transaction, market_ids: set[int]) -> dict[int, tuple[int, int]]:
    query = select(channels.c.market_id, func.min(channels.c.low_hz), func.max(channels.c.high_hz))
    query = query.where(channels.c.market_id.in_(market_ids), CHANNEL_IS_LIVE).group_by(channels.c.market_id)
    return {market_id: (low_hz, high_hz) for market_id, low_hz, high_hz in tx.db.execute(query)}


def _cubes(lat: float, lon: float, within_m: float) -> Iterable[tuple[int, ...]]:
    """The cells of a grid in space that are within this reach of a place: eight at most.

    In space, the poles and the antimeridian are nothing special.
    """
    lat, lon = radians(lat), radians(lon)
    point = (EARTH_RADIUS_M * part for part in (cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat)))
    return product(*({floor((at + side) / (2 * NEAR_M)) for side in (-within_m, within_m)} for at in point))


def _limit(eirp_dbm: float | None) -> float:
    return inf if eirp_dbm is None else eirp_dbm
