"""From a sheet's columns of values to bids.

Validating the model row by row takes longer than reading the file. So each column is validated at once, by
its field's own type, and the model's rules across fields are tried on one row of each shape. If anything is
wrong, the caller validates every row in full, which names all the faults.
"""

from collections.abc import Iterator
from functools import cache
from itertools import repeat
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, FailFast, TypeAdapter, ValidationError

from app.formats.inputs import BidInput, LocationInput
from app.formats.times import MAX_TIME, format_time

Model = TypeVar("Model", bound=BaseModel)

Column = list[Any]  # None stands for an empty cell
Nested = dict[str, Column]  # the columns of a field that is a model itself
Columns = dict[str, Column | Nested]  # by field, with times in seconds since 1970

_TIMES = ("start", "end")
_REQUIRED = {name for name, field in BidInput.model_fields.items() if field.is_required()}


def as_written(columns: Columns) -> Iterator[dict[str, Any]]:
    """Each row as the body of a request. A field that is missing is left for the model to ask for."""
    flat: dict[str, Column] = {
        name: _rows(column) if isinstance(column, dict) else column for name, column in columns.items()
    }
    for name in _TIMES:
        flat[name] = [None if time is None else format_time(time) for time in flat[name]]
    return (row or {} for row in _rows(flat))


def sound_bids(columns: Columns) -> list[BidInput] | None:
    """What validating each row would give, or None if some row would fail."""
    try:
        valid = {name: _validated(name, column) for name, column in columns.items() if _has_values(column)}
        if any(name not in valid or None in valid[name] for name in _REQUIRED):
            return None
        if min(valid["start"]) < 0 or max(valid["end"]) > MAX_TIME:
            return None
        for given in as_written(_only(columns, _one_of_each_shape(valid))):
            BidInput.model_validate(given)
    except ValidationError:
        return None
    return _instances(BidInput, valid)


def _one_of_each_shape(valid: dict[str, Column]) -> list[int]:
    """Rows of one shape are alike in all that `BidInput`'s own validators look at."""
    fields = ("kind", "start", "end", "duration_s", "location", "transmitter")
    rows = zip(*(valid.get(name, repeat(None)) for name in fields), strict=False)
    shapes = {
        (
            kind,
            start < end,
            duration and (duration < end - start, duration > end - start),
            not place,
            not radio,
        ): index
        for index, (kind, start, end, duration, place, radio) in enumerate(rows)
    }
    return list(shapes.values())


def _validated(name: str, column: Column | Nested) -> Column:
    if not isinstance(column, dict):
        return column if name in _TIMES else _adapter(BidInput, name).validate_python(column)
    # Most sheets give every bid a location, and its model has no rule across fields.
    if name == "location" and not any(None in part for part in column.values()):
        parts = {key: _adapter(LocationInput, key).validate_python(part) for key, part in column.items()}
        return _instances(LocationInput, parts)
    return _validated(name, _rows(column))


@cache
def _adapter(model: type[BaseModel], name: str) -> TypeAdapter[Column]:
    """Validates a column of one of the model's fields."""
    item: Any = model.model_fields[name].rebuild_annotation()
    return TypeAdapter(Annotated[list[item | None], FailFast()], config=model.model_config)


def _instances(model: type[Model], valid: dict[str, Column]) -> list[Model]:
    """As `model_construct` makes them, but a column at a time, which is several times as fast."""
    defaults = {name: field.default for name, field in model.model_fields.items()}
    count = len(next(iter(valid.values())))
    values = list(map(dict.copy, repeat(defaults, count)))
    given = list(map(set.copy, repeat(set(valid), count)))
    for name, column in valid.items():
        for row, names, value in zip(values, given, column, strict=True):
            if value is None:
                names.remove(name)
            else:
                row[name] = value
    instances: list[Model] = list(map(object.__new__, repeat(model, count)))
    for slot, contents in (
        ("__dict__", values),
        ("__pydantic_fields_set__", given),
        ("__pydantic_extra__", repeat(None)),
        ("__pydantic_private__", repeat(None)),
    ):
        list(map(object.__setattr__, instances, repeat(slot), contents))
    return instances


def _rows(columns: dict[str, Column]) -> list[dict[str, Any] | None]:
    """Each row's values by name, or None for a row that has none."""
    rows: list[dict[str, Any]] = [{} for _ in next(iter(columns.values()))]
    for name, column in columns.items():
        for row, value in zip(rows, column, strict=True):
            if value is not None:
                row[name] = value
    return [row or None for row in rows]


def _has_values(column: Column | Nested) -> bool:
    if isinstance(column, dict):
        return any(map(_has_values, column.values()))
    return bool(column) and (column[0] is not None or column.count(None) < len(column))


def _only(columns: Columns | Nested, indexes: list[int]) -> dict[str, Any]:
    return {
        name: _only(column, indexes) if isinstance(column, dict) else [column[index] for index in indexes]
        for name, column in columns.items()
    }
