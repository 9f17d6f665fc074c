"""Logs: one JSON object a line, on standard error. They never hold a key or a bid's value."""

import logging
import traceback
from contextvars import ContextVar
from datetime import UTC, datetime

import orjson
import psycopg
from sqlalchemy.exc import DBAPIError

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_STANDARD = {*vars(logging.makeLogRecord({})), "message", "color_message"}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
        }
        if this_request := request_id.get():
            line["request_id"] = this_request
        if record.name.startswith("app."):
            line |= {name: value for name, value in vars(record).items() if name not in _STANDARD}
        if record.exc_info and (error := record.exc_info[1]):
            line |= {
                "error": _describe(error),
                "traceback": "".join(traceback.format_tb(error.__traceback__)),
            }
        return orjson.dumps(line, default=str).decode()


def _describe(error: BaseException) -> str:
    """An error's kind without its message, which may quote a row or an input."""
    cause = error.orig if isinstance(error, DBAPIError) else error
    if isinstance(cause, psycopg.Error):
        return f"{type(cause).__name__} {cause.diag.constraint_name or ''}".strip()
    return type(error).__name__


def configure_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("app").setLevel(level.upper())


def adopt_uvicorn_logs() -> None:
    """Under the `uvicorn` command, make its lines JSON too, and drop those that give a path and a query."""
    for name in ("uvicorn", "uvicorn.error", "uvicorn.access"):
        logger = logging.getLogger(name)
        logger.handlers.clear()
        logger.propagate = name != "uvicorn.access"
    # Where a WebSocket library is installed, uvicorn logs the path of each handshake apart from the rest.
    logging.getLogger("uvicorn.error").addFilter(lambda record: '"WebSocket ' not in str(record.msg))


def hide_startup_traceback() -> None:
    """uvicorn logs a traceback for any start that fails, which would bury a cause that was plainly told."""
    logging.getLogger("uvicorn.error").addFilter(lambda record: "Traceback (most" not in str(record.msg))
