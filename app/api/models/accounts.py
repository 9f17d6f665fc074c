from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field

from app.api.models.common import Page, PageQuery, Patch, Reply, example, not_given
from app.api.models.markets import Currency
from app.formats.fields import Input, Money, MoneyOut, Name, TimeOut
from app.services.context import Role


def _each_currency_once(limits: Any) -> Any:
    if isinstance(limits, dict) and len({str(code).upper() for code in limits}) < len(limits):
        raise ValueError("names a currency twice; give each once")
    return limits


CreditLimits = Annotated[
    dict[Currency, Money],
    Field(json_schema_extra={"additionalProperties": False}),
    BeforeValidator(_each_currency_once),
]


class NewAccount(Input):
    model_config = example({"name": "Harbour Logistics", "role": "secondary"})

    name: Name
    """Who this is, for people to read."""
    role: Role
    """A `primary` publishes channels, a `secondary` bids, and an `operator` may do everything."""


class AccountPatch(Patch):
    """Only the fields that are given change."""

    model_config = example({"credit_limit": {"USD": "5000"}})

    name: Name = not_given()
    """Who this is, for people to read."""
    credit_limit: CreditLimits | None = not_given()
    """By currency, the most that the account's debt and open bids may come to. It replaces all the limits: a
    currency that is left out has none, and null removes them all."""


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
    credit_limit: dict[str, MoneyOut] = Field(default_factory=dict)
    """By currency, the most that its debt and open bids may come to. A currency not listed has no limit."""
    credit_left: dict[str, MoneyOut] = Field(default_factory=dict)
    """Each limit, less the debt and the most that open bids could cost. Below zero if they exceed it."""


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
