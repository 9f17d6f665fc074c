"""A user of the API, and the day on which tests take place."""

import itertools

from app.formats.times import format_time, parse_time
from app.services.rounds.run import run_round

DAY = parse_time("2031-03-03T00:00:00Z")
FAR_DAY_H = 24 * 365 * 20  # for tests on the real clock: this many hours after DAY is still to come
MHZ = 1_000_000

_bands = itertools.count(1)


def at(hour):
    return format_time(DAY + round(hour * 3600))


def span(start_h, end_h):
    return {"start": at(start_h), "end": at(end_h)}


def edge(number):
    return (3550 + 10 * number) * MHZ


def bid_body(value, start_h, end_h, hours=None, kind=None, **more):
    duration = {"duration_s": round(hours * 3600)} if hours else {}
    return {
        "kind": kind or ("window" if hours else "fixed"),
        "value": value,
        **span(start_h, end_h),
        **duration,
        **more,
    }


def fields(problem):
    return [error["field"] for error in problem["errors"]]


class Clock:
    def __init__(self):
        self.set(-24)

    def set(self, hour, seconds=0):
        self.now = DAY + round(hour * 3600) + seconds

    def __call__(self):
        return self.now


class User:
    """Each call asserts its status, any success unless `expect` names one, and returns the JSON."""

    def __init__(self, http, key, broker=None):
        self.http, self.key, self.broker = http, key, broker

    def send(self, method, path, headers=None, **options):
        path = path if path.startswith("/") else f"/v1/{path}"
        return self.http.request(
            method, path, headers={"Authorization": f"Bearer {self.key}", **(headers or {})}, **options
        )

    def call(self, method, path, json=None, expect=None, **options):
        reply = self.send(method, path, json=json, **options)
        assert reply.status_code == expect if expect else reply.is_success, reply.text
        if not reply.is_success:
            assert reply.headers["content-type"] == "application/problem+json"
        return reply.json()

    def get(self, path, expect=None, **params):
        return self.call("GET", path, expect=expect, params=params or None)

    def post(self, path, json=None, **options):
        return self.call("POST", path, json, **options)

    def patch(self, path, json, **options):
        return self.call("PATCH", path, json, **options)

    def put(self, path, json, **options):
        return self.call("PUT", path, json, **options)

    def delete(self, path, **options):
        return self.call("DELETE", path, **options)

    def items(self, path, **params):
        page = self.get(path, **{"limit": 1000, **params})
        more = self.items(path, **params | {"cursor": page["next_cursor"]}) if page["next_cursor"] else []
        return page["items"] + more

    def new_user(self, role):
        return User(self.http, self.post("accounts", {"name": role, "role": role})["key"], self.broker)

    def channel(self, *hours, expect=None, **more):
        band = next(_bands)
        body = {"name": f"ch{band}", "low_hz": band * 100, "high_hz": band * 100 + 100}
        availability = [span(*pair) for pair in hours or [(0, 24)]]
        return self.post("channels", body | {"availability": availability} | more, expect=expect)

    def bid(self, *terms, expect=None, **more):
        """The bid as it is stored, and so without its warnings, or the problem that is expected."""
        reply = self.post("bids", bid_body(*terms, **more), expect=expect)
        return {name: value for name, value in reply.items() if name != "warnings"}

    def band(self, numbers, *hours, **more):
        """Channels of 10 MHz. Number n is named `cN` and begins at n times 10 MHz above 3,550 MHz."""
        return [
            self.channel(*hours, name=f"c{n}", low_hz=edge(n), high_hz=edge(n + 1), **more) for n in numbers
        ]

    def batch(self, *bodies, expect=None):
        """The ids of the bids, or the problem that is expected."""
        reply = self.post("bids/batch", {"bids": bodies}, expect=expect)
        return reply if expect else reply["ids"]

    def reclaim(self, channel, *hours, **more):
        body = {"intervals": [span(*pair) for pair in hours], "reclaim": True, **more}
        return self.post(f"channels/{channel['id']}/blackouts", body)

    def list_conflicts(self, *pairs, sites=(), market="default", **options):
        """Replace the conflict list. A pair of one-letter sites may be written as "ab"."""
        body = {"conflicts": [list(pair) for pair in pairs], "sites": list(sites)}
        return self.put(f"markets/{market}/conflicts", body, **options)

    def queue_round(self, **body):
        return self.post("rounds", body, headers={"Prefer": "wait=0"})["id"]

    def round(self, **body):
        if self.broker is None:
            return self.post("rounds", body, expect=201)
        round_id = self.queue_round(**body)
        run_round(self.broker, round_id)
        return self.get(f"rounds/{round_id}")

    def lease_of(self, bid):
        (lease,) = self.items("leases", bid_id=bid["id"])
        return lease

    def load(self, scenario, market):
        """Put a scenario file's market, channels and bids into the broker."""
        self.post("markets", {"name": market, **scenario["market"]})
        for channel in scenario["channels"]:
            self.post("channels", channel | {"market": market})
        self.post("bids/batch", {"bids": [bid | {"market": market} for bid in scenario["bids"]]})
