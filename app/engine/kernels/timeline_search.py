"""Questions to one timeline. None of them changes it. A `stack` or `queue` is scratch space for the walk."""

from app.engine.kernels.heap import pop, push
from app.engine.kernels.jit import inner
from app.engine.kernels.timeline import NIL, NOBODY, Nodes, idle_after
from app.engine.model.arrays import NEVER, Ints

_FEW = 24


@inner
def first_gap(nodes: Nodes, stack: Ints, node: int, at: int, until: int, length: int, floor: int) -> int:
    """The earliest start of a gap of this length in [at, until), or NEVER.

    Only slots whose value is `floor` or more are obstacles, so with a floor of 0 all of them are. The walk is
    in order of time, and skips each subtree whose summary shows that it has no such gap. Invariant: no gap
    that is long enough starts before `at`.
    """
    depth = 0
    while at + length <= until:
        here = nodes[node]
        # Where only some slots are obstacles, the costly ones may still be close enough to rule out a gap.
        costly_block = here.min_value < floor <= here.max_value >> 1
        if costly_block and here.widest_costly_gap < length and here.first_costly_start < at + length:
            at = max(at, here.last_costly_end)
        if here.last_end > at and here.max_value >= floor:
            if here.first_start >= at + length:
                break
            if here.widest_gap >= length or here.min_value < floor:
                stack[depth], node = node, here.left
                depth += 1
                continue
            at = here.last_end
        if depth == 0 or nodes[stack[depth - 1]].start >= at + length:
            break
        depth -= 1
        here = nodes[stack[depth]]
        if here.value >= floor:
            at = max(at, here.end)
        node = here.right
    return at if at + length <= until else NEVER


@inner
def idle_between(nodes: Nodes, root: int, start: int, end: int) -> int:
    """How much of [start, end) no slot covers."""
    beyond = max(end, nodes[root].last_end) - max(start, nodes[root].last_end)
    return idle_after(nodes, root, start) - idle_after(nodes, root, end) + beyond


@inner
def next_start(nodes: Nodes, node: int, at: int) -> int:
    """The first start of a slot after `at`, or NEVER."""
    found = NEVER
    while node != NIL:
        if nodes[node].start > at:
            found, node = nodes[node].start, nodes[node].left
        else:
            node = nodes[node].right
    return found


@inner
def overlapping(nodes: Nodes, queue: Ints, roots: int, start: int, end: int) -> tuple[int, int]:
    """Find the slots that meet [start, end) in several timelines, whose roots are the first in the queue.

    Return how many were found and how many nodes were visited. Those found are then the first in the queue.
    """
    # The walk is breadth first and has no branches, so that the processor can fetch many nodes at once.
    head, tail, found = 0, roots, 0
    while head < tail:
        node = queue[head]
        here = nodes[node]
        head += 1
        early = here.start < end
        queue[tail] = here.left
        tail += here.left_end > start
        queue[tail] = here.right
        tail += (here.right != NIL) & early
        queue[found] = node
        found += early & (here.end > start)
    return found, tail


@inner
def sort_by_start(nodes: Nodes, found: Ints, result: Ints, heap: Ints) -> None:
    """Copy the nodes to `result` in order of start: a few by insertion, and many through the empty heap."""
    if len(found) > _FEW:
        for node in found:
            push(heap, nodes[node].start, node)
        for row in range(len(found)):
            result[row] = pop(heap)
        return
    for count, node in enumerate(found):
        row = count
        while row > 0 and nodes[result[row - 1]].start > nodes[node].start:
            result[row] = result[row - 1]
            row -= 1
        result[row] = node


@inner
def last_ranked_slot(nodes: Nodes, stack: Ints, root: int, start: int, end: int) -> int:
    """A slot in [start, end) of the last-ranked holder that has one there, or NIL."""
    found, rank = NIL, NOBODY
    stack[0], depth = root, 1
    while depth > 0:
        depth -= 1
        node = stack[depth]
        here = nodes[node]
        if here.last_rank > rank and here.first_start < end and here.last_end > start:
            if here.rank > rank and here.start < end and here.end > start:
                found, rank = node, here.rank
            left_first = int(nodes[here.left].last_rank > nodes[here.right].last_rank)
            stack[depth + left_first], stack[depth + 1 - left_first] = here.left, here.right
            depth += 2
    return found


@inner
def too_costly_until(nodes: Nodes, stack: Ints, node: int, start: int, end: int, budget: int) -> int:
    """How far the span [start, end) must slide, at least, before the slots it meets cost less than `budget`.

    Add up the slots' shares from the span's end backwards. Once they reach the budget, the span must leave
    one of those slots behind, so it cannot start before the first of their ends.
    """
    depth, cost, first_end = 0, 0, NEVER
    while cost < budget:
        here = nodes[node]
        if here.last_end > start and here.first_start < end:
            if here.first_end <= start or here.last_end > end or cost + here.shares >= budget:
                stack[depth], node = node, here.right
                depth += 1
                continue
            cost, first_end = cost + here.shares, min(first_end, here.first_end)
        if depth == 0:
            return start
        depth -= 1
        here = nodes[stack[depth]]
        if here.start < end and here.end > start:
            cost, first_end = cost + here.share, min(first_end, here.end)
        node = here.left
    return first_end
