from typing import Annotated

from fastapi import Query, Response

from app.api.calls import Anyone, Operator
from app.api.models.accounts import (
    Account,
    AccountPage,
    AccountPatch,
    AccountQuery,
    AccountWithKey,
    NewAccount,
)
from app.api.models.common import Id
from app.api.routing import conflict, new_router
from app.services import accounts

router = new_router("Accounts")


@router.get("/me", summary="Show whose key this is", response_model=Account)
def get_me(call: Anyone) -> Response:
    return call.answer(Account, accounts.me)


@router.post("/accounts", summary="Create an account", status_code=201, response_model=AccountWithKey)
def create_account(call: Operator, body: NewAccount) -> Response:
    """Only a hash of the key is stored, so keep the one in this reply."""
    return call.answer(AccountWithKey, accounts.create, body.name, body.role)


@router.get("/accounts", summary="List accounts", response_model=AccountPage)
def list_accounts(call: Operator, query: Annotated[AccountQuery, Query()]) -> Response:
    return call.answer(AccountPage, accounts.search, query.page, query.role)


@router.get("/accounts/{id}", summary="Show an account", response_model=Account)
def get_account(call: Operator, id: Id) -> Response:
    return call.answer(Account, accounts.get, id)


@router.patch("/accounts/{id}", summary="Change an account's name or credit limit", response_model=Account)
def change_account(call: Operator, id: Id, body: AccountPatch) -> Response:
    """A limit may be set below what is in use. Bids and leases then stand, and nothing more is accepted."""
    return call.answer(Account, accounts.change, id, body.changes())


@router.post(
    "/accounts/{id}/key", summary="Rotate an account's keys", status_code=201, response_model=AccountWithKey
)
def rotate_key(call: Operator, id: Id) -> Response:
    """Gives the account one new full key. All its other keys stop working, its radios' too."""
    return call.ending_keys(AccountWithKey, accounts.rotate_key, id)


@router.delete(
    "/accounts/{id}/key",
    summary="Revoke an account's keys",
    response_model=Account,
    responses=conflict("No operator would be left with a full key."),
)
def revoke_key(call: Operator, id: Id) -> Response:
    """The account's channels, bids and leases stay. Rotating gives it a key again."""
    return call.ending_keys(Account, accounts.revoke_key, id)
