"""Power, height and site, from an imported sheet to an exported one."""

import csv
import io

from tests.support.client import MHZ, at

HOURS = f"{at(1)},{at(2)}"
BIDS = f"kind,value,start,end,lat,lon,EIRP,Height (ft),Indoor,Site\nfixed,5,{HOURS},47,8,-4 dBW,10,yes,hall\n"
CHANNELS = f"name,low MHz,high MHz,start,end,Max EIRP\nc,3625,3635,{HOURS},1 W\n"


def granted(user):
    text = user.send("GET", "leases/export").content.decode("utf-8-sig")
    [row] = csv.DictReader(io.StringIO(text))
    return [row[title] for title in ("eirp_dbm", "height_m", "indoor", "radius_m", "site")]


def test_what_a_sheet_asks_for_is_exported_to_the_bidder_and_not_to_the_holder(operator, primary, secondary):
    operator.patch("markets/default", {"propagation": {"model": "hata-urban", "frequency_hz": 3625 * MHZ}})
    operator.list_conflicts(sites=["hall"])
    primary.post("channels/import", content=CHANNELS)
    secondary.post("bids/import", content=BIDS)
    operator.round()
    assert primary.items("channels")[0]["max_eirp_dbm"] == 30
    assert granted(secondary) == ["26.0", "3.048", "yes", "232", "hall"]
    assert granted(primary) == [""] * 5


def test_the_same_bids_import_as_ever_into_a_market_with_neither_model(secondary):
    assert secondary.post("bids/import", content=BIDS)["ignored_columns"] == [
        "EIRP",
        "Height (ft)",
        "Indoor",
        "Site",
    ]
    [bid] = secondary.items("bids")
    assert (bid["transmitter"], bid["site"]) == (None, None)
