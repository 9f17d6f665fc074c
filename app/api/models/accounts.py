from typing import Self

from app.api.models.common import Page, PageQuery, Reply, example
from app.formats.fields import Input, Name, TimeOut
from app.services.context import Role


class NewAccount(Input):
    model_config = example({"name": "Harbour Logistics", "role": "secondary"})

    name: Name
    """Who this is, for people to read."""
    role: Role
    """A `primary` publishes channels, a `secondary` bids, and an `operator` may do everything."""


class Account(Reply):
    id: str
    """The account's id."""
    name: str
    """Who this is."""
    role: Role
    """What it may do."""
    has_key: bool
    """False once all its keys are revoked."""
    created_at: TimeOut
    """When it was created."""


class AccountWithKey(Account):
    key: str | None
    """The API key, shown only this once. Null when an `Idempotency-Key` repeats the request."""

    def without_secrets(self) -> Self:
        return self.model_copy(update={"key": None})


class AccountPage(Page):
    items: list[Account]
    """The accounts."""


class AccountQuery(PageQuery):
    role: Role | None = None
    """Only this role."""
