"""More keys for a user's account."""

from tests.support.client import User


def with_key(user, scope, name=None):
    """The same account, calling with a new key whose id is `.key_id`."""
    made = user.post("keys", {"name": name or scope, "scope": scope}, expect=201)
    narrower = User(user.http, made["key"], user.broker)
    narrower.key_id = made["id"]
    return narrower
