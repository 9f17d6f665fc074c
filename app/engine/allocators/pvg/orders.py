"""The orders in which a package's members are placed, first-fit, until one order fits them all.

Members that are rivals can take each other's only place. Finding an arrangement is NP-hard in general, so the
search is bounded. A package of up to four members tries every order. A larger one moves the member that got
stuck to the front and starts again, which is known as squeaky wheel optimisation.

The plain and the compiled allocator both run these very functions.
"""

from app.engine.model.arrays import Ints

_ORDERS = (1, 1, 2, 6, 24)  # The factorials. A larger package gets at most as many attempts as the last.
_PLACEMENTS = 1000  # Beyond its first two attempts, it gets only as many as place this many members in all.


def attempts_for(members: int) -> int:
    return min(_ORDERS[min(members, len(_ORDERS) - 1)], max(2, _PLACEMENTS // members))


def reorder(order: list[int] | Ints, attempts: int, stuck: int) -> None:
    """Change `order`, which holds each number below its length once, into the next one to try.

    So many attempts have failed, and the last one got stuck at this position.
    """
    if len(order) >= len(_ORDERS):
        for n in range(stuck, 0, -1):
            order[n], order[n - 1] = order[n - 1], order[n]
        return
    # The digits of `attempts` in the factorial number system name one permutation, and 0 names the identity.
    for n in range(len(order)):
        other, attempts = n - attempts % (n + 1), attempts // (n + 1)
        order[n] = order[other]
        order[other] = n
