"""Deciding a round. Pure: no database, HTTP, clock or global random state."""
