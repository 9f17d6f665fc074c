"""Radios that use all the time they are given are never on the air where they must not be.

A seeded hour of trading. The radios know the true time, and stay on until 60 s after the latest
`transmitExpireTime` that they have ever been told, refusals included. The broker's clock steps behind the
true time and catches up, and its database crashes. What the radios did is judged by the API's replies alone.

In one run the clock steps ahead instead, and is put right again. No broker can then keep a radio from
beginning early by as much as the clock leads, so those seconds are excused. It must still stop in time.
"""

import random
from collections import Counter
from itertools import combinations
from typing import NamedTuple

import pytest

from app.db.connections import open_engine
from app.db.embedded import EmbeddedPostgres
from app.db.migrate import migrate
from app.formats.times import format_time, parse_time
from tests.support.client import DAY, edge
from tests.support.radios import code, expiry, installation

pytestmark = pytest.mark.slow

CHANNELS = 3
RANGES = list(combinations(range(CHANNELS + 1), 2))
STEPS = 160
BEHIND, AHEAD = (2, 45, 130), (-2, -45, -130)  # by how many seconds the broker's clock may lag
RUNS = ((1, BEHIND), (3, BEHIND), (1, AHEAD))
GRACE_S = 60
TOWNS = (48.0, 48.0, 48.0, 50.0)  # each radio's latitude; those in one town are rivals


class Air(NamedTuple):
    station: "Station"
    channels: set[int]
    start: int
    end: int


def seconds(span):
    return parse_time(span["start"]), parse_time(span["end"])


def period(start, end):
    return {"start": format_time(start), "end": format_time(end)}


class Station:
    """An account with one radio."""

    def __init__(self, operator, proxy, lat):
        self.account, self.lat = operator.new_user("secondary"), lat
        self.radio = proxy.radio(self.account, installation(lat))
        self.leases, self.channels, self.due = [], None, 0
        self.state, self.history, self.first_expiry = "GRANTED", set(), None

    def seconds_held(self, channel):
        mine = (lease for lease in self.leases if f"c{channel}" in lease["channels"])
        return {second for lease in mine for slot in lease["slots"] for second in range(*seconds(slot))}


class World:
    def __init__(self, seed, lags, operator, proxy, clock, postgres):
        self.random, self.operator, self.proxy = random.Random(seed), operator, proxy
        self.clock, self.postgres, self.now, self.lags, self.lag = clock, postgres, DAY, lags, 0
        self.air, self.reclaims, self.seen = [], [], Counter()
        clock.now = DAY
        operator.patch("markets/default", {"interference_radius_m": 1000})
        # The gaps in the offer make slices.
        offer = [((start / 60), (start + 9) / 60) for start in range(0, 240, 11)]
        self.channels = operator.band(range(1), *offer) + operator.band(range(1, CHANNELS))
        for channel in self.channels:
            operator.patch(f"channels/{channel['id']}", {"instant_price_per_hour": 1})
        self.stations = [Station(operator, proxy, lat) for lat in TOWNS]

    def run(self):
        events = [self.buy, self.buy_next, self.extend, self.reclaim] * 2 + [self.give_back, self.step_clock]
        for step in range(STEPS):
            if step % 32 == 0:
                self.auction()
            elif self.random.random() < 0.4:
                self.random.choice(events)()
                self.read_leases()
            self.ask_for_grants()
            self.send_heartbeats()
            if step % 50 == 49:
                self.crash_database()
            self.now += self.random.choice([1, 5, 20, 30, 59])
            self.clock.now = self.now - self.lag

    def read_leases(self):
        everybodys = self.operator.items("leases")
        for station in self.stations:
            station.leases = [lease for lease in everybodys if lease["location"] == self.place(station)]

    def place(self, station):
        return {"lat": station.lat, "lon": 11 + self.stations.index(station) / 10_000}

    def terms(self, station):
        width = {"contiguous_hz": edge(2) - edge(0)} if self.random.random() < 0.35 else {}
        return {"value": self.random.randint(10, 99), "location": self.place(station), **width}

    def auction(self):
        for station in self.stations:
            window = period(self.now, self.now + 1500)
            for kind, more in (("sliced", {"channels": ["c0", "c1"]}), ("window", {})):
                length = {"kind": kind, "duration_s": self.random.randint(130, 600)}
                station.account.post("bids", self.terms(station) | window | length | more)
        assert self.operator.round()["status"] == "completed"
        self.read_leases()

    def attempt(self, station, path, body=None):
        reply = station.account.send("POST", path, json=body)
        assert reply.is_success or reply.status_code == 409, reply.text

    def buy(self, station=None):
        station = station or self.random.choice(self.stations)
        length = {"kind": "window", "duration_s": self.random.randint(70, 300)}
        self.attempt(station, "purchases", self.terms(station) | length | period(self.now, self.now + 900))

    def lease_in_use(self):
        in_use = [
            (station, lease)
            for station in self.stations
            for lease in station.leases
            if any(f"c{channel}" in lease["channels"] for channel in station.channels or ())
            and any(start <= self.now < end for start, end in map(seconds, lease["slots"]))
        ]
        in_use.sort(key=lambda found: (self.stations.index(found[0]), found[1]["low_hz"]))
        return self.random.choice(in_use) if in_use else (None, None)

    def extend(self):
        station, lease = self.lease_in_use()
        if lease:
            more = {"duration_s": self.random.randint(30, 200), "value": 99}
            self.attempt(station, f"leases/{lease['id']}/extend", more)

    def buy_next(self):
        """Another account buys the time that begins as a lease in use ends."""
        station, lease = self.lease_in_use()
        if lease:
            other = self.random.choice([one for one in self.stations if one is not station])
            _, end = seconds(lease["slots"][-1])
            time = {"kind": "fixed", "channels": lease["channels"], **period(end, end + 150)}
            self.attempt(other, "purchases", self.terms(other) | time)

    def give_back(self):
        """The others then try to buy the time, while the radio may still be on the air."""
        station, lease = self.lease_in_use()
        if lease:
            self.attempt(station, f"leases/{lease['id']}/relinquish")
            for other in self.stations:
                self.buy(other)

    def reclaim(self):
        channel, start = self.random.randrange(CHANNELS), self.now + self.random.choice([0, 0, 45, 200])
        end = start + self.random.randint(30, 300)
        body = {"intervals": [period(start, end)], "reclaim": True}
        report = self.operator.post(f"channels/{self.channels[channel]['id']}/blackouts", body)
        clear_at = parse_time(report["clear_at"])
        assert clear_at <= self.now + 240 - min(0, *self.lags)
        self.reclaims.append((channel, max(start, clear_at), end))
        self.seen["a reclaim of a radio on the air"] += clear_at > self.now

    def step_clock(self):
        self.lag = 0 if self.lag else self.random.choice(self.lags)
        self.clock.now = self.now - self.lag

    def crash_database(self):
        before = self.operator.items("devices")
        self.postgres.stop("immediate")
        beats = [station.radio.beat() for station in self.stations]
        assert self.proxy.post("/v1.2/heartbeat", json={"heartbeatRequest": beats}).status_code == 503
        self.postgres.start()
        assert self.operator.items("devices") == before
        for station in self.stations:
            station.history.add("crash")
            station.due = 0

    def ask_for_grants(self):
        """Each idle radio asks for every part of the band, leased or not, and keeps one that it gets."""
        idle = [station for station in self.stations if not station.channels]
        wanted = [
            (station, low, high) for station in idle for low, high in self.random.sample(RANGES, len(RANGES))
        ]
        wanted.sort(key=lambda wish: wish[1] - wish[2])
        answers = self.proxy.ask("grant", *(station.radio.wish(*edges) for station, *edges in wanted))
        spare = []
        for (station, low, high), answer in zip(wanted, answers, strict=True):
            if code(answer) == 0 and station.channels:
                spare.append({"cbsdId": station.radio.id, "grantId": answer["grantId"]})
            elif code(answer) == 0:
                station.radio.grant_id, station.channels = answer["grantId"], set(range(low, high))
                station.state, station.history, station.due = "GRANTED", set(), 0
                station.first_expiry = parse_time(answer["grantExpireTime"])
        if spare:
            self.proxy.ask("relinquishment", *spare)

    def send_heartbeats(self):
        due = [s for s in self.stations if s.channels and (s.due <= self.now or self.random.random() < 0.5)]
        beats = [s.radio.beat(s.state, grantRenew=self.random.random() < 0.5) for s in due]
        for station, answer in zip(due, self.proxy.ask("heartbeat", *beats), strict=True):
            self.transmit(station, expiry(answer) + GRACE_S)
            assert code(answer) in (0, 500, 501), answer
            station.state = "GRANTED" if code(answer) else "AUTHORIZED"
            station.due = self.now + answer.get("heartbeatInterval", 0)
            if code(answer) == 500:
                station.channels = None
            elif code(answer) == 501:
                station.history.add("suspension")

    def transmit(self, station, until):
        start = max(self.now, self.clock.now)
        if until <= start:
            return
        for channel in station.channels:
            assert set(range(start, until)) <= station.seconds_held(channel), "outside its lease's slots"
        self.air.append(Air(station, station.channels, start, until))
        wide = [lease for lease in station.leases if len(lease["channels"]) > 1]
        self.seen["a wide lease"] += any(
            {f"c{n}" for n in station.channels} == {*w["channels"]} for w in wide
        )
        self.seen["a later slice"] += "suspension" in station.history
        self.seen["an extension"] += until > station.first_expiry + GRACE_S
        self.seen["a clock that is wrong"] += self.lag != 0
        self.seen["a grant from before the crash"] += "crash" in station.history


@pytest.fixture
def postgres(tmp_path):
    with EmbeddedPostgres(tmp_path / "postgres") as server:
        yield server


@pytest.fixture
def url(postgres):
    """A server of this test's own, since it crashes."""
    engine = open_engine(postgres.url)
    migrate(engine)
    engine.dispose()
    return postgres.url


@pytest.mark.parametrize(("seed", "lags"), RUNS)
def test_no_radio_is_on_the_air_outside_its_slots_after_a_reclaim_or_with_a_rival(
    seed, lags, operator, proxy, clock, postgres
):
    world = World(seed, lags, operator, proxy, clock, postgres)
    world.run()
    for air in world.air:
        for channel, clear_from, end in world.reclaims:
            overlap_s = min(air.end, end) - max(air.start, clear_from)
            assert channel not in air.channels or overlap_s <= 0, "on the air after clear_at"
    for one, other in combinations(world.air, 2):
        if one.station is not other.station and one.station.lat == other.station.lat:
            gap_s = max(one.start, other.start) - min(one.end, other.end)
            assert not one.channels & other.channels or gap_s >= 0, "on the air with a rival"
            world.seen["a rival close behind"] += bool(one.channels & other.channels) and gap_s < GRACE_S
    assert [case for case, count in world.seen.items() if not count] == [], "the seed misses these cases"
    assert len(world.seen) == 7
