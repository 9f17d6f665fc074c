"""Arrays of records whose fields mypy can check.

A kind of record is declared as a class with annotated fields. The class is never instantiated: NumPy takes
the array's layout from it, and mypy takes the fields' types. A kernel reads `records[i].field`, and a change
to that record is a change to the array. Python code reads whole columns, as `records.view()["field"]`.
"""

from typing import Annotated, Protocol, Self, TypeVar, cast, get_type_hints

import numpy as np
from numpy.typing import NDArray

from app.engine.model.arrays import Ints

Record = TypeVar("Record")
Int32 = Annotated[int, np.int32]  # An `int` field has 64 bits. Kernels widen this one as they compute.

_CACHE_LINE = 64
_LAYOUTS: dict[type, np.dtype[np.void]] = {}


class Records(Protocol[Record]):
    def __len__(self) -> int: ...
    def __getitem__(self, index: int, /) -> Record: ...
    def __setitem__(self, index: int, record: Record, /) -> None: ...
    def view(self) -> NDArray[np.void]: ...
    def take(self, indices: Ints, /) -> Self: ...
    def copy(self) -> Self: ...


def new_records(kind: type[Record], count: int) -> Records[Record]:
    """So many records, all zero. The first begins a cache line, and pages never touched cost no memory."""
    size = count * _layout(kind).itemsize
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    return cast(Records[Record], memory[-memory.ctypes.data % _CACHE_LINE :][:size].view(_layout(kind)))


def new_rows(kind: type[Record], rows: int, width: int) -> Records[Records[Record]]:
    return cast(Records[Records[Record]], np.zeros((rows, width), _layout(kind)))


def _layout(kind: type) -> np.dtype[np.void]:
    if kind not in _LAYOUTS:
        hints = get_type_hints(kind, include_extras=True)
        fields = [(name, np.int32 if hint == Int32 else hint) for name, hint in hints.items()]
        _LAYOUTS[kind] = np.dtype((np.record, np.dtype(fields, align=True)))
    return _LAYOUTS[kind]
