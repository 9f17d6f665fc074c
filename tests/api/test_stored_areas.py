"""An area that is stitched across the antimeridian, and was stored without being cut there."""

import json

import pytest
from sqlalchemy import update

from app.db.tables import channels
from tests.support.cases import ROOT
from tests.support.client import span

SCENARIO = json.loads((ROOT / "tests/formats/samples/stitched-antimeridian.json").read_text())
STITCHED = SCENARIO["channels"][0]["area"]
FIJI, _, BRAZIL = (bid["location"] for bid in SCENARIO["bids"])


@pytest.fixture
def stitch(broker):
    def store():
        with broker.engine.begin() as db:
            db.execute(update(channels).values(area=STITCHED))

    return store


def test_it_is_shown_as_stored_and_serves_the_side_that_was_drawn(operator, stitch):
    channel = operator.channel()
    stitch()
    operator.bid(5, 9, 10, ref="fiji", location=FIJI)
    operator.bid(5, 11, 12, ref="brazil", location=BRAZIL)
    assert [award["ref"] for award in operator.round()["awards"]] == ["fiji"]
    assert operator.get(f"channels/{channel['id']}")["area"] == STITCHED


def test_a_lease_on_its_wrong_side_can_be_reclaimed_and_gains_no_time_there(operator, stitch):
    channel = operator.channel()
    bid = operator.bid(12, 8, 16, 4, "sliced", location=BRAZIL)
    operator.round()
    stitch()
    operator.post(f"channels/{channel['id']}/blackouts", {"intervals": [span(10, 11)], "reclaim": True})
    assert operator.lease_of(bid)["slots"] == [span(8, 10), span(11, 12)]
