"""An upgrade can find a round that the release before left running."""

from fastapi.testclient import TestClient
from sqlalchemy import text

from app.api.application import create_app
from app.db.backup import restore
from app.db.connections import open_engine
from app.db.migrate import migrate
from app.services.context import Broker
from app.services.rounds.run import run_round
from tests.support.audit import audit
from tests.support.client import User
from tests.support.samples import SAMPLE_KEY, SAMPLES


def test_it_keeps_the_bids_that_it_had_taken(empty_url, settings, clock, request):
    restore(empty_url, SAMPLES / "0003.sql.gz")
    broker = Broker(open_engine(empty_url), settings, clock)
    request.addfinalizer(broker.engine.dispose)
    with broker.engine.begin() as db:
        taken, later = db.execute(text("SELECT * FROM bids WHERE status = 'open' ORDER BY position"))
        interrupted = text("""
            UPDATE rounds SET status = 'running', attempts = 1, bids = 1, taken_up_to = :position
            WHERE status = 'queued' RETURNING id
        """)
        round_id = db.scalar(interrupted, {"position": taken.position})
    migrate(broker.engine)
    with TestClient(create_app(broker)) as http:
        operator = User(http, SAMPLE_KEY, broker)
        assert [operator.get(f"bids/{bid.id}")["status"] for bid in (taken, later)] == ["in_round", "open"]
        run_round(broker, round_id)
        assert [operator.get(f"bids/{bid.id}")["round_id"] for bid in (taken, later)] == [round_id, None]
    audit(broker.engine)
