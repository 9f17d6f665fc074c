"""Spellings that differ only in Unicode form or outer spaces are one name."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import text

from app.db.tables import markets
from app.formats.scenario import read_scenario
from tests.support.client import at, bid_body, span
from tests.support.sheets import sample

COMPOSED, DECOMPOSED = "Z\u00fcrich", "Zu\u0308rich"
PAIRS = [(COMPOSED, DECOMPOSED), (DECOMPOSED, COMPOSED), ("n78", " n78\u00a0"), ("n78 ", "n78")]


def force_name(broker, old, new):
    """Store a second spelling of a name, as an older database may hold it."""
    with broker.engine.begin() as db:
        db.execute(text("UPDATE channels SET name = :new WHERE name = :old"), {"old": old, "new": new})


def channel_sheet(*rows):
    lines = [f"{name},{low},{low + 10},{at(30)},{at(31)}" for name, low in rows]
    return "\n".join(["name,low_hz,high_hz,start,end", *lines])


@pytest.mark.parametrize(("stored", "written"), PAIRS)
def test_a_market_and_its_channel_are_found_by_any_spelling_and_keep_their_own(operator, stored, written):
    assert operator.post("markets", {"name": stored})["name"] == stored
    assert operator.post("markets", {"name": written}, expect=409)["code"] == "market_exists"
    assert operator.get(f"markets/{written}")["name"] == stored
    assert operator.patch(f"markets/{written}", {"currency": "CHF"})["name"] == stored

    channel = operator.channel(market=written, name=stored, low_hz=10, high_hz=20)
    assert (channel["market"], channel["name"]) == (stored, stored)
    assert operator.channel(market=written, name=written, expect=409)["code"] == "channel_exists"
    other = operator.channel(market=written, name="Gen\u00e8ve")
    operator.patch(f"channels/{other['id']}", {"name": written}, expect=409)
    assert operator.items("channels", market=written, name=written) == [channel]
    assert operator.items("channels", name=written) == [channel]

    query = {"params": {"market": written}}
    added = operator.post("channels/import", content=channel_sheet((written, 10)), **query)
    assert (added["created"], added["ids"]) == (0, [channel["id"]])
    operator.post(
        "bids/import", content=f"kind,value,start,end,channels\nfixed,1,{at(9)},{at(10)},{written}", **query
    )
    [bid] = operator.items("bids", market=written)
    assert (bid["market"], bid["channels"]) == (stored, [stored])
    assert set(operator.broker.market_ids) <= {stored, "default"}


@pytest.mark.parametrize(("stored", "written"), PAIRS)
def test_a_bid_lists_its_market_and_channels_by_any_spelling(operator, stored, written):
    operator.post("markets", {"name": stored})
    operator.channel(market=stored, name=stored)
    terms = {"market": written, "channels": [written]}
    bid = operator.bid(5, 9, 10, **terms)
    assert (bid["market"], bid["channels"]) == (stored, [stored])
    assert operator.patch(f"bids/{bid['id']}", {"channels": [written]})["channels"] == [stored]
    operator.post("bids/batch", {"bids": [bid_body(5, 11, 12, **terms)]})
    assert [award["channel"] for award in operator.round(market=written)["awards"]] == [stored, stored]


def test_rows_that_spell_a_name_in_two_ways_are_one_channel(primary):
    with_dates = sample("nfd-name.csv").replace(b"2040", b"2031")
    [channel] = primary.post("channels/import", content=with_dates)["preview"]
    assert (channel["name"], channel["intervals"]) == (COMPOSED, 2)


def test_a_channel_may_be_renamed_to_another_spelling_of_its_own_name(primary):
    channel = primary.channel(name="n78 ")
    assert primary.patch(f"channels/{channel['id']}", {"name": "n78"})["name"] == "n78"


def test_case_and_inner_spaces_make_another_name(primary):
    names = ["a b", "A b", "a  b", "ab", "m2", "m\u00b2"]
    assert [primary.channel(name=name)["name"] for name in names] == names


def test_two_stored_spellings_of_a_market_stay_two_markets(operator, broker):
    operator.post("markets", {"name": COMPOSED, "currency": "CHF"})
    with broker.engine.begin() as db:
        db.execute(markets.insert().values(name=DECOMPOSED, currency="EUR", timezone="UTC"))
    assert [operator.get(f"markets/{name}")["currency"] for name in (COMPOSED, DECOMPOSED)] == ["CHF", "EUR"]
    operator.get(f"markets/{COMPOSED}%20", expect=404)
    operator.post("markets", {"name": f"{COMPOSED} "}, expect=409)


def test_two_stored_spellings_of_a_channel_stay_two_channels(operator, broker):
    ids = [
        operator.channel(name=name, low_hz=low, high_hz=low + 10)["id"]
        for name, low in ((COMPOSED, 10), ("twin", 20))
    ]
    force_name(broker, "twin", DECOMPOSED)
    for name, channel_id in zip((COMPOSED, DECOMPOSED), ids, strict=True):
        assert [found["id"] for found in operator.items("channels", name=name)] == [channel_id]
        operator.patch(f"channels/{channel_id}", {"name": name, "reserve_per_hour": 1})
        assert operator.bid(5, 9, 10, channels=[name])["channels"] == [name]
    both = channel_sheet((COMPOSED, 10), (DECOMPOSED, 20))
    assert operator.post("channels/import", content=both)["ids"] == ids


def test_a_sheet_cannot_add_a_third_spelling(operator, broker):
    operator.channel(name="a ")
    operator.channel(name="twin")
    force_name(broker, "twin", " a")
    problem = operator.post("channels/import", content=channel_sheet(("a", 10)), expect=422)
    assert "rename one of them" in problem["detail"]


def test_of_spellings_created_at_once_only_one_becomes_a_market(operator):
    def create(spaces):
        return operator.send("POST", "markets", json={"name": "bern" + " " * spaces}).status_code

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(create, range(4))) == [201, 409, 409, 409]


@pytest.mark.parametrize(
    ("names", "written", "meant"),
    [
        ([COMPOSED], DECOMPOSED, 0),
        (["b", "a "], " a", 1),
        ([COMPOSED, DECOMPOSED], COMPOSED, 0),
        ([COMPOSED, DECOMPOSED], DECOMPOSED, 1),
    ],
)
def test_a_scenarios_bids_and_leases_find_their_channel_by_any_spelling(names, written, meant):
    scenario = {
        "channels": [{"name": name, "low_hz": n, "high_hz": n + 1} for n, name in enumerate(names)],
        "bids": [bid_body(1, 9, 10, channels=[written, "unknown"])],
        "leases": [{"channel": written, "slots": [span(1, 2)]}],
    }
    problem, _ = read_scenario(json.dumps(scenario).encode())
    assert (problem.bids[0].needs.channels, problem.leases[0].channel) == ((names[meant], "unknown"), meant)
