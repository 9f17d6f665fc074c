"""Finding bids by label and by round, each of which has an index of its own."""

from tests.support.client import bid_body


def found(user, **filters):
    rising = [bid["id"] for bid in user.items("bids", limit=1, **filters)]
    assert [bid["id"] for bid in user.items("bids", limit=1, order="desc", **filters)] == rising[::-1]
    return rising


def test_a_label_finds_the_callers_bids_that_have_it_now(operator, secondary):
    mine = secondary.post("bids/batch", {"bids": [bid_body(1, 9, 10, ref=ref) for ref in "aab"]})["ids"]
    theirs, bare = operator.bid(1, 9, 10, ref="a")["id"], secondary.bid(1, 9, 10)["id"]
    assert (found(secondary, ref="a"), found(operator, ref="a")) == (mine[:2], [*mine[:2], theirs])
    assert found(operator, ref="a", account_id=operator.get("me")["id"]) == [theirs]
    assert found(secondary, ref="a", account_id=operator.get("me")["id"]) == []
    for bid_id, ref in ((mine[0], "b"), (mine[2], None), (bare, "a")):
        secondary.patch(f"bids/{bid_id}", {"ref": ref})
    assert (found(secondary, ref="a"), found(secondary, ref="b")) == ([mine[1], bare], [mine[0]])


def test_a_round_finds_the_callers_bids_that_it_was_the_last_to_decide(operator, secondary):
    kept, lost = (secondary.bid(1, 9, 10, ref="a", keep_open=keep)["id"] for keep in (True, False))
    first = operator.round()["id"]
    theirs, mine = (user.bid(1, 9, 10)["id"] for user in (operator, secondary))
    second = operator.round()["id"]
    assert found(secondary, round_id=first) == found(operator, round_id=first) == [lost]
    assert found(secondary, round_id=second) == [kept, mine]
    assert found(operator, round_id=second) == [kept, theirs, mine]
    assert found(operator, round_id=second, ref="a", status="open") == [kept]
    assert found(secondary, round_id="none") == found(operator, round_id="none") == []
