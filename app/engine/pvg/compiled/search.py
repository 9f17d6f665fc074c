"""Questions to one tree of slots. `stack` is scratch space."""

from math import inf

from app.engine.columns import Ints
from app.engine.jit import inner
from app.engine.pvg.compiled.heap import push
from app.engine.pvg.compiled.tree import FOREVER, NIL, NOBODY, Record, Records, idle_after

NEVER = FOREVER  # the time at which something fits that does not fit


@inner
def first_gap(nodes: Records, stack: Ints, node: int, at: int, until: int, length: int, floor: int) -> int:
    """The earliest start of a block in [at, until) that meets no slot of a bid worth `floor` or more."""
    depth = 0
    while at + length <= until:
        here = nodes[node]
        dear_slots_count = here.cheapest < floor <= here.dearest >> 1
        if dear_slots_count and here.widest_between_dear < length and here.first_dear_start < at + length:
            at = max(at, here.last_dear_end)
        if here.last_end > at and here.dearest >= floor:
            if here.first_start >= at + length:
                break
            if here.widest >= length or here.cheapest < floor:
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
def idle_between(nodes: Records, root: int, start: int, end: int) -> int:
    last_end: int = nodes[root].last_end
    beyond = max(end, last_end) - max(start, last_end)
    return idle_after(nodes, root, start) - idle_after(nodes, root, end) + beyond


@inner
def earliest(nodes: Records, stack: Ints, root: int, want: Record) -> int:
    """No service of `want`, which has the fields of a bid, begins sooner. NEVER just if there is none."""
    if want.sliced:
        start: int = want.start
        return start if idle_between(nodes, root, start, want.end) >= want.duration else NEVER
    return first_gap(nodes, stack, root, want.start, want.end, want.duration, 0)


@inner
def next_start(nodes: Records, node: int, at: int) -> int:
    found = FOREVER
    while node != NIL:
        if nodes[node].start > at:
            found, node = nodes[node].start, nodes[node].left
        else:
            node = nodes[node].right
    return found


@inner
def gather(
    nodes: Records, queue: Ints, roots: int, start: int, end: int, user: Record, reach: float, found: Ints
) -> int:
    """Push on `found`, by start, the slots that meet [start, end) within a squared chord of the user.

    The queue begins with that many roots. Return how many nodes were visited.
    """
    # Breadth first and without branches, so that the processor can fetch many nodes at once.
    head, tail, hits = 0, roots, 0
    while head < tail:
        node = queue[head]
        here = nodes[node]
        head += 1
        early = here.start < end
        queue[tail] = here.left
        tail += here.left_end > start
        queue[tail] = here.right
        tail += (here.right != NIL) & early
        dx, dy, dz = user.x - here.x, user.y - here.y, user.z - here.z
        queue[hits] = node
        hits += early & (here.end > start) & (dx * dx + dy * dy + dz * dz < reach)
    for node in queue[:hits]:
        push(found, nodes[node].start, node)
    return tail


@inner
def gather_all(nodes: Records, queue: Ints, root: int, start: int, end: int, found: Ints) -> int:
    """`gather` from one tree, at any distance."""
    queue[0] = root
    return gather(nodes, queue, int(root != NIL), start, end, nodes[root], inf, found)


@inner
def last_ranked_slot(nodes: Records, stack: Ints, root: int, start: int, end: int) -> int:
    """A slot in [start, end) of the last-ranked bid that has one there, or NIL."""
    found, rank = NIL, NOBODY
    stack[0], depth = root, 1
    while depth > 0:
        depth -= 1
        node = stack[depth]
        here = nodes[node]
        if here.last_ranked > rank and here.first_start < end and here.last_end > start:
            if here.bid > rank and here.start < end and here.end > start:
                found, rank = node, here.bid
            left_first = int(nodes[here.left].last_ranked > nodes[here.right].last_ranked)
            stack[depth + left_first], stack[depth + 1 - left_first] = here.left, here.right
            depth += 2
    return found


@inner
def too_dear_until(nodes: Records, stack: Ints, node: int, start: int, end: int, budget: int) -> int:
    """How far the block [start, end) must slide, at least, before the slots it meets cost less than `budget`.

    Add up shares from the block's end backwards. Once they reach the budget, one of them must be left behind.
    """
    depth, worth, first_end = 0, 0, FOREVER
    while worth < budget:
        here = nodes[node]
        if here.last_end > start and here.first_start < end:
            if here.first_end <= start or here.last_end > end or worth + here.worth >= budget:
                stack[depth], node = node, here.right
                depth += 1
                continue
            worth, first_end = worth + here.worth, min(first_end, here.first_end)
        if depth == 0:
            return start
        depth -= 1
        here = nodes[stack[depth]]
        if here.start < end and here.end > start:
            worth, first_end = worth + here.share, min(first_end, here.end)
        node = here.left
    return first_end
