"""Leases on blocks of channels, above all those whose block has several holders."""

import csv
import io

import icalendar
import pytest

from app.engine.solve import solve
from app.services.rounds import run
from tests.support.audit import audit
from tests.support.client import MHZ, at, edge, span

BLOCK = ("channel", "channels", "low_hz", "high_hz")


class Market:
    """Ann holds c0, at a reserve of 1, and Bob c1 and c2, at 2. A lease has all three from 8 to 12, for 50.

    The reserves come to 4 and 16. Of the other 30, Ann's width earns a third.
    """

    def __init__(self, operator, bidder):
        self.ann, self.bob, self.cat = (operator.new_user("primary") for _ in range(3))
        self.channels = [*self.ann.band([0], reserve_per_hour=1), *self.bob.band([1, 2], reserve_per_hour=2)]
        bid = bidder.bid(50, 8, 12, contiguous_hz=25 * MHZ, ref="sealed")
        operator.round()
        self.bidder, self.lease = bidder, f"leases/{bidder.lease_of(bid)['id']}"

    def balances(self):
        totals = (user.get("statement")["totals"] for user in (self.bidder, self.ann, self.bob, self.cat))
        return [found[0]["balance"] if found else None for found in totals]


@pytest.fixture
def market(operator, secondary, broker):
    yield Market(operator, secondary)
    audit(broker.engine)


def block(*numbers):
    names = [f"c{n}" for n in numbers]
    return [names[0], names, edge(numbers[0]), edge(numbers[-1] + 1)]


def pick(found, *names):
    return [found[name] for name in names]


def told(user, kind):
    return [event["data"] for event in user.items("events", type=kind)]


def calendar(user, **params):
    text = user.send("GET", "leases/export", params={"format": "ics", **params}).text
    return [str(event["STATUS"]) for event in icalendar.Calendar.from_ical(text).events]


def test_each_party_sees_one_lease_with_its_own_channels_and_share(market, operator, secondary):
    assert market.balances() == ["-50", "14", "36", None]
    for user, numbers, price in (
        (secondary, (0, 1, 2), "50"),
        (market.ann, (0,), "14"),
        (market.bob, (1, 2), "36"),
    ):
        (lease,), (event,) = user.items("leases"), user.items("events", type="bid.won")
        assert lease == user.get(market.lease)
        ids = [market.channels[n]["id"] for n in numbers]
        for shown in (lease, event["data"]):
            assert pick(shown, *BLOCK, "channel_ids", "price", "slots") == [
                *block(*numbers),
                ids,
                price,
                [span(8, 12)],
            ]
        assert lease["channel_id"] == event["channel_id"] == ids[0]
        (row,) = csv.DictReader(io.StringIO(user.send("GET", "leases/export").content.decode("utf-8-sig")))
        assert pick(row, "low_hz", "high_hz", "price") == [str(lease["low_hz"]), str(lease["high_hz"]), price]
        matches = [len(user.items("leases", channel_id=channel["id"])) for channel in market.channels]
        assert matches == [n in numbers for n in range(3)]
    assert operator.get(market.lease) | {"account_id": None, "account_name": None} == secondary.get(
        market.lease
    )
    market.cat.get(market.lease, expect=404)


def test_nothing_that_a_holder_reads_names_anothers_channel(market):
    market.bob.reclaim(market.channels[1], (9, 10))
    market.bidder.post(f"{market.lease}/relinquish")
    paths = ["leases", market.lease, "events", "statement", "leases/export", "leases/export?format=ics"]
    read = " ".join(market.ann.send("GET", path).text for path in paths)
    secrets = [
        market.bob.get("me")["id"],
        *(c["id"] for c in market.channels[1:]),
        '"c1"',
        str(edge(3)),
        '"50"',
        "sealed",
    ]
    assert [secret for secret in secrets if secret in read] == []
    assert market.channels[0]["id"] in read


def test_a_holders_list_pages_through_each_lease_once(operator, primary, secondary):
    primary.band(range(3))
    for hour in range(5):
        secondary.bid(5, hour, hour + 1, contiguous_hz=30 * MHZ)
    operator.round()
    ids = [lease["id"] for lease in secondary.items("leases")]
    assert [lease["id"] for lease in primary.items("leases", limit=2)] == ids
    assert [lease["id"] for lease in primary.items("leases", limit=2, order="desc")] == ids[::-1]
    assert len(ids) == 5


def test_a_heartbeat_gives_the_blocks_edges_and_its_permission_holds_every_channel(market, operator, clock):
    clock.set(9)
    permission = market.bidder.post(f"{market.lease}/heartbeat")
    assert pick(permission, "transmit", "channel_id", "low_hz", "high_hz") == [
        True,
        market.channels[0]["id"],
        edge(0),
        edge(3),
    ]
    assert market.bidder.post(f"{market.lease}/relinquish")["slots"] == [span(8, 9)]
    free = operator.items("availability", **span(9, 12))
    assert [channel["free"] for channel in free] == [[{"start": permission["until"], "end": at(12)}]] * 3
    assert market.balances() == ["-50", "14", "36", None]


def test_a_heartbeat_sees_past_a_slot_that_is_on_many_channels(market, clock):
    market.ann.reclaim(market.channels[0], (9, 10))
    clock.set(8)
    assert market.bidder.post(f"{market.lease}/heartbeat")["next_start"] == at(10)


def test_a_reclaim_on_any_channel_cuts_the_whole_block_and_all_bear_the_refund(market, operator):
    refused = market.bob.post(
        f"channels/{market.channels[2]['id']}/blackouts", {"intervals": [span(9, 10)]}, expect=409
    )
    assert refused["code"] == "blackout_over_lease"
    assert operator.reclaim(market.channels[2], (9, 10), dry_run=True)["affected"][0]["refund"] == "12.5"
    (affected,) = market.bob.reclaim(market.channels[2], (9, 10))["affected"]
    assert pick(affected, "outcome", "refund") == ["cut", "9"]
    assert market.balances() == ["-37.5", "10.5", "27", None]
    for user, refund, reclaimed in (
        (market.bidder, "12.5", [span(9, 10)]),
        (market.ann, "3.5", []),
        (market.bob, "9", [span(9, 10)]),
    ):
        assert pick(user.get(market.lease), "refunded", "slots") == [refund, [span(8, 9), span(10, 12)]]
        assert [pick(data, "refund", "reclaimed") for data in told(user, "lease.cut")] == [
            [refund, reclaimed]
        ]
    assert [channel["free"] for channel in operator.items("availability", **span(8, 12))] == [
        [span(9, 10)]
    ] * 2 + [[]]


def test_a_move_to_another_block_divides_what_is_left_of_the_price_anew(market):
    market.ann.reclaim(market.channels[0], (11, 12))  # 37.5 is left, for three hours
    market.cat.band([3], reserve_per_hour=5)
    (affected,) = market.ann.reclaim(market.channels[0], (8, 9))["affected"]
    assert pick(affected, "outcome", "refund") == ["moved", "0"]
    # The reserves are 12 for Bob and 15 for Cat, and each of the three channels earns 3.5 more.
    assert market.balances() == ["-37.5", "0", "19", "18.5"]
    assert pick(market.bidder.get(market.lease), *BLOCK, "slots") == [*block(1, 2, 3), [span(8, 11)]]
    market.ann.get(market.lease, expect=404)
    assert told(market.ann, "lease.moved") == [{"reclaimed": [span(8, 9)], "refund": "0"}]
    for holder, numbers in ((market.bob, (1, 2)), (market.cat, (3,))):
        assert [pick(data, *BLOCK, "reclaimed") for data in told(holder, "lease.moved")] == [
            [*block(*numbers), []]
        ]
    assert [calendar(user) for user in (market.ann, market.bob, market.cat)] == [
        ["CANCELLED"],
        ["CONFIRMED"],
        ["CONFIRMED"],
    ]


def test_a_calendar_of_one_channel_keeps_a_lease_whose_block_once_had_it(market):
    market.cat.band([5, 6, 7])
    market.ann.reclaim(market.channels[0], (8, 9))
    was_on = {"channel_id": market.channels[2]["id"]}
    assert market.bidder.items("leases", **was_on) == []
    assert [calendar(user, **was_on) for user in (market.bidder, market.bob, market.ann)] == [
        ["CONFIRMED"],
        ["CANCELLED"],
        [],
    ]
    assert market.balances() == ["-50", "0", "0", "50"]


def test_no_channel_of_a_live_block_changes_frequency_and_an_ended_lease_keeps_its_edges(market, clock):
    path = f"channels/{market.channels[2]['id']}"
    area = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}
    for change in ({"high_hz": edge(4)}, {"area": area}):
        assert market.bob.patch(path, change, expect=409)["code"] == "channel_leased"
    clock.set(12)
    market.bob.patch(path, {"low_hz": 1, "high_hz": 2, "name": "moved"})
    assert pick(market.bidder.get(market.lease), *BLOCK) == ["c0", ["c0", "c1", "moved"], edge(0), edge(3)]


def test_shares_follow_a_reserve_that_rises_while_the_round_decides(operator, secondary, monkeypatch):
    ann, bob = (operator.new_user("primary") for _ in range(2))
    (channel,), _ = ann.band([0]), bob.band([1])
    secondary.bid(10, 8, 9, contiguous_hz=20 * MHZ)
    monkeypatch.setattr(
        run,
        "solve",
        lambda *given: ann.patch(f"channels/{channel['id']}", {"reserve_per_hour": 8}) and solve(*given),
    )
    operator.round()
    assert [holder.items("leases")[0]["price"] for holder in (ann, bob)] == ["9", "1"]


def test_a_width_that_no_run_reaches_loses_with_a_reason(operator, primary, secondary):
    primary.band([0, 1, 3])
    bids = [secondary.bid(5, 8, 9, contiguous_hz=width) for width in (21 * MHZ, 2**63 - 1)]
    assert operator.round()["status"] == "completed"
    assert [secondary.get(f"bids/{bid['id']}")["reason"] for bid in bids] == ["bandwidth_too_narrow"] * 2


@pytest.mark.parametrize("paging", ["whole", "by limit", "by size"])
def test_free_time_is_listed_for_each_block(market, paging, monkeypatch):
    market.bob.band([5], reserve_per_hour=1)
    market.bob.band([3], (0, 20), reserve_per_hour=1)
    query = span(6, 24) | {"contiguous_hz": 20 * MHZ, "limit": 1 if paging == "by limit" else 100}
    if paging == "by size":
        monkeypatch.setattr("app.services.channels.PAGE_BYTES", 300)
        assert len(market.bidder.get("availability", **query)["items"]) == 1
    assert [
        pick(found, *BLOCK, "reserve_per_hour", "free")
        for found in market.bidder.items("availability", **query)
    ] == [
        [*block(0, 1), "3", [span(6, 8), span(12, 24)]],
        [*block(1, 2), "4", [span(6, 8), span(12, 24)]],
        [*block(2, 3), "3", [span(6, 8), span(12, 20)]],
    ]
    assert market.ann.items("availability", **query) == []
    assert [found["channel"] for found in market.bob.items("availability", **query, high_hz=edge(3))] == [
        "c1"
    ]
