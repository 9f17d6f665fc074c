"""Deciding a round. `solve` is the one entry, and docs/engine.md is the map.

The engine is pure: it has no database, no HTTP, no calendar clock and no global random state.
"""
