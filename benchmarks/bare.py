"""The yardstick of the load benchmark: a FastAPI route that inserts one row, and does nothing else."""

import os
from typing import Any

from fastapi import FastAPI
from sqlalchemy import BigInteger, Column, MetaData, Table, Text, insert

from app.db.connections import open_engine

table = Table("bare", MetaData(), Column("id", BigInteger, primary_key=True), Column("value", Text))
engine = open_engine(os.environ["DATABASE_URL"], pool_size=10)
table.create(engine)
app = FastAPI()


@app.post("/v1/bids", status_code=201)
def add(body: dict[str, Any]) -> dict[str, int]:
    with engine.begin() as db:
        return {"id": db.execute(insert(table), {"value": body["value"]}).inserted_primary_key[0]}
