"""A market's life at random, audited after every step."""

import random
from collections import Counter

import pytest

from app.formats.times import parse_time
from tests.support.audit import audit
from tests.support.client import DAY, bid_body, span


class Life:
    def __init__(self, seed, operator, clock):
        self.rng, self.operator, self.clock = random.Random(seed), operator, clock
        operator.patch("markets/default", {"interference_radius_m": 500 if seed % 2 else None})
        holders = [operator.new_user("primary") for _ in range(2)]
        self.channels = [
            (holders[n % 2], holders[n % 2].channel((0, 99), reserve_per_hour=n)["id"]) for n in range(3)
        ]
        self.bidder, self.permissions = operator.new_user("secondary"), []
        clock.set(0)

    def soon(self):
        start = (self.clock.now - DAY) / 3600 + self.rng.uniform(-0.05, 0.3)
        return start, start + self.rng.uniform(0.1, 0.4)

    def some(self, name, **filters):
        # In the order of the bids, since that of a round's leases is random.
        found = sorted(self.bidder.items(name, **filters), key=lambda item: item.get("bid_id", item["id"]))[
            -8:
        ]
        return f"{name}/{self.rng.choice(found)['id'] if found else 'none'}"

    def attempt(self, user, method, path, body=None):
        reply = user.send(method, path, json=body)
        assert reply.is_success or reply.status_code in (404, 409), reply.text
        return reply.json()

    def bid(self):
        kind, place = (
            self.rng.choice(["fixed", "window", "sliced"]),
            {"lat": 0, "lon": self.rng.uniform(0, 0.02)},
        )
        hours = None if kind == "fixed" else self.rng.uniform(0.03, 0.09)
        more = {"location": self.rng.choice([place, place, None]), "keep_open": self.rng.random() < 0.3}
        self.bidder.post(
            "bids", bid_body(round(self.rng.uniform(0, 3), 6), *self.soon(), hours, kind, **more)
        )

    def amend(self):
        reply = self.bidder.send(
            "PATCH", self.some("bids", status="open"), json={"value": self.rng.randint(0, 5)}
        )
        assert reply.status_code in (200, 404) or "past" in reply.text

    def withdraw(self):
        self.attempt(self.bidder, "DELETE", self.some("bids", status="open"))

    def round(self):
        assert self.operator.round()["status"] == "completed"

    def blackout(self, route="blackouts", **more):
        holder, channel_id = self.rng.choice(self.channels)
        return self.attempt(
            holder, "POST", f"channels/{channel_id}/{route}", {"intervals": [span(*self.soon())], **more}
        )

    def reclaim(self):
        assert "affected" in self.blackout(reclaim=True)

    def offer(self):
        self.blackout("availability")

    def relinquish(self):
        self.attempt(self.bidder, "POST", f"{self.some('leases')}/relinquish")

    def heartbeat(self):
        for lease in self.bidder.items(
            "leases", **span(*[(self.clock.now - DAY + s) / 3600 for s in (0, 1)])
        ):
            until = self.bidder.post(f"leases/{lease['id']}/heartbeat")["until"]
            self.permissions.append((lease["id"], lease["channel_id"], self.clock.now, parse_time(until)))

    def wait(self):
        self.clock.now += self.rng.randint(1, 200)


@pytest.mark.parametrize("seed", range(4))
def test_no_step_breaks_an_invariant(operator, broker, clock, seed):
    life = Life(seed, operator, clock)
    weights = {"bid": 10, "round": 4, "reclaim": 4, "offer": 4, "heartbeat": 3, "wait": 4}
    weights |= {"amend": 2, "withdraw": 2, "blackout": 1, "relinquish": 2}
    for step in life.rng.choices(list(weights), list(weights.values()), k=200):
        getattr(life, step)()
        slots = audit(broker.engine)
        for (
            lease_id,
            channel_id,
            start,
            until,
        ) in life.permissions:  # still reserved, whatever became of the lease
            mine = (s for s in slots if (s.lease_id, s.channel_id) == (lease_id, channel_id))
            assert sum(max(0, min(s.end_s, until) - max(s.start_s, start)) for s in mine) == until - start
    happened = Counter(event["type"] for event in operator.items("events"))
    assert life.permissions
    # A step may be refused, but not every time.
    kinds = (
        "bid.won",
        "bid.lost",
        "bid.amended",
        "bid.withdrawn",
        "lease.moved",
        "lease.cut",
        "lease.relinquished",
    )
    assert [kind for kind in kinds if not happened[kind]] == []
