"""Only an operator is shown whose a lease is, and a radio's key is shown no money."""

import pytest

from app.formats.lease_export import export_leases
from app.services import leases
from app.services.context import Actor, Role, Scope
from tests.support.billing import csv_rows, exported, worksheets
from tests.support.client import User
from tests.support.keys import with_key

NAME = "=Harbour, Ltd"


@pytest.fixture
def bidder(operator, primary):
    """It has one lease, for 4,321.5, of which half was refunded."""
    user = User(operator.http, operator.post("accounts", {"name": NAME, "role": "secondary"})["key"])
    channel = primary.channel()
    user.bid("4321.5", 9, 11)
    operator.round()
    primary.reclaim(channel, (10, 11))
    return user


def test_an_operators_leases_and_exports_name_the_account(operator, primary, bidder):
    account_id = bidder.get("me")["id"]
    (lease,), (row,) = operator.items("leases"), csv_rows(operator, "leases")
    assert (lease["account_id"], lease["account_name"]) == (account_id, NAME)
    # The other columns keep their places.
    (own,) = csv_rows(bidder, "leases")
    assert list(row.items()) == [*own.items(), ("account_id", account_id), ("account_name", f"'{NAME}")]
    assert list(worksheets(operator, "leases")["Leases"][0].values())[-2:] == [account_id, NAME]
    assert b"Account =Harbour\\, Ltd" in exported(operator, "leases", format="ics").replace(b"\r\n ", b"")

    seen = primary.send("GET", "leases").content + exported(primary, "leases")
    seen += exported(primary, "leases", format="ics").replace(b"\r\n ", b"")
    assert (b"Harbour" in seen, account_id.encode() in seen) == (False, False)


def test_a_radios_key_reads_leases_without_their_money(operator, primary, bidder):
    for user in (bidder, primary, operator):
        (lease,), radio = user.items("leases"), with_key(user, "radio")
        assert (lease["price"], lease["refunded"]) == ("4321.5", "2160.75")
        assert with_key(user, "read").items("leases") == [lease]
        unpriced = lease | {"price": None, "refunded": None}
        assert radio.items("leases") == [radio.get(f"leases/{lease['id']}")] == [unpriced]


@pytest.mark.parametrize("format", ["csv", "ics"])
def test_nor_would_its_export_have_any(bidder, broker, format):
    for scope, priced in ((Scope.FULL, True), (Scope.RADIO, False)):
        actor = Actor(bidder.get("me")["id"], Role.SECONDARY, scope)
        found = broker.run(actor, leases.for_export, leases.Filter())
        data = export_leases(found.leases, format, "UTC", 0).replace(b"\r\n ", b"")
        assert (b"4321.5" in data, b"2160.75" in data) == (priced, priced)
