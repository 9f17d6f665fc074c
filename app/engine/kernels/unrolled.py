"""An unrolled timeline: slots in order of start, which lie side by side in *chunks* as in a B-tree's leaves.

It has no summary of gaps, but reading many of its slots costs far less than walking a tree of them, and so
does adding one. The chunks are the nodes of an ordinary timeline, and the unrolled one is known by that root.

Invariant: no chunk is empty, and the chunks in their tree's order give the entries in order of start. A
chunk's node spans its entries, and its value is how many of them have a user.
"""

from typing import NamedTuple

import numpy as np

from app.engine.kernels.jit import inner
from app.engine.kernels.records import Int32, Records, new_records, new_rows
from app.engine.kernels.timeline import (
    NIL,
    NOBODY,
    Nodes,
    Pool,
    give_back,
    insert_after,
    new_pool,
    remove,
    sum_up_to_root,
    take_node,
)
from app.engine.model.arrays import Ints


class Entry:
    start: int
    end: int
    key: Int32  # What the slot stands for. No two entries of a timeline have the same.
    user: Int32  # It may be NOBODY. A reader can pass over chunks in which all are.


class Chunks(NamedTuple):
    """What all unrolled timelines share."""

    nodes: Nodes
    entries: Records[Records[Entry]]  # A row for each node.
    size: Ints  # By node, how many of its entries are in use.
    pool: Records[Pool]  # One record. If it runs out, entries are lost.
    found: Ints  # `chunks_meeting` writes its list here.
    stack: Ints  # Scratch space.


def new_chunks(capacity: int, width: int) -> Chunks:
    size, found, stack = np.zeros((3, capacity), np.int64)
    entries = new_rows(Entry, capacity, width)
    return Chunks(new_pool(capacity), entries, size, new_records(Pool, 1), found, stack)


@inner
def chunks_meeting(chunks: Chunks, node: int, start: int, end: int, users: int) -> int:
    """List in order the chunks that meet [start, end) and have at least so many users. Return how many."""
    nodes, depth, count = chunks.nodes, 0, 0
    while True:
        while nodes[node].last_end > start and nodes[node].max_value >= users:
            chunks.stack[depth], node = node, nodes[node].left
            depth += 1
        if depth == 0 or nodes[chunks.stack[depth - 1]].start >= end:
            return count
        depth -= 1
        node = chunks.found[count] = chunks.stack[depth]
        count += (nodes[node].end > start) & (nodes[node].value >= users)
        node = nodes[node].right


@inner
def add_entry(chunks: Chunks, root: int, start: int, end: int, key: int, user: int) -> int:
    """Return the new root. A chunk that this fills is split in two."""
    nodes, chunk, below = chunks.nodes, NIL, root
    while below != NIL:  # Find the last chunk that starts no later, or else the first.
        is_later = nodes[below].start > start
        chunk = below if not is_later or chunk == NIL or nodes[chunk].start > start else chunk
        below = nodes[below].left if is_later else nodes[below].right
    spare, is_full = NIL, chunks.size[chunk] + 1 == len(chunks.entries[chunk])
    if root == NIL or is_full:
        spare = take_node(nodes, chunks.pool[0])
        if spare == NIL:
            return root
        chunks.size[spare], chunk = 0, spare if root == NIL else chunk
    entries, row = chunks.entries[chunk], chunks.size[chunk]
    chunks.size[chunk] += 1
    while row > 0 and entries[row - 1].start > start:
        entries[row] = entries[row - 1]
        row -= 1
    new, span = entries[row], nodes[chunk]
    new.start, new.end, new.key, new.user = start, end, key, user
    if spare != NIL:
        return _attach(chunks, NIL if root == NIL else chunk, spare)
    span.value += user != NOBODY
    if start >= span.start and end <= span.end and (user == NOBODY or span.value > 1):
        return root  # The sums above still say which stretches have slots, and which have users.
    span.start, span.end = min(span.start, start), max(span.end, end)
    return sum_up_to_root(nodes, chunk)


@inner
def remove_entry(chunks: Chunks, root: int, start: int, key: int) -> int:
    """Return the new root."""
    for chunk in chunks.found[: chunks_meeting(chunks, root, start, start + 1, 0)]:
        entries, kept = chunks.entries[chunk], 0
        for row in range(chunks.size[chunk]):
            entries[kept] = entries[row]
            kept += entries[row].key != key
        if kept == 0:
            root = remove(chunks.nodes, chunk)
            give_back(chunks.nodes, chunks.pool[0], chunk)
            break
        if kept < chunks.size[chunk]:
            chunks.size[chunk] = kept
            _describe(chunks, chunk)
            return sum_up_to_root(chunks.nodes, chunk)
    return root


@inner
def _attach(chunks: Chunks, full: int, new: int) -> int:
    """Put a new chunk after a full one, with half of its entries. After NIL it is the timeline's first."""
    if full != NIL:
        half = chunks.size[full] // 2
        chunks.size[new], chunks.size[full] = chunks.size[full] - half, half
        for row in range(chunks.size[new]):
            chunks.entries[new][row] = chunks.entries[full][half + row]
        _describe(chunks, full)
    _describe(chunks, new)
    return insert_after(chunks.nodes, full, new)


@inner
def _describe(chunks: Chunks, chunk: int) -> None:
    span, entries = chunks.nodes[chunk], chunks.entries[chunk]
    span.start, span.end, span.value = entries[0].start, entries[0].end, 0
    for row in range(chunks.size[chunk]):
        span.end = max(span.end, entries[row].end)
        span.value += entries[row].user != NOBODY
