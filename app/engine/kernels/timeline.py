"""A timeline: an augmented interval tree of slots, in order of start. Slots may overlap.

The tree is a treap, that is, a binary search tree which random priorities keep balanced. Each node also
sums up its subtree, so that a search can pass a stretch of time without visiting its slots. All timelines
share one pool of nodes, and each is known by its root. `timeline_search` has the questions that it answers.

Invariant: after `insert` or `remove`, every node's summary is what `_sum_up` makes from its children's.
"""

from app.engine.kernels.jit import inner
from app.engine.kernels.records import Records, new_records
from app.engine.model.arrays import NEVER

NIL = 0  # The empty tree. Its node has a summary that changes no sum, minimum or maximum.
PRICELESS = 2**61  # The value of time that is not for sale. Three of these still add up within int64.
NOBODY = -1  # The rank of whoever holds such time.


class Node:
    # A walk through many nodes reads only the first eight fields, which are one cache line.
    left: int
    right: int
    start: int
    end: int
    left_end: int  # The last end in the left subtree.
    user: int  # Who holds the slot.
    rank: int  # The holder's place in the ranking, or NOBODY.
    value: int  # What it costs to remove the holder, with all its slots.
    # The summary of the subtree:
    last_end: int
    first_start: int
    widest_gap: int  # No gap between its slots is longer than this.
    idle: int  # The total of those gaps.
    min_value: int
    max_value: int
    first_end: int
    shares: int  # The total of its slots' shares, up to PRICELESS.
    # The subtree's costly slots are those whose value has as many binary digits as `max_value`.
    first_costly_start: int
    last_costly_end: int
    widest_costly_gap: int
    last_rank: int
    # More about the slot itself:
    share: int  # This slot's part of `value`. A holder's shares add up to no more than its value.
    parent: int
    timeline: int  # Which of all the channels' timelines the node is in.
    next: int  # The same holder's next node, or the next free one.


Nodes = Records[Node]


class Pool:
    used: int  # How many nodes were ever taken.
    free: int  # The first node that was given back.
    full: int  # Whether the nodes ever ran out.


def new_pool(capacity: int) -> Nodes:
    nodes = new_records(Node, capacity)
    empty = nodes.view()[NIL]
    empty["first_start"], empty["first_end"], empty["last_end"] = NEVER, NEVER, -NEVER
    empty["min_value"], empty["rank"], empty["last_rank"] = PRICELESS, NOBODY, NOBODY
    return nodes


@inner
def take_node(nodes: Nodes, pool: Pool) -> int:
    """A free node, or NIL if the pool is used up."""
    node = pool.free
    if node != NIL:
        pool.free = nodes[node].next
    elif pool.used + 1 < len(nodes):
        node = pool.used = pool.used + 1
    else:
        pool.full = True
    return node


@inner
def give_back(nodes: Nodes, pool: Pool, node: int) -> None:
    nodes[node].rank, nodes[node].next, pool.free = NOBODY, pool.free, node


@inner
def insert(nodes: Nodes, root: int, node: int) -> int:
    """Add the node, and return the new root."""
    new = nodes[node]
    parent, below = NIL, root
    while below != NIL:
        parent = below
        below = nodes[parent].left if new.start < nodes[parent].start else nodes[parent].right
    return _add_leaf(nodes, parent, new.start < nodes[parent].start, node)


@inner
def insert_after(nodes: Nodes, before: int, node: int) -> int:
    """Add the node next after another, even among equal starts, and return the new root.

    After NIL it is a new tree.
    """
    parent, below = before, nodes[before].right
    while below != NIL:
        parent, below = below, nodes[below].left
    return _add_leaf(nodes, parent, parent != before, node)


@inner
def _add_leaf(nodes: Nodes, parent: int, is_left: bool, node: int) -> int:
    """Hang the node below the parent, rotate it up to where its priority belongs, and return the new root."""
    new = nodes[node]
    new.left, new.right, new.parent = NIL, NIL, parent
    if parent != NIL and is_left:
        nodes[parent].left = node
    elif parent != NIL:
        nodes[parent].right = node
    while new.parent != NIL and _priority(new.parent) < _priority(node):
        parent = new.parent
        _rotate_up(nodes, node)
        _sum_up(nodes, parent)
    return sum_up_to_root(nodes, node)


@inner
def remove(nodes: Nodes, node: int) -> int:
    """Rotate the node down until it has one child at most, cut it out, and return the new root."""
    old = nodes[node]
    while old.left != NIL and old.right != NIL:
        _rotate_up(nodes, old.left if _priority(old.left) > _priority(old.right) else old.right)
    child = old.left if old.left != NIL else old.right
    _replace_child(nodes, old.parent, node, child)
    return child if old.parent == NIL else sum_up_to_root(nodes, old.parent)


@inner
def idle_after(nodes: Nodes, node: int, at: int) -> int:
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
    """A hash of the node's number, which is as good as random. It shapes the trees, and never an answer."""
    mixed = node * 0x3C6EF372FE94F82B
    return (mixed ^ mixed >> 29) * 0x1F83D9ABFB41BD6B


@inner
def _rotate_up(nodes: Nodes, node: int) -> None:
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
def _replace_child(nodes: Nodes, parent: int, old: int, new: int) -> None:
    nodes[new].parent = parent
    if parent != NIL and nodes[parent].left == old:
        nodes[parent].left = new
    elif parent != NIL:
        nodes[parent].right = new


@inner
def sum_up_to_root(nodes: Nodes, node: int) -> int:
    """Return the root. This must follow any change to a node that is in a tree."""
    while True:
        _sum_up(nodes, node)
        if nodes[node].parent == NIL:
            return node
        node = nodes[node].parent


@inner
def _sum_up(nodes: Nodes, node: int) -> None:
    here = nodes[node]
    left, right = nodes[here.left], nodes[here.right]
    covered_to = max(left.last_end, here.end)
    gap_before = max(0, here.start - left.last_end) if here.left != NIL else 0
    gap_after = right.first_start - covered_to if here.right != NIL else 0
    idle_right = idle_after(nodes, here.right, covered_to)
    here.idle = left.idle + gap_before + idle_right
    # Earlier slots may reach into the right subtree and cover its gaps, so its own figure can be too high.
    widest_right = min(max(gap_after, right.widest_gap), idle_right)
    here.widest_gap = max(max(left.widest_gap, gap_before), widest_right)
    here.first_start = min(left.first_start, here.start)
    here.first_end = min(min(left.first_end, here.end), right.first_end)
    here.left_end, here.last_end = left.last_end, max(covered_to, right.last_end)
    here.min_value = min(min(left.min_value, here.value), right.min_value)
    here.max_value = max(max(left.max_value, here.value), right.max_value)
    here.last_rank = max(max(left.last_rank, here.rank), right.last_rank)
    here.shares = min(left.shares + here.share + right.shares, PRICELESS)
    here.first_costly_start, here.last_costly_end, here.widest_costly_gap = NEVER, -NEVER, 0
    _extend(here, left.max_value, left.first_costly_start, left.last_costly_end, left.widest_costly_gap)
    _extend(here, here.value, here.start, here.end, 0)
    _extend(here, right.max_value, right.first_costly_start, right.last_costly_end, right.widest_costly_gap)


@inner
def _extend(here: Node, value: int, start: int, end: int, widest: int) -> None:
    """Add the next stretch of slots to the summary of costly slots, if its value makes it costly."""
    if value ^ here.max_value < value:  # Both have the same highest bit.
        gap = start - here.last_costly_end if here.last_costly_end > -NEVER else 0
        here.widest_costly_gap = max(here.widest_costly_gap, max(gap, widest))
        here.first_costly_start = min(here.first_costly_start, start)
        here.last_costly_end = max(here.last_costly_end, end)
