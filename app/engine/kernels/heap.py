"""A binary min-heap, kept in an array with the two columns key and item. Row 0 holds the size.

Invariant: the key in row n is no greater than those in rows 2n and 2n + 1.
"""

import numpy as np

from app.engine.kernels.jit import inner
from app.engine.model.arrays import Ints


def new_heap(capacity: int) -> Ints:
    return np.zeros((capacity + 1, 2), np.int64)


@inner
def size(heap: Ints) -> int:
    return int(heap[0, 0])


@inner
def least(heap: Ints) -> int:
    """The least key. The heap must not be empty."""
    return int(heap[1, 0])


@inner
def clear(heap: Ints) -> None:
    heap[0, 0] = 0


@inner
def push(heap: Ints, key: int, item: int) -> None:
    heap[0, 0] += 1
    row = heap[0, 0]
    while row > 1 and heap[row >> 1, 0] > key:
        heap[row, 0], heap[row, 1] = heap[row >> 1, 0], heap[row >> 1, 1]
        row >>= 1
    heap[row, 0], heap[row, 1] = key, item


@inner
def pop(heap: Ints) -> int:
    """Take out the item with the least key."""
    top: int = heap[1, 1]
    last = heap[0, 0]
    heap[0, 0] -= 1
    row, child = 1, 2
    while child < last:
        child += heap[child + 1, 0] < heap[child, 0]
        if heap[child, 0] >= heap[last, 0]:
            break
        heap[row, 0], heap[row, 1] = heap[child, 0], heap[child, 1]
        row, child = child, 2 * child
    heap[row, 0], heap[row, 1] = heap[last, 0], heap[last, 1]
    return top
