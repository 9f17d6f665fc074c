"""Balanced trees (treaps) of slots in order of start. Slots may overlap.

Each node sums up its subtree, so that a search can pass a stretch of time without visiting its slots.
All trees share one pool of nodes, and a tree is known by its root.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from app.engine.jit import inner

Records = NDArray[Any]
Record = Any

NIL = 0  # the empty tree
FOREVER = 2**50  # later than any time; its negative is earlier than any
PRICELESS = 2**61  # the value of time that is not for sale. Three of these still add up within int64.
NOBODY = -1  # the bid that holds such time

_CACHE_LINE = 64
NODE = np.dtype(
    [
        ("left", "i8"),
        ("right", "i8"),
        ("start", "i8"),
        ("end", "i8"),
        ("left_end", "i8"),  # the left subtree's last end
        ("x", "f8"),
        ("y", "f8"),
        ("z", "f8"),
        # So far, one cache line: all that `search.gather` reads. Of the subtree:
        ("last_end", "i8"),
        ("first_start", "i8"),
        ("widest", "i8"),  # no gap between its slots is longer
        ("idle", "i8"),  # the gaps' total
        ("cheapest", "i8"),
        ("dearest", "i8"),
        ("first_end", "i8"),
        ("worth", "i8"),  # the shares' total, up to PRICELESS
        # Its dear slots are those whose value has as many bits as the dearest.
        ("first_dear_start", "i8"),
        ("last_dear_end", "i8"),
        ("widest_between_dear", "i8"),
        ("last_ranked", "i4"),
        # Of the slot:
        ("bid", "i4"),
        ("value", "i8"),  # of the whole bid
        ("share", "i8"),  # of that value; a bid's shares add up to no more than it
        ("parent", "i8"),
        ("tree", "i4"),
        ("next", "i4"),  # the same bid's next node, or the next free one
    ]
)


def new_pool(capacity: int) -> Records:
    memory = np.zeros(capacity * NODE.itemsize + _CACHE_LINE, np.uint8)
    nodes = memory[-memory.ctypes.data % _CACHE_LINE :][: capacity * NODE.itemsize].view(NODE)
    for field in ("first_start", "first_end"):
        nodes[field][NIL] = FOREVER
    nodes["last_end"][NIL] = -FOREVER
    nodes["cheapest"][NIL] = PRICELESS
    for field in ("bid", "last_ranked"):
        nodes[field][NIL] = NOBODY
    return nodes


@inner
def insert(nodes: Records, root: int, node: int) -> int:
    """Return the new root."""
    new = nodes[node]
    parent, below = NIL, root
    while below != NIL:
        parent = below
        below = nodes[parent].left if new.start < nodes[parent].start else nodes[parent].right
    new.left, new.right, new.parent = NIL, NIL, parent
    if parent != NIL and new.start < nodes[parent].start:
        nodes[parent].left = node
    elif parent != NIL:
        nodes[parent].right = node
    while new.parent != NIL and _priority(new.parent) < _priority(node):
        parent = new.parent
        _raise(nodes, node)
        _sum_up(nodes, parent)
    return _sum_up_to_root(nodes, node)


@inner
def remove(nodes: Records, node: int) -> int:
    """Return the new root."""
    old = nodes[node]
    while old.left != NIL and old.right != NIL:
        _raise(nodes, old.left if _priority(old.left) > _priority(old.right) else old.right)
    child: int = old.left if old.left != NIL else old.right
    _replace_child(nodes, old.parent, node, child)
    return child if old.parent == NIL else _sum_up_to_root(nodes, old.parent)


@inner
def idle_after(nodes: Records, node: int, at: int) -> int:
    """The time from `at` to the subtree's last end that none of its slots covers."""
    idle = 0
    while nodes[node].last_end > at:
        here = nodes[node]
        if at <= here.first_start:
            idle += here.first_start - at + here.idle
            break
        if here.idle == 0:
            break
        if nodes[here.left].last_end > at:
            idle += here.idle - nodes[here.left].idle
            node = here.left
        else:
            idle += max(0, here.start - at)
            at, node = max(at, here.end), here.right
    return idle


@inner
def _priority(node: int) -> int:
    """As good as random. It shapes the trees, and never an answer."""
    mixed = node * 0x3C6EF372FE94F82B
    return (mixed ^ mixed >> 29) * 0x1F83D9ABFB41BD6B


@inner
def _raise(nodes: Records, node: int) -> None:
    """Rotate the node above its parent."""
    here = nodes[node]
    parent = here.parent
    above = nodes[parent]
    _replace_child(nodes, above.parent, parent, node)
    if above.left == node:
        moved, here.right = here.right, parent
        above.left = moved
    else:
        moved, here.left = here.left, parent
        above.right = moved
    nodes[moved].parent, above.parent = parent, node


@inner
def _replace_child(nodes: Records, parent: int, old: int, new: int) -> None:
    nodes[new].parent = parent
    if parent != NIL and nodes[parent].left == old:
        nodes[parent].left = new
    elif parent != NIL:
        nodes[parent].right = new


@inner
def _sum_up_to_root(nodes: Records, node: int) -> int:
    while True:
        _sum_up(nodes, node)
        if nodes[node].parent == NIL:
            return node
        node = nodes[node].parent


@inner
def _sum_up(nodes: Records, node: int) -> None:
    here = nodes[node]
    left, right = nodes[here.left], nodes[here.right]
    covered_to = max(left.last_end, here.end)
    gap_before = max(0, here.start - left.last_end) if here.left != NIL else 0
    gap_after = right.first_start - covered_to if here.right != NIL else 0
    idle_right = idle_after(nodes, here.right, covered_to)
    here.idle = left.idle + gap_before + idle_right
    here.widest = max(max(left.widest, gap_before), min(max(gap_after, right.widest), idle_right))
    here.first_start = min(left.first_start, here.start)
    here.first_end = min(min(left.first_end, here.end), right.first_end)
    here.left_end, here.last_end = left.last_end, max(covered_to, right.last_end)
    here.cheapest = min(min(left.cheapest, here.value), right.cheapest)
    here.dearest = max(max(left.dearest, here.value), right.dearest)
    here.last_ranked = max(max(left.last_ranked, here.bid), right.last_ranked)
    here.worth = min(left.worth + here.share + right.worth, PRICELESS)
    here.first_dear_start, here.last_dear_end, here.widest_between_dear = FOREVER, -FOREVER, 0
    _add_dear(here, left.dearest, left.first_dear_start, left.last_dear_end, left.widest_between_dear)
    _add_dear(here, here.value, here.start, here.end, 0)
    _add_dear(here, right.dearest, right.first_dear_start, right.last_dear_end, right.widest_between_dear)


@inner
def _add_dear(here: Record, value: int, start: int, end: int, widest: int) -> None:
    if value ^ here.dearest < value:  # the same highest bit
        gap = start - here.last_dear_end if here.last_dear_end > -FOREVER else 0
        here.widest_between_dear = max(here.widest_between_dear, max(gap, widest))
        here.first_dear_start, here.last_dear_end = (
            min(here.first_dear_start, start),
            max(here.last_dear_end, end),
        )
