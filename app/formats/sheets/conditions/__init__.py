"""Spare columns that must not be passed over.

Most columns that the broker does not know are harmless: a contact, a project, a site's name. But some change
what another column means, or put a condition on a bid or a channel. To ignore one of those would grant a
lease that nobody meant, so the file is refused. Each rule knows one such kind of column by its whole title
and its cells, never by a word within a title: `Repeat` repeats a row, but `Repeat customer` does not. To
teach the broker another, add a rule, and a harmless look-alike to the tests.
"""

from app.formats.sheets.conditions.bids import ABOUT_PLACE, ABOUT_POWER, FOR_BIDS
from app.formats.sheets.conditions.channels import FOR_CHANNELS
from app.formats.sheets.conditions.conflicts import FOR_CONFLICTS
from app.formats.sheets.conditions.rules import unread_conditions

__all__ = ["ABOUT_PLACE", "ABOUT_POWER", "FOR_BIDS", "FOR_CHANNELS", "FOR_CONFLICTS", "unread_conditions"]
