"""What ids and events tell one account about another's bids and blackouts."""

import json
from itertools import pairwise
from math import log2
from statistics import median

import pytest

from app.db.ids import is_id, millisecond_of, new_ids, private_tails
from tests.support.client import bid_body, span

OWN, OTHERS = 20, 400


def tail(an_id):
    digits = an_id.replace("-", "")
    return int(digits[13:16] + digits[17:], 16)


def estimated_count(ids, digits=18):
    """How many sorted random ids there must be in all, if these are neighbours among them."""
    return (len(ids) - 1) * 16**digits / (max(map(tail, ids)) - min(map(tail, ids)))


def test_the_spacing_of_an_accounts_ids_does_not_count_a_rounds_bids(operator, primary, secondary):
    primary.channel((0, OWN))
    operator.channel((OWN, OWN + OTHERS))
    for bidder, hours in ((secondary, range(OWN)), (operator, range(OWN, OWN + OTHERS))):
        bidder.post("bids/batch", {"bids": [bid_body(value, h, h + 1) for h in hours for value in (2, 1)]})
    assert operator.round()["winners"] == OWN + OTHERS

    for user in (secondary, primary):
        lists = {"leases": (user.items("leases"), 18), "entries": (user.items("statement"), 18)}
        for kind in ("bid.won", "bid.lost") if user is secondary else ("bid.won",):
            lists[kind] = (
                user.items("events", type=kind),
                17,
            )  # the first digit is the same for all of a type
        for name, (items, digits) in lists.items():
            # By chance, 20 random ids give an estimate above 100 less than once in a billion times.
            assert len(items) == OWN
            assert OWN / 2 < estimated_count([item["id"] for item in items], digits) < 5 * OWN, name
        assert (
            len({millisecond_of(item["id"]) for name in ("leases", "entries") for item in lists[name][0]})
            == 1
        )


def test_a_bidders_leases_entries_and_events_keep_the_order_of_its_bids(operator, secondary):
    operator.channel()
    mine = []
    for hour in range(10):
        mine.append(secondary.bid(1, hour, hour + 0.5)["id"])
        operator.bid(1, hour + 0.5, hour + 1)
    operator.round()
    leases = secondary.items("leases", limit=3)
    assert (
        [lease["bid_id"] for lease in leases]
        == [event["bid_id"] for event in secondary.items("events")]
        == mine
    )
    assert [entry["lease_id"] for entry in secondary.items("statement")] == [lease["id"] for lease in leases]


def test_where_a_tail_lies_does_not_tell_how_many_came_before_it():
    last = [int(private_tails(["others"] * 50 + ["mine"])[-1], 16) / 16**18 for _ in range(400)]
    assert 0.3 < median(last) < 0.7


def test_neighbours_in_a_batch_do_not_tell_its_size():
    """A holder sees the ids of winning bids. Were they sorted, the two gaps would differ by nine bits."""

    def typical_gap_bits(count):
        return median(log2(tail(ids[1]) - tail(ids[0])) for ids in (new_ids(count) for _ in range(800)))

    assert abs(typical_gap_bits(2) - typical_gap_bits(2**10)) < 6


def test_a_batchs_ids_rise():
    ids = new_ids(5000)
    assert all(a < b and is_id(b) for a, b in pairwise(ids))


@pytest.mark.parametrize("by_operator", [False, True])
def test_a_move_tells_neither_holder_about_the_other(operator, primary, secondary, by_operator):
    other = operator.new_user("primary")
    old, new = primary.channel(name="old-channel"), other.channel((12, 24), name="new-channel")
    secondary.bid(5, 9, 20, 2, ref="label")
    operator.round()

    def reclaim(holder, channel, start_h, end_h):
        body = {"intervals": [span(start_h, end_h)], "reclaim": True}
        (operator if by_operator else holder).post(f"channels/{channel['id']}/blackouts", body)

    reclaim(primary, old, 9.5, 24)
    reclaim(other, new, 12, 13)
    first, second = [span(9.5, 11)], [span(12, 13)]
    for user, told in ((secondary, [first, second]), (primary, [first]), (other, [[], second])):
        assert [event["data"]["reclaimed"] for event in user.items("events", type="lease.moved")] == told
    for user, stranger, channel in ((primary, other, new), (other, primary, old)):
        seen = json.dumps([user.items(name) for name in ("events", "leases", "statement", "channels")])
        secrets = (
            channel["id"],
            channel["name"],
            stranger.get("me")["id"],
            secondary.get("me")["id"],
            "label",
        )
        assert [secret for secret in secrets if secret in seen] == []


def test_a_holder_can_infer_a_lessees_place_as_the_manual_says(operator, primary, secondary):
    operator.patch("markets/default", {"interference_radius_m": 500})
    channel = primary.channel((9, 10))
    secondary.bid(5, 9, 10, location={"lat": 0, "lon": 1})
    operator.round()
    assert primary.items("leases")[0]["location"] is None
    free = [
        primary.items("availability", **span(9, 10), lat=0, lon=lon)[0]["free"] for lon in (1.00899, 1.009)
    ]
    assert free == [[], [span(9, 10)]]
    for east, status in ((0.99999, 409), (1.00001, 200)):
        area = {"type": "Polygon", "coordinates": [[[0, -1], [east, -1], [east, 1], [0, 1], [0, -1]]]}
        primary.patch(f"channels/{channel['id']}", {"area": area}, expect=status)
