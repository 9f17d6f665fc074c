"""The application, assembled."""

import threading
from collections import Counter
from functools import cache
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from starlette.types import Lifespan

from app.api.console import add_console
from app.api.gate import Gate
from app.api.keys import KeyRing
from app.api.limits import LargeBodies
from app.api.metrics import Metrics
from app.api.openapi import build_document
from app.api.prefix import PathPrefix
from app.api.problems import answer_errors_as_problems
from app.api.routes import (
    accounts,
    bands,
    bids,
    billing,
    channels,
    conflicts,
    devices,
    events,
    figures,
    files,
    health,
    keys,
    leases,
    markets,
    metrics,
    purchases,
    rounds,
    statement,
    webhooks,
)
from app.api.routing import Route
from app.api.turns import Turns
from app.api.urgent import UrgentLane
from app.services.context import Broker

# The order of the docs page: what a newcomer needs, in the order needed. Files come before leases,
# or /leases/export would be taken for a lease's id.
_ROUTERS = [
    module.router
    for module in (
        channels,
        bands,
        bids,
        purchases,
        rounds,
        files,
        leases,
        devices,
        events,
        webhooks,
        statement,
        billing,
        figures,
        markets,
        conflicts,
        accounts,
        keys,
        health,
        metrics,
    )
]
ROUTES = [route for router in _ROUTERS for route in router.routes if isinstance(route, Route)]


def create_app(broker: Broker | None = None, lifespan: Lifespan[FastAPI] | None = None) -> FastAPI:
    """Give either the broker, or a lifespan that puts one in `app.state.broker`."""
    app = FastAPIOffline(
        title="Spectrum Broker",
        version=version("spectrum-broker"),
        redoc_url=None,  # its page fetches a logo from the internet
        swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        redirect_slashes=False,
        lifespan=lifespan,
    )
    app.state.broker = broker
    app.state.stopping = threading.Event()  # ends the requests that would otherwise hold up a shutdown
    app.state.open_streams = Counter()  # by account
    app.state.large_bodies = LargeBodies()
    app.state.ordinary_work = Turns()  # by account
    app.state.parsing = Turns()  # by account
    app.state.urgent = UrgentLane()
    app.state.keys = KeyRing(app.state.urgent)
    app.state.metrics = Metrics()
    for router in _ROUTERS:
        app.include_router(router)
    add_console(app)
    answer_errors_as_problems(app)
    app.add_middleware(Gate)
    app.add_middleware(PathPrefix)
    app.openapi = cache(lambda: build_document(app, ROUTES))  # type: ignore[method-assign]
    return app
