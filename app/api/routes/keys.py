from typing import Annotated

from fastapi import Query, Response

from app.api.calls import Anyone
from app.api.models.common import Id
from app.api.models.keys import Key, KeyPage, KeyQuery, KeyWithSecret, NewKey
from app.api.routing import conflict, new_router
from app.services import keys

router = new_router("Keys")


@router.post("/keys", summary="Make another key", status_code=201, response_model=KeyWithSecret)
def create_key(call: Anyone, body: NewKey) -> Response:
    """The key is your own account's, and shares its limits. Only a hash is stored, so keep this reply."""
    return call.answer(KeyWithSecret, keys.create, body.name, body.scope)


@router.get(
    "/keys",
    summary="List keys",
    response_model=KeyPage,
    responses={404: {"description": "There is no such account, or it is not yours."}},
)
async def list_keys(call: Anyone, query: Annotated[KeyQuery, Query()]) -> Response:
    await call.request.app.state.keys.use.written()
    return await call.on_thread(call.answer, KeyPage, keys.search, query.page, query.account_id)


@router.delete(
    "/keys/{id}",
    summary="Revoke one key",
    response_model=Key,
    responses=conflict("It is the last full key of any operator."),
)
def delete_key(call: Anyone, id: Id) -> Response:
    """The account's other keys go on working, even those that this one made."""
    return call.ending_keys(Key, keys.revoke, id)
