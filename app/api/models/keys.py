from typing import Self

from app.api.models.common import Page, PageQuery, Reply, example
from app.formats.fields import Input, Name, Text, TimeOut
from app.services.context import Scope


class NewKey(Input):
    model_config = example({"name": "Main stage radio", "scope": "radio"})

    name: Name
    """What the key is for, for people to read."""
    scope: Scope
    """`full` may do all that the account may, and `read` may read. `radio` may send heartbeats and read
    leases, without their prices."""


class Key(Reply):
    id: str
    """The key's id, which events show as `key_id`. It is no secret."""
    account_id: str
    """Whose key it is."""
    name: str
    """What it is for. The key that comes with an account, or from rotating, is named `main`."""
    scope: Scope
    """What it may do."""
    created_at: TimeOut
    """When it was made."""
    last_used_at: TimeOut | None
    """When it was last sent with a request, to within a minute. Null if no use is on record."""


class KeyWithSecret(Key):
    key: str | None
    """The API key, shown only this once. Null when an `Idempotency-Key` repeats the request."""

    def without_secrets(self) -> Self:
        return self.model_copy(update={"key": None})


class KeyPage(Page):
    items: list[Key]
    """The keys that work. Revoked ones are found in the events."""


class KeyQuery(PageQuery):
    account_id: Text | None = None
    """For an operator: list this account's keys. Left out: your own."""
