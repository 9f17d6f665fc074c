from typing import Annotated

from fastapi import Query, Response

from app.api.calls import Anyone
from app.api.models.statement import Statement, StatementQuery
from app.api.routing import new_router
from app.services import ledger

router = new_router("Statement")


@router.get(
    "/statement",
    summary="List charges, earnings and refunds",
    response_model=Statement,
    responses={404: {"description": "There is no such account, or it is not yours."}},
)
def get_statement(call: Anyone, query: Annotated[StatementQuery, Query()]) -> Response:
    """The broker keeps the books but moves no money."""
    return call.answer(
        Statement, ledger.statement, query.page, query.market, query.account_id, query.lease_id
    )
