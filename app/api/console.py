"""The web console's static files. It needs no key: what it shows comes from the API."""

from html import escape
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.responses import HTMLResponse
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

_FOLDER = Path(__file__).parents[1] / "console"

# Trusted Types with no policy makes the browser refuse every way of turning a string into markup.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "Cache-Control": "no-cache",  # always revalidate, or an upgrade could mix old modules with new
    "Referrer-Policy": "no-referrer",
}


class _Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_HEADERS)
        if path.endswith(".js"):  # the system's table of types may be wrong, and browsers then refuse it
            response.headers["Content-Type"] = "text/javascript; charset=utf-8"
        return response


def add_console(app: FastAPI) -> None:
    files = _Files(directory=_FOLDER)

    async def front_page(request: Request) -> Response:
        """Its addresses carry the prefix, since relative ones would miss from /prefix with no last slash."""
        page = (_FOLDER / "index.html").read_text(encoding="utf-8")
        return HTMLResponse(
            page.replace('="./', f'="{escape(request.scope["root_path"])}/'), headers=_HEADERS
        )

    app.add_route("/", front_page, include_in_schema=False)
    app.mount("/console", files)
