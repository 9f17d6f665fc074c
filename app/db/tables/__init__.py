"""The schema. Times are UTC seconds since 1970 and money is millionths, as in the engine.

The migrations add what cannot be declared here: triggers that keep rivals' slots apart, blocks and packages
whole, alternatives exclusive, a market's conflict list unchanged, and the ledger balanced and append-only.

There is a module for each subject. The tables that most services use can be imported from here too.
"""

from app.db.tables import figures, notices, radios
from app.db.tables.auctions import POSITIONS_PER_BLOCK, round_files, rounds, taken_bids, waived_attempts
from app.db.tables.base import metadata
from app.db.tables.demand import BID_IS_OPEN, bids
from app.db.tables.history import events
from app.db.tables.leasing import cut_packages, leases, shares, slots
from app.db.tables.ledger import balances, entries
from app.db.tables.parties import accounts, saved_replies
from app.db.tables.supply import CHANNEL_IS_LIVE, channels
from app.db.tables.trading_rules import markets, sites

__all__ = [
    "BID_IS_OPEN",
    "CHANNEL_IS_LIVE",
    "POSITIONS_PER_BLOCK",
    "accounts",
    "balances",
    "bids",
    "channels",
    "cut_packages",
    "entries",
    "events",
    "figures",
    "leases",
    "markets",
    "metadata",
    "notices",
    "radios",
    "round_files",
    "rounds",
    "saved_replies",
    "shares",
    "sites",
    "slots",
    "taken_bids",
    "waived_attempts",
]
