"""Every error, as RFC 9457 problem details."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from psycopg.errors import ReadOnlySqlTransaction
from pydantic import Field
from sqlalchemy.exc import DBAPIError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeout
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app import errors
from app.api.methods import allowed_methods
from app.api.models.common import Reply
from app.formats.documents import faults_of

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
_STATUS = {
    errors.Unauthenticated: 401,
    errors.Forbidden: 403,
    errors.NotFound: 404,
    errors.Conflict: 409,
    errors.TooLarge: 413,
    errors.Invalid: 422,
    errors.TooMany: 429,
    errors.Unavailable: 503,
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "2"}}


class FieldError(Reply):
    field: str
    """The field's path, such as `bids[2].end`, or a sheet's column."""
    message: str
    """What is wrong with it, and the cure."""
    index: int | None = None
    """The item's position in its list, from 0."""
    row: int | None = None
    """The row of the sheet, from 1."""


class Problem(Reply):
    """Why a request was refused. A refused request changes nothing."""

    type: str = "about:blank"
    """Always `about:blank`: branch on `code`."""
    title: str
    """The HTTP status in words."""
    status: int
    """The HTTP status."""
    code: str
    """A stable name of the cause, for programs."""
    detail: str
    """The cause and the cure, for people."""
    errors: list[FieldError] = Field(default_factory=list)
    """One entry for each faulty field, item or row."""


def problem(
    status: int,
    code: str,
    detail: str,
    faults: Sequence[errors.Fault] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    body = Problem(
        title=HTTPStatus(status).phrase,
        status=status,
        code=code,
        detail=_encodable(detail),
        errors=[
            FieldError(field=_encodable(f.field), message=_encodable(f.message), index=f.item, row=f.row)
            for f in faults
        ],
    )
    return Response(
        body.model_dump_json(exclude_none=True),
        status,
        {**_HEADERS.get(status, {}), **(headers or {})},
        MEDIA_TYPE,
    )


def problem_for(error: Exception) -> Response:
    match error:
        case errors.BrokerError():
            status = next(status for kind, status in _STATUS.items() if isinstance(error, kind))
            return problem(status, error.code, error.detail, error.faults)
        case RequestValidationError():
            # The first step of a location is "query" or "body"; alone, it means that the whole is missing.
            found = [{**fault, "loc": fault["loc"][1:] or fault["loc"]} for fault in error.errors()]
            return problem_for(errors.Invalid.of(*faults_of(found)))
        case ClientDisconnect() | TimeoutError():
            return problem(408, "body_cut_short", "The whole body did not arrive in time. Send it again.")
        case HTTPException():
            code = HTTPStatus(error.status_code).phrase.lower().replace(" ", "_")
            detail = f"{error.detail.rstrip('.')}. /docs describes every route."
            return problem(error.status_code, code, detail, headers=error.headers)
        case DBAPIError(orig=ReadOnlySqlTransaction()):
            log.warning("the database is read-only")
            detail = "The database is read-only, as a standby is. Retry shortly, or tell the operator."
            return problem(503, "database_read_only", detail)
        case OperationalError() | InterfaceError() | PoolTimeout() | DBAPIError(connection_invalidated=True):
            log.warning("the database is unavailable", extra={"cause": type(error).__name__})
            detail = "The database is unreachable or busy. Retry shortly, with the same Idempotency-Key."
            return problem(503, "database_unavailable", detail)
    log.error("a request failed", exc_info=error)
    return problem(
        500, "internal_error", "The broker failed. Its log has the cause, under this X-Request-ID."
    )


def answer_errors_as_problems(app: FastAPI) -> None:
    """FastAPI would answer these two itself. Everything else reaches the gate."""

    async def answer(request: Request, error: Exception) -> Response:
        if isinstance(error, HTTPException) and error.status_code == 405:
            error.headers = {"Allow": ", ".join(allowed_methods(request.scope))}
        return problem_for(error)

    app.add_exception_handler(HTTPException, answer)
    app.add_exception_handler(RequestValidationError, answer)


def _encodable(text: str) -> str:
    """An unknown field's name is the user's own text, and may hold half a surrogate pair."""
    return text.encode(errors="replace").decode()
