"""Column types that convert between PostgreSQL's values and the broker's."""

from decimal import Decimal
from typing import Any

from sqlalchemy import Dialect, Numeric, TypeDecorator
from sqlalchemy.dialects.postgresql import INT8MULTIRANGE, Range

from app.engine.model.intervals import Timetable


class TimetableColumn(TypeDecorator[Timetable]):
    """A multirange, which PostgreSQL itself keeps sorted and merged."""

    impl = INT8MULTIRANGE
    cache_ok = True

    def process_bind_param(self, value: Timetable | None, dialect: Dialect) -> list[Range[int]]:
        return [Range(start, end) for start, end in value or ()]

    def process_result_value(self, value: Any, dialect: Dialect) -> Timetable:
        return tuple((piece.lower, piece.upper) for piece in value)


class Total(TypeDecorator[int]):
    """A sum of money, which can pass 64 bits."""

    impl = Numeric(38, 0)
    cache_ok = True

    def process_bind_param(self, value: int | None, dialect: Dialect) -> Decimal | None:
        return None if value is None else Decimal(value)

    def process_result_value(self, value: Any, dialect: Dialect) -> int | None:
        return None if value is None else int(value)
