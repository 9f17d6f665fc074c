"""What a release stored appears in the figures after an upgrade."""

from decimal import Decimal

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import text

from app.api.application import create_app
from app.db.backup import restore
from app.db.connections import open_engine
from app.db.migrate import migrate
from app.services.context import Broker
from tests.support.client import User, span
from tests.support.samples import SAMPLE_KEY, SAMPLES


def test_old_leases_keep_their_earnings_and_prices(empty_url, settings, clock, request):
    restore(empty_url, SAMPLES / "0006.sql.gz")
    broker = Broker(open_engine(empty_url), settings, clock)
    request.addfinalizer(broker.engine.dispose)
    with broker.engine.begin() as db:  # as if one lease had been given back unused
        db.execute(
            text("DELETE FROM slots WHERE lease_id = (SELECT id FROM leases ORDER BY refunded LIMIT 1)")
        )
    migrate(broker.engine)
    with TestClient(create_app(broker)) as http:
        operator = User(http, SAMPLE_KEY, broker)
        leases, earnings = operator.items("leases"), Decimal()
        for market in operator.items("markets"):
            found = operator.items("figures/channels", market=market["name"], **span(-1000, 1000))
            earnings += sum(Decimal(channel["earnings"]) for channel in found)
        durations = {bid["id"]: bid["duration_s"] for bid in operator.items("bids")}
    assert earnings == sum(Decimal(lease["price"]) - Decimal(lease["refunded"]) for lease in leases) > 0
    with broker.engine.connect() as db:
        prices = sorted(db.scalars(text("SELECT unnest(prices) / 1e6 FROM round_prices")))
    paid = (
        float(lease["price"]) * 3.6e9 / (lease["high_hz"] - lease["low_hz"]) / durations[lease["bid_id"]]
        for lease in leases
    )
    assert prices == pytest.approx(sorted(paid))
