from sqlalchemy import update

from app.db.tables import bids
from app.services import leases, markets
from app.services.bid_rows import Footprint
from app.services.grants import Sale, grant_leases
from app.services.supply import load_supply
from tests.support.audit import audit
from tests.support.client import DAY, MHZ


def test_a_lease_needs_no_round(broker, primary, secondary):
    primary.band(range(2))
    bid = secondary.bid(5, 0, 1, contiguous_hz=20 * MHZ)
    with broker.transaction() as tx:
        supply = load_supply(tx, markets.lock(tx, markets.get(tx, "default").id), (), tx.now())
        sale = Sale(
            bid["id"],
            bid["account_id"],
            None,
            Footprint(None, None, None),
            (0, 1),
            ((DAY, DAY + 3600),),
            3_000_000,
        )
        (lease_id,) = grant_leases(tx, supply, [sale])
        tx.db.execute(update(bids).values(status="won"))
        lease = leases.get(tx, lease_id)
    assert (lease.round_id, lease.channels, lease.slots) == (None, ["c0", "c1"], sale.slots)
    assert [user.get("statement")["totals"][0]["balance"] for user in (primary, secondary)] == ["3", "-3"]
    audit(broker.engine)
