"""Arrays written as PostgreSQL's literals, which bind and copy far faster than lists."""

from collections.abc import Iterable


def array_literal(values: Iterable[object]) -> str:
    """Nothing is quoted, so give only numbers, our own ids or our own words, and never a user's text."""
    return "{" + ",".join(map(str, values)) + "}"
