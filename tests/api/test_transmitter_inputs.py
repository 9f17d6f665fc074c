"""What a transmitter and a propagation must be, before any market is asked."""

import pytest

from app.engine.model.problem import Transmitter
from app.errors import Invalid
from app.formats.documents import validate
from app.formats.inputs import BidInput, ChannelInput, PropagationInput
from app.propagation.radius import Model, Propagation
from tests.support.client import bid_body

MAST = {"eirp_dbm": 47, "height_m": 30}
BID = bid_body(5, 9, 10, location={"lat": 1, "lon": 2}, transmitter=MAST)
CHANNEL = {"name": "a", "low_hz": 1, "high_hz": 2}
URBAN = {"model": "hata-urban", "frequency_hz": 3_550_000_000}


def test_they_reach_the_engine():
    bid = validate(BidInput, BID | {"site": "Zu\u0308rich "}).to_bid("", radius_m=930)
    assert (bid.transmitter, bid.site, bid.radius_m) == (Transmitter(47, 30, indoor=False), "Zürich", 930)
    assert validate(ChannelInput, CHANNEL | {"max_eirp_dbm": 0}).to_channel().max_eirp_dbm == 0
    assert validate(PropagationInput, URBAN).to_propagation() == Propagation(
        Model.HATA_URBAN, 3_550_000_000, -96
    )


@pytest.mark.parametrize(
    ("model", "given", "field", "cause"),
    [
        (BidInput, BID | {"location": None}, "transmitter", "needs a location"),
        (BidInput, bid_body(5, 9, 10, transmitter=MAST), "transmitter", "needs a location"),
        (BidInput, BID | {"location": {"lat": 91, "lon": 0}}, "location.lat", "90"),
        (BidInput, BID | {"radius_m": 1}, "radius_m", "worked out by the broker"),
        (
            BidInput,
            BID | {"transmitter": MAST | {"eirp_dbm": 1000}},
            "transmitter.eirp_dbm",
            "1000 W, give 60.0",
        ),
        (BidInput, BID | {"transmitter": MAST | {"eirp_dbm": "5 W"}}, "transmitter.eirp_dbm", "not of watts"),
        (
            BidInput,
            BID | {"transmitter": MAST | {"eirp_dbm": -96}},
            "transmitter.eirp_dbm",
            "from -30 to 100",
        ),
        (BidInput, BID | {"transmitter": MAST | {"eirp_dbm": True}}, "transmitter.eirp_dbm", "a number"),
        (BidInput, BID | {"transmitter": MAST | {"eirp_dbm": "nan"}}, "transmitter.eirp_dbm", "finite"),
        (
            BidInput,
            BID | {"transmitter": MAST | {"height_m": 0}},
            "transmitter.height_m",
            "from 0.5 to 1,000 m",
        ),
        (BidInput, BID | {"transmitter": MAST | {"indoor": "no"}}, "transmitter.indoor", "boolean"),
        (BidInput, BID | {"site": " \u200b"}, "site", "blank"),
        (ChannelInput, CHANNEL | {"max_eirp_dbm": 250}, "max_eirp_dbm", "250 W, give 54.0"),
        (
            PropagationInput,
            URBAN | {"frequency_hz": 3550},
            "frequency_hz",
            "from 1,500,000,000 to 4,000,000,000",
        ),
        (PropagationInput, {"model": "itm-area", "frequency_hz": 28 * 10**9}, "frequency_hz", "itm-area"),
        (PropagationInput, URBAN | {"model": "hata"}, "model", "hata-urban"),
        (PropagationInput, URBAN | {"contour_dbm": 96}, "contour_dbm", "from -160 to -20 dBm"),
    ],
)
def test_a_refusal_names_the_field_and_the_cause(model, given, field, cause):
    with pytest.raises(Invalid) as refusal:
        validate(model, given)
    (fault,) = refusal.value.faults
    assert fault.field == field
    assert cause in fault.message
