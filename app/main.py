"""`uvicorn app.main:app`: the whole broker, as `spectrum-broker serve` runs it, set up by the environment."""

import sys
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager

from fastapi import FastAPI

from app.api.application import create_app
from app.api.hosting import prepare_process, stop_with_server
from app.api.sas.listener import sas_listener, serving_sas
from app.config import load_settings
from app.errors import BrokerError
from app.logs import adopt_uvicorn_logs, configure_logging, hide_startup_traceback
from app.runtime.startup import running


@asynccontextmanager
async def lifespan(app: FastAPI) -> AsyncIterator[None]:
    with ExitStack() as stack:
        try:
            settings = load_settings()
            configure_logging(settings.log_level)
            adopt_uvicorn_logs()
            sas = stack.enter_context(sas_listener(settings))
            app.state.broker, operator_key = stack.enter_context(running(settings))
        except BrokerError as error:
            print(f"Error: {error.detail}", file=sys.stderr, flush=True)
            hide_startup_traceback()
            raise
        prepare_process()
        stop_with_server(app.state.stopping)
        if operator_key:
            print(f"Operator key: {operator_key}", flush=True)
        if sas:
            print(sas.announcement, flush=True)
        async with serving_sas(sas, app.state):
            yield


app = create_app(lifespan=lifespan)
