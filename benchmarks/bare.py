"""The yardstick: a FastAPI route that commits one row as durably as Dosepath does, and nothing else."""

import os
import sys
from typing import Any

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel
from sqlalchemy import Column, MetaData, Table, Text, create_engine, event, insert

engine = create_engine(os.environ["DOSEPATH_DATABASE_URL"].replace("postgresql://", "postgresql+psycopg://"))
rows = Table("rows", MetaData(), Column("subject_id", Text, primary_key=True))
INSERT = insert(rows)
app = FastAPI()


@event.listens_for(engine, "connect")
def make_durable(connection: Any, _: object) -> None:
    if engine.dialect.name == "sqlite":
        connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")


class Row(BaseModel):
    subject_id: str


@app.get("/healthz")
def health() -> bool:
    return True


@app.post("/rows", status_code=201)
def add(row: Row) -> Row:
    with engine.begin() as connection:
        connection.execute(INSERT, {"subject_id": row.subject_id})
    return row


if __name__ == "__main__":
    rows.create(engine)
    uvicorn.run(app, port=int(sys.argv[-1]), access_log=False, timeout_keep_alive=600)
