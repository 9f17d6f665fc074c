"""`uvicorn app.main:app`: the whole broker, as `spectrum-broker serve` runs it, set up by the environment."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI

from app.api.application import create_app
from app.config import load_settings
from app.logs import configure_logging
from app.runtime.startup import running


@asynccontextmanager
async def lifespan(app: FastAPI) -> AsyncIterator[None]:
    settings = load_settings()
    configure_logging(settings.log_level)
    with running(settings) as (app.state.broker, operator_key):
        if operator_key:
            print(f"Operator key: {operator_key}", flush=True)
        yield


app = create_app(lifespan=lifespan)
