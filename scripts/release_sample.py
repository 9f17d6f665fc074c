"""Save a small, well-used database for the upgrade test, with what the API shows of it.

Run `python -m scripts.release_sample` once for each schema that is released. Never change an earlier sample.
"""

import gzip
import json
import tempfile
from pathlib import Path

from fastapi.testclient import TestClient

from app.api.application import create_app
from app.config import Settings
from app.db.backup import back_up
from app.db.connections import open_engine
from app.db.embedded import EmbeddedPostgres
from app.db.migrate import migrate
from app.services import accounts
from app.services.context import BROKER, Broker, Role
from tests.support.billing import pay
from tests.support.client import MHZ, Clock, User, bid_body, edge, span
from tests.support.credit import limit
from tests.support.keys import with_key
from tests.support.purchases import buy_now, extend
from tests.support.radios import in_process
from tests.support.samples import REPEATED, SAMPLE_KEY, SAMPLES, everything


def use(operator: User, clock: Clock) -> None:
    """Leave something in every table, and every state."""
    schedule = {"cron": "0 9 1 1 *", "allocator": "greedy", "pricing": "critical"}
    operator.patch(
        "markets/default", {"interference_radius_m": 500, "timezone": "Europe/Zurich", "schedule": schedule}
    )
    holder, other_holder, bidder = (operator.new_user(role) for role in ("primary", "primary", "secondary"))
    area = {"type": "Polygon", "coordinates": [[[0, 0], [9, 0], [9, 9], [0, 9], [0, 0]]]}
    first = holder.channel((0, 12), (13, 24), name="Zürich 1", reserve_per_hour="0.5")
    other_holder.channel((0, 24), name="licensed", area=area)
    here = {"location": {"lat": 1, "lon": 1}}
    on_air = bidder.bid(40, 9, 11, ref="007")
    given_up = bidder.bid(30, 11, 16, 3, "sliced", ref='=1+1 "quoted"\n')
    bidder.bid("12.345678", 18, 20, **here, tuning_range={"low_hz": 0, "high_hz": 10**6}, min_bandwidth_hz=5)
    bidder.bid(5, 20, 24, 3, channels=["Zürich 1"])
    bidder.bid(2, 9, 10)
    bidder.bid(2, 30, 31, keep_open=True)
    bidder.delete(f"bids/{bidder.bid(1, 1, 2)['id']}")
    operator.round(dry_run=True)
    operator.round()
    clock.set(10)
    bidder.post(f"leases/{bidder.lease_of(on_air)['id']}/heartbeat")
    bidder.post(f"leases/{bidder.lease_of(given_up)['id']}/relinquish")
    holder.post(
        f"channels/{first['id']}/blackouts", {"intervals": [span(10, 11), span(18, 23)], "reclaim": True}
    )
    sell_blocks(operator, holder, other_holder, bidder)
    sell_by_radius_and_by_site(operator, holder, bidder)
    trade(operator, holder, bidder)
    operator.delete(f"accounts/{other_holder.get('me')['id']}/key")
    operator.post("bids", bid_body(7, 14, 15), headers=REPEATED)
    operator.queue_round()


def sell_blocks(operator: User, holder: User, other_holder: User, bidder: User) -> None:
    """A package on two holders' channels wins and is cut. Its alternative loses, and another one waits."""
    market = operator.post("markets", {"name": "blocks"})["name"]
    lowest = holder.band([0], market=market, reserve_per_hour=1)[0]
    other_holder.band([1, 2], market=market)
    wide = {"market": market, "contiguous_hz": 30 * MHZ, "all_of": "show"}
    package = [bid_body(20, hour, hour + 2, one_of="either", **wide) for hour in (12, 16)]
    bidder.batch(*package, bid_body(1, 20, 21, market=market, one_of="either"))
    bidder.batch(*(bid_body(9, hour, hour + 1, keep_open=True, **wide) for hour in (22, 30)))
    operator.round(market=market)
    holder.reclaim(lowest, (12, 13))


def sell_by_radius_and_by_site(operator: User, holder: User, bidder: User) -> None:
    """In each of two markets, two leases share a channel and a third bid waits for it."""
    propagation = {"model": "hata-suburban", "frequency_hz": edge(0)}
    operator.post("markets", {"name": "radii", "propagation": propagation})
    operator.post("markets", {"name": "sites"})
    operator.list_conflicts(("Zürich", "Uetliberg"), sites=["Bern"], market="sites")
    holder.band([0], market="radii", max_eirp_dbm=47)
    holder.band([0], market="sites")
    mast, cell = {"eirp_dbm": 47, "height_m": 30}, {"eirp_dbm": 26, "height_m": 3, "indoor": True}
    for value, transmitter, lon, site in (
        (9, mast, 0, "Zürich"),
        (5, cell, 0.03, "Bern"),
        (2, cell, 0.01, "Uetliberg"),
    ):
        place = {"location": {"lat": 0, "lon": lon}, "keep_open": True}
        bidder.bid(value, 12, 13, market="radii", transmitter=transmitter, **place)
        bidder.bid(value, 12, 13, market="sites", site=site, **place)
    for market in ("radii", "sites"):
        operator.round(market=market)


def trade(operator: User, holder: User, bidder: User) -> None:
    """A purchase that is extended and paid for, under a credit limit, with a radio and a webhook."""
    market = operator.post("markets", {"name": "instant", "publish_prices": True})["name"]
    band = {
        "market": market,
        "name": "n",
        "low_hz": edge(0),
        "high_hz": edge(2),
        "channel_width_hz": 10 * MHZ,
    }
    made = holder.post("bands", band | {"instant_price_per_hour": 2, "availability": [span(0, 24)]})
    holder.delete(f"channels/{made['channels'][1]['id']}")
    limit(operator, bidder, USD=5000)
    bidder.post("webhooks", {"url": "https://receiver.invalid/events"})
    extend(bidder, buy_now(bidder, 5, 1, market=market), 5, 1)
    pay(operator, bidder, "3.5", market=market, note="Invoice 1")
    operator.get("balances", **span(0, 9))
    with_key(bidder, "radio")
    radio = in_process(operator).radio(bidder, market=market)
    radio.grant(0, 1)
    radio.heartbeat()


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, EmbeddedPostgres(Path(folder)) as postgres:
        clock, engine = Clock(), open_engine(postgres.url)
        revision, broker = migrate(engine), Broker(engine, Settings(), clock)
        broker.run(BROKER, accounts.create, "operator", Role.OPERATOR, SAMPLE_KEY)
        with TestClient(create_app(broker)) as http:
            operator = User(http, SAMPLE_KEY, broker)
            use(operator, clock)
            back_up(postgres.url, SAMPLES / f"{revision}.sql.gz")
            (SAMPLES / f"{revision}.json.gz").write_bytes(
                gzip.compress(json.dumps(everything(operator)).encode())
            )


if __name__ == "__main__":
    main()
