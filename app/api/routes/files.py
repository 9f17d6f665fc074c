from typing import Annotated, Any

from fastapi import Query, Response

from app.api.calls import Anyone, Call, Operator, Primary, Secondary
from app.api.downloads import BINARY, download, file_in
from app.api.models.common import Reply
from app.api.models.files import (
    BidsImported,
    ChannelsImported,
    ConflictsImported,
    ExportQuery,
    ImportQuery,
    SheetQuery,
)
from app.api.models.markets import MarketName
from app.api.routing import conflict, new_router
from app.formats.lease_export import export_leases
from app.services import imports, lease_history, leases
from app.services.context import Role

router = new_router("Files")


def _import_route(model: type[Reply], refusals: dict[int | str, Any] | None = None) -> dict[str, Any]:
    description = "A CSV, TSV or XLSX file, as it is. Its content tells which, whatever the Content-Type."
    body = {"required": True, "description": description, "content": {"application/octet-stream": BINARY}}
    return {
        "status_code": 201,
        "response_model": model,
        "responses": {
            200: {"model": model, "description": "A dry run: nothing was stored."},
            **(refusals or {}),
        },
        "openapi_extra": {"requestBody": body},
    }


@router.post("/channels/import", summary="Import channels from a sheet", **_import_route(ChannelsImported))
def import_channels(call: Primary, query: Annotated[ImportQuery, Query()]) -> Response:
    """Columns: `name, low_hz, high_hz, reserve_per_hour, start, end`, a row for each interval.

    It adds channels and time, and never removes any. All or nothing.
    """
    return _import(call, ChannelsImported, imports.import_channels, query.market, query)


@router.post(
    "/bids/import",
    summary="Import bids from a sheet",
    **_import_route(BidsImported, conflict("The bids would pass the credit limit.")),
)
def import_bids(call: Secondary, query: Annotated[ImportQuery, Query()]) -> Response:
    """Columns: `ref, kind, value, start, end, duration_s, lat, lon`, or usual synonyms. All or nothing."""
    return _import(call, BidsImported, imports.import_bids, query.market, query)


@router.post(
    "/markets/{name}/conflicts/import",
    summary="Import the conflict list from a sheet",
    **_import_route(ConflictsImported, conflict("The list would set live leases in conflict.")),
)
def import_conflicts(call: Operator, name: MarketName, query: Annotated[SheetQuery, Query()]) -> Response:
    """Columns: `site, rival`, a row for each pair. A row with no rival names a site that has none.

    It replaces the whole list.
    """
    return _import(call, ConflictsImported, imports.import_conflicts, name, query)


@router.get(
    "/leases/export",
    summary="Export leases as a sheet or a calendar",
    response_class=Response,
    responses=file_in("csv", "xlsx", "ics"),
)
def export_leases_file(call: Anyone, query: Annotated[ExportQuery, Query()]) -> Response:
    """A calendar also updates or cancels the events of earlier exports with the same filters."""
    found = call.run(lease_history.for_calendar if query.format == "ics" else leases.for_export, query.wanted)
    timezone, now = query.timezone or found.timezone, int(call.broker.clock())
    with_accounts = call.actor.role is Role.OPERATOR
    data = export_leases(found.leases, query.format, timezone, now, found.departed, with_accounts)
    return download("leases", query.format, data)


def _import(call: Call, model: type[Reply], use_case: Any, market: str, query: SheetQuery) -> Response:
    reply = call.answer(model, use_case, call.request.state.body, market, query.options, query.dry_run)
    reply.status_code = 200 if query.dry_run else 201
    return reply
