from typing import Annotated

from fastapi import Query, Response

from app.api.calls import Operator
from app.api.downloads import download, file_in
from app.api.models.billing import BalanceExportQuery, BalancePage, BalanceQuery, NewPayment, Payment
from app.api.routing import new_router
from app.formats.ledger_export import balance_tables
from app.formats.table_export import write_tables
from app.services import balances, payments
from app.services.closing import close_books

router = new_router("Billing")

_NO_SUCH_ACCOUNT = {"description": "There is no such account."}


@router.post("/payments", summary="Record a payment", status_code=201, response_model=Payment)
def record_payment(call: Operator, body: NewPayment) -> Response:
    """It enters money that moved elsewhere. It is never changed: to undo it, record the opposite amount."""
    return call.answer(Payment, payments.record, body.account_id, body.market, body.amount, body.note)


@router.get(
    "/balances",
    summary="List every account's balance for a period",
    response_model=BalancePage,
    responses={404: _NO_SUCH_ACCOUNT},
)
def list_balances(call: Operator, query: Annotated[BalanceQuery, Query()]) -> Response:
    """Markets that share a currency are added up. A period that has ended never changes."""
    close_books(call.broker, query.wanted.period, query.market)
    return call.answer(BalancePage, balances.search, query.page, query.wanted)


@router.get(
    "/balances/export",
    summary="Export balances as a sheet",
    response_class=Response,
    responses=file_in("csv", "xlsx") | {404: _NO_SUCH_ACCOUNT},
)
def export_balances(call: Operator, query: Annotated[BalanceExportQuery, Query()]) -> Response:
    """Amounts are written as text, so that no digit is lost."""
    close_books(call.broker, query.wanted.period, query.market)
    tables = balance_tables(call.run(balances.for_export, query.wanted))
    return download(
        "balances", query.format, write_tables(tables, query.format, "UTC", int(call.broker.clock()))
    )
