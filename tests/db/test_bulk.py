"""Binary COPY, and the writing of a great many events."""

import pytest
from sqlalchemy import (
    ARRAY,
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Integer,
    MetaData,
    Table,
    Text,
    func,
    select,
)

from app.db import bulk, event_log
from app.db.connections import Lock
from app.db.event_log import Event, EventType
from app.db.ids import NO_SUCH_ID, new_id
from app.db.tables.base import Id

KINDS = Integer, Id, BigInteger, Double, Boolean, Text, JSON, ARRAY(Text)
ROWS = [
    (new_id(), -(2**63), -1e-300, True, "tab\there\\N\n📡", {"ref": 'a"\\é'}, ("a,b", "{}", "NULL")),
    (NO_SUCH_ID, 2**63 - 1, 47.1, False, "", {}, ("é",)),
    (None,) * 7,
]


@pytest.mark.parametrize("picks", [[], [0], [2], [0, 1, 2, 0], [1] * 2500 + [2, 0]])
def test_rows_arrive_as_they_were_given(broker, picks):
    columns = [Column(f"c{n}", kind) for n, kind in enumerate(KINDS)]
    table = Table("sample", MetaData(), *columns, Column("alike", Text))
    given = [(n, *ROWS[pick]) for n, pick in enumerate(picks)]
    with broker.engine.connect() as db:
        table.create(db)
        bulk.insert(db, bulk.encode(table, [column.name for column in columns], given), alike="x")
        stored = db.execute(select(table).order_by(columns[0])).all()
    assert stored == [(*row[:-1], row[-1] and list(row[-1]), "x") for row in given]


@pytest.mark.parametrize("overtaken", [False, True])
def test_many_events_are_written_without_the_lock_and_still_come_after_all_others(
    operator, broker, monkeypatch, overtaken
):
    monkeypatch.setattr(event_log, "MOST_UNDER_LOCK", 2)
    monkeypatch.setattr(event_log, "LEAD_MS_PER_EVENT", 0 if overtaken else 100_000)
    cursor, write, writes = operator.items("events")[-1]["id"], event_log._write, []

    def let_another_in(db, rows, *given, **alike):
        write(db, rows, *given, **alike)
        writes.append(len(rows.encoded))
        if len(writes) == 1:
            with broker.transaction() as other:
                assert other.db.scalar(select(func.pg_try_advisory_xact_lock(int(Lock.EVENTS))))
                other.events.append(Event(EventType.MARKET_CHANGED, data={"n": 0}))

    monkeypatch.setattr(event_log, "_write", let_another_in)
    for numbers in ([1, 2, 3], [4]):
        with broker.transaction() as tx:
            tx.events += [Event(EventType.MARKET_CHANGED, data={"n": n}) for n in numbers]
    assert [event["data"]["n"] for event in operator.items("events", cursor=cursor)] == [0, 1, 2, 3, 4]
    assert writes == ([3, 1, 3, 1] if overtaken else [3, 1, 1])
