"""What RFC 9110 asks and FastAPI leaves out: HEAD wherever there is GET, and a whole `Allow`."""

from starlette.routing import compile_path
from starlette.types import Scope

from app.api.prefix import own_path


def head_as_get(scope: Scope) -> Scope:
    """Routes see a GET. The server keeps its own scope, so it still knows to leave the body out."""
    is_head = scope["method"] == "HEAD"
    return {**scope, "method": "GET" if is_head else scope["method"], "headers_only": is_head}


def allowed_methods(scope: Scope) -> list[str]:
    """Every method of this path. The router would name only those of the first route that matches it."""
    path, documented = own_path(scope), scope["app"].openapi()["paths"]
    # As in OpenAPI, a literal path such as /v1/bids/batch wins over a template such as /v1/bids/{id}.
    matches = (
        operations for pattern, operations in documented.items() if compile_path(pattern)[0].match(path)
    )
    operations = documented.get(path) or next(matches, ["get"])  # what is not documented is a page or a file
    methods = {method.upper() for method in operations}
    return sorted(methods | {"HEAD"} if "GET" in methods else methods)
