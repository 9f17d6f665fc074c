from typing import Annotated

from fastapi import Query, Response

from app.api.calls import Anyone
from app.api.downloads import download, file_in
from app.api.models.statement import Statement, StatementExportQuery, StatementQuery
from app.api.routing import new_router
from app.formats.ledger_export import statement_tables
from app.formats.table_export import write_tables
from app.services import markets, statements
from app.services.closing import close_books

router = new_router("Statement")

_NO_SUCH_ACCOUNT = {"description": "There is no such account, or it is not yours."}


@router.get(
    "/statement",
    summary="List charges, earnings, refunds and payments",
    response_model=Statement,
    responses={404: _NO_SUCH_ACCOUNT},
)
def get_statement(call: Anyone, query: Annotated[StatementQuery, Query()]) -> Response:
    """The broker keeps the books but moves no money. A period that has ended never changes."""
    close_books(call.broker, query.wanted.period, query.market)
    return call.answer(Statement, statements.read, query.page, query.wanted, query.lease_id)


@router.get(
    "/statement/export",
    summary="Export a statement as a sheet",
    response_class=Response,
    responses=file_in("csv", "xlsx") | {404: _NO_SUCH_ACCOUNT},
)
def export_statement(call: Anyone, query: Annotated[StatementExportQuery, Query()]) -> Response:
    """Amounts are written as text, so that no digit is lost."""
    close_books(call.broker, query.wanted.period, query.market)
    found = call.run(statements.for_export, query.wanted, query.lease_id)
    timezone = query.timezone or (call.run(markets.named, query.market).timezone if query.market else "UTC")
    tables = statement_tables(found.account_id, found.name, found.items, found.totals)
    data = write_tables(tables, query.format, timezone, int(call.broker.clock()))
    return download("statement", query.format, data)
