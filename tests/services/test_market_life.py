"""A market's life at random, audited after every step."""

import random
from collections import Counter
from decimal import Decimal
from itertools import combinations

import pytest

from app.formats.times import format_time, parse_time
from tests.support.audit import audit
from tests.support.billing import check_periods, pay
from tests.support.client import DAY, MHZ, bid_body, edge, span
from tests.support.credit import at_stake, left, limit

pytestmark = pytest.mark.slow


class Life:
    def __init__(self, seed, operator, clock):
        self.rng, self.operator, self.clock = random.Random(seed), operator, clock
        operator.patch("markets/default", {"interference_radius_m": 500 if seed % 2 else None})
        holders = [operator.new_user("primary") for _ in range(2)]
        self.channels = [
            (holders[n % 2], holders[n % 2].band([n], (0, 99), reserve_per_hour=n)[0]["id"]) for n in range(3)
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

    def terms(self, keep_open, **more):
        kind, place = (
            self.rng.choice(["fixed", "window", "sliced"]),
            {"lat": 0, "lon": self.rng.uniform(0, 0.02)},
        )
        hours = None if kind == "fixed" else self.rng.uniform(0.03, 0.09)
        more |= {"location": self.rng.choice([place, place, None]), "keep_open": keep_open}
        return bid_body(round(self.rng.uniform(0, 3), 6), *self.soon(), hours, kind, **more)

    def bid(self):
        self.bidder.post("bids", self.terms(self.rng.random() < 0.3))

    def amend(self):
        self.amend_one({"value": self.rng.randint(0, 5)})

    def amend_one(self, change):
        reply = self.bidder.send("PATCH", self.some("bids", status="open"), json=change)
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
            for channel_id in lease["channel_ids"]:
                self.permissions.append((lease["id"], channel_id, self.clock.now, parse_time(until)))

    def wait(self):
        self.clock.now += self.rng.randint(1, 200)

    def check(self):
        """What must hold after every step."""
        slots = audit(self.operator.broker.engine, self.clock.now)
        # Permitted time is still reserved on every channel, whatever became of the lease.
        for lease_id, channel_id, start, until in self.permissions:
            mine = (s for s in slots if (s.lease_id, s.channel_id) == (lease_id, channel_id))
            assert sum(max(0, min(s.end_s, until) - max(s.start_s, start)) for s in mine) == until - start


class GroupedLife(Life):
    """Also packages, alternatives, and wide bids on channels that alternate between two holders."""

    def __init__(self, seed, operator, clock):
        super().__init__(seed, operator, clock)
        for n in range(3, 7):
            holder, _ = self.channels[n % 2]
            self.channels.append((holder, holder.band([n], (0, 99), reserve_per_hour="0.7")[0]["id"]))

    def terms(self, keep_open, **more):
        width = self.rng.choice([None, 15 * MHZ, 20 * MHZ, 30 * MHZ])
        return super().terms(keep_open, contiguous_hz=width, **more)

    def group(self):
        shapes = (["a", "a"], ["a", "a", "a"], [None, None], ["a", "a", None], ["a", "b", "a", "b"])
        labels, keep_open = self.rng.choice(shapes), self.rng.random() < 0.5
        one_of = None if set(labels) == {"a"} else "either"
        self.bidder.batch(*(self.terms(keep_open, all_of=label, one_of=one_of) for label in labels))

    def amend(self):
        super().amend()
        change = self.rng.choice([{"keep_open": self.rng.random() < 0.5}, {"contiguous_hz": 20 * MHZ}])
        self.amend_one(change)

    def to_come(self):
        leases = self.bidder.items("leases", status="active", start=format_time(self.clock.now))
        return sorted(leases, key=lambda lease: lease["bid_id"])

    def reclaim_under_lease(self):
        """The end of a recent lease, on any one of its channels."""
        if leases := self.to_come()[-4:]:
            lease = self.rng.choice(leases)
            channel_id, end = self.rng.choice(lease["channel_ids"]), lease["slots"][-1]["end"]
            holder = next(holder for holder, its_id in self.channels if its_id == channel_id)
            body = {"intervals": [{"start": format_time(parse_time(end) - 30), "end": end}], "reclaim": True}
            report = holder.post(f"channels/{channel_id}/blackouts", body)
            assert lease["id"] in [affected["lease_id"] for affected in report["affected"]]

    def give_up(self):
        for lease in [lease for lease in self.to_come() if lease["package_cut"]][-1:]:
            self.bidder.post(f"leases/{lease['id']}/relinquish")


class RadioLife(GroupedLife):
    """Also transmitters and sites, while the propagation, the list and the limits on power all change."""

    SITES = "abcdef"

    def __init__(self, seed, operator, clock, listed):
        super().__init__(seed, operator, clock)
        self.statuses = Counter()
        self.change("propagation", "PATCH", "markets/default", {"propagation": self.any_propagation()})
        if listed:
            self.relist()

    def any_propagation(self):
        model, contour_dbm = (
            self.rng.choice(["hata-urban", "hata-suburban"]),
            self.rng.choice([-70, -80, -96]),
        )
        return {"model": model, "frequency_hz": edge(0), "contour_dbm": contour_dbm}

    def change(self, what, method, path, body=None):
        status = self.operator.send(method, path, json=body).status_code
        assert status in (200, 404, 409)
        self.statuses[what, status] += 1
        self.market = self.operator.get("markets/default")
        self.sites = self.market["conflict_list"] and self.operator.get("markets/default/conflicts")["sites"]

    def terms(self, keep_open, **more):
        terms = super().terms(keep_open, **more)
        if terms["location"] and self.market["propagation"] and self.rng.random() < 0.9:
            terms["transmitter"] = {
                "eirp_dbm": self.rng.choice([20, 30, 47]),
                "height_m": self.rng.randint(3, 40),
            }
        if self.sites and self.rng.random() < 0.9:
            terms["site"] = self.rng.choice(self.sites)
        return terms

    def propagate(self):
        missing = self.market["propagation"] is None
        propagation = self.any_propagation() if missing or self.rng.random() < 0.8 else None
        self.change("propagation", "PATCH", "markets/default", {"propagation": propagation})

    def limit_power(self):
        _, channel_id = self.rng.choice(self.channels[:4])
        self.change("power", "PATCH", f"channels/{channel_id}", {"max_eirp_dbm": self.rng.choice([None, 30])})

    def relist(self):
        sites = self.rng.sample(self.SITES, 5)
        pairs = self.rng.sample(list(combinations(sites, 2)), 3)
        self.change("list", "PUT", "markets/default/conflicts", {"conflicts": pairs, "sites": sites})

    def unlist(self):
        self.change("no list", "DELETE", "markets/default/conflicts")


class TradingLife(GroupedLife):
    """Also purchases, extensions, payments, whole bands and retired channels, under a credit limit."""

    LIMIT = 10

    def __init__(self, seed, operator, clock):
        super().__init__(seed, operator, clock)
        self.holders, self.refusals = [holder for holder, _ in self.channels[:2]], Counter()
        self.account_id = self.bidder.get("me")["id"]
        limit(operator, self.bidder, USD=self.LIMIT)
        for holder in self.holders:
            holder.patch("bands", {"low_hz": edge(0), "high_hz": edge(7), "instant_price_per_hour": 2})

    def attempt(self, user, method, path, body=None):
        reply = super().attempt(user, method, path, body)
        self.refusals[reply.get("code")] += 1
        return reply

    def bid(self):
        self.attempt(self.bidder, "POST", "bids", self.terms(self.rng.random() < 0.3))

    def amend_one(self, change):
        reply = self.bidder.send("PATCH", self.some("bids", status="open"), json=change)
        assert reply.status_code in (200, 404, 409) or "past" in reply.text

    def purchase(self):
        terms = self.terms(keep_open=False)
        del terms["keep_open"]
        if self.rng.random() < 0.5:
            del terms["start"]  # from now
        self.attempt(self.bidder, "POST", "purchases", terms)

    def extend(self):
        if leases := self.to_come():
            body = {"duration_s": self.rng.randint(1, 400), "value": 1}
            self.attempt(self.bidder, "POST", f"leases/{self.rng.choice(leases)['id']}/extend", body)

    def pay(self):
        pay(self.operator, self.bidder, round(self.rng.uniform(0.01, 1), 2))
        pay(self.operator, self.rng.choice(self.holders), "-0.05")

    def reclaim_band(self):
        low = self.rng.randrange(5)
        body = {
            "low_hz": edge(low),
            "high_hz": edge(low + 3),
            "intervals": [span(*self.soon())],
            "reclaim": True,
        }
        self.attempt(self.rng.choice(self.holders), "POST", "bands/blackouts", body)

    def retire(self):
        """The other holder takes over the name and the frequencies, unless a radio is still clearing them."""
        number = self.rng.randrange(len(self.channels))
        holder, channel_id = self.channels[number]
        holder.reclaim({"id": channel_id}, (0, 99))
        if self.attempt(holder, "DELETE", f"channels/{channel_id}").get("retired_at"):
            heir = self.holders[holder is self.holders[0]]
            self.channels[number] = heir, heir.band([number], (0, 99), instant_price_per_hour=1)[0]["id"]

    def check(self):
        super().check()
        room = self.LIMIT - at_stake(self.operator.broker.engine, self.account_id)
        assert 0 <= room == left(self.bidder)


WEIGHTS = {"bid": 10, "round": 4, "reclaim": 4, "offer": 4, "heartbeat": 3, "wait": 4}
WEIGHTS |= {"amend": 2, "withdraw": 2, "blackout": 1, "relinquish": 2}


def live(life, weights):
    """Returns the events of 200 steps."""
    for step in life.rng.choices(list(weights), list(weights.values()), k=200):
        getattr(life, step)()
        life.check()
    events = life.operator.items("events")
    happened = Counter(event["type"] for event in events)
    assert life.permissions
    # A step may be refused, but not every time.
    kinds = [
        "bid.won",
        "bid.lost",
        "bid.amended",
        "bid.withdrawn",
        "lease.moved",
        "lease.cut",
        "lease.relinquished",
    ]
    assert [kind for kind in kinds if not happened[kind]] == []
    return events


@pytest.mark.parametrize("seed", range(4))
def test_no_step_breaks_an_invariant(operator, clock, seed):
    live(Life(seed, operator, clock), WEIGHTS)


@pytest.mark.parametrize("seed", range(3))
def test_nor_does_one_with_wide_bids_packages_and_alternatives(operator, clock, seed):
    weights = WEIGHTS | {"bid": 4, "group": 6, "reclaim": 2, "reclaim_under_lease": 6, "give_up": 4}
    events = live(GroupedLife(seed, operator, clock), weights)
    for_one_of_two_holders = {
        event["type"] for event in events if event["lease_id"] and not event["bidder_id"]
    }
    assert for_one_of_two_holders >= {"bid.won", "lease.moved", "lease.cut"}
    assert {event["data"].get("reason") for event in events} >= {"package_incomplete", "alternative_won"}
    assert any(event["type"] == "lease.relinquished" and "refund" in event["data"] for event in events)
    statements = [
        operator.get("statement", account_id=account["id"]) for account in operator.items("accounts")
    ]
    balances = [Decimal(total["balance"]) for statement in statements for total in statement["totals"]]
    assert (len(balances), sum(balances)) == (3, 0)


@pytest.mark.parametrize(("seed", "listed"), [(1, False), (3, True)])
def test_nor_does_one_under_unequal_radii_or_a_conflict_list(operator, clock, seed, listed):
    weights = WEIGHTS | {"bid": 8, "group": 5, "reclaim": 1, "reclaim_under_lease": 4, "give_up": 1}
    weights |= {"propagate": 4, "limit_power": 2} | ({"relist": 5, "unlist": 1} if listed else {})
    life = RadioLife(seed, operator, clock, listed)
    live(life, weights)
    rule = "list" if listed else "propagation"
    assert life.statuses[rule, 200] > 1
    assert life.statuses[rule, 409] > 0, "no leases shared a channel"


@pytest.mark.parametrize("seed", range(3))
def test_nor_does_one_with_purchases_extensions_payments_and_retired_channels(operator, clock, seed):
    weights = WEIGHTS | {"bid": 7, "reclaim": 1, "reclaim_under_lease": 5, "reclaim_band": 2}
    weights |= {"purchase": 9, "extend": 6, "pay": 2, "retire": 2}
    life = TradingLife(seed, operator, clock)
    events = live(life, weights)
    assert {event["type"] for event in events} >= {"lease.extended", "payment.recorded", "channel.retired"}
    assert any(event["type"] == "bid.won" and event["round_id"] is None for event in events)
    assert min(life.refusals["not_free"], life.refusals["credit_limit"]) > 0
    check_periods(operator, life.rng.sample(range(DAY, clock.now + 1), 5))
