"""The bids that lost only to a reserve.

Such a *near miss* could have had time that the round left unsold, but was under the reserve wherever that was
so. The reason `below_reserve` does not say this: it is also given where the time was never on offer or went
to somebody else, and it is not given to a bid that was outbid on one channel while a costlier one stood idle.

A near miss is put down to one channel, so that no two channels' counts share a bid:

- The block is the cheapest that had room.
- The holder is the one that asks most of that block's reserve. The bid must cover what the others ask.
- The channel is that holder's costliest in the block.

A package is a near miss if each member had room by itself, and one holder alone stood in their way. It counts
once, and so does a set of alternatives of which none won.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from app.engine.feasibility.eligibility import Blocks, block_reserve, reserve_price
from app.engine.feasibility.occupancy import Occupancy
from app.engine.feasibility.size import is_small
from app.engine.model.problem import EMPTY, HOUR_S, MAX_VALUE, Bid, Block, Problem
from app.engine.model.result import Reason, Result, after_awards
from app.engine.pricing.critical import cheapest_first

# With any other reason a bid would have lost at every price, or has no need to win.
_CURABLE = {Reason.BELOW_RESERVE, Reason.ALREADY_LEASED, Reason.OUTBID, Reason.PACKAGE_INCOMPLETE}


def near_misses(problem: Problem, result: Result, holders: Sequence[str]) -> dict[int, int]:
    """The channel for each near miss, by the position of one of its bids. `holders` follows the channels."""
    if not (packages := _candidates(problem, result)):
        return {}
    members = [j for package in packages for j in package]
    left, positions = cheapest_first(after_awards(problem, result.awards).with_bids(members))
    # A round that was small enough for plain code must not wait for the compiler here.
    blocks = dict(zip(members, _cheapest_room(left, plain=is_small(problem)), strict=True))
    holders = [holders[position] for position in positions]
    found, counted = {}, set()
    for package in packages:
        group = problem.bids[package[0]].one_of
        channel = _obstacle(left, holders, [(problem.bids[j], blocks[j]) for j in package])
        if channel is not None and (group is None or group not in counted):
            found[package[0]] = positions[channel]
            counted.add(group)
    return found


def warm_up() -> None:
    _cheapest_room(EMPTY, plain=False)


def _candidates(problem: Problem, result: Result) -> list[list[int]]:
    """The losing packages of which some member may be under a reserve. A bid alone is a package of one."""
    bids, highest = problem.bids, max((channel.reserve_per_hour for channel in problem.channels), default=0)
    if not highest:
        return []
    packages: defaultdict[str | int, list[int]] = defaultdict(list)
    suspected, hopeless = set(), set()
    for j, reason in result.losers.items():
        bid = bids[j]
        label = j if bid.all_of is None else bid.all_of
        packages[label].append(j)
        if reason not in _CURABLE:
            hopeless.add(label)
        elif bid.needs.contiguous_hz or bid.value * HOUR_S < highest * bid.duration:
            suspected.add(label)
    return [members for label, members in packages.items() if label in suspected and label not in hopeless]


def _cheapest_room(problem: Problem, plain: bool) -> list[Block | None]:
    """For each bid by itself, the first block that has room for it, whatever its value."""
    rich = tuple(bid._replace(value=MAX_VALUE, all_of=None, one_of=None) for bid in problem.bids)
    if plain:
        occupancy, blocks = Occupancy(problem), Blocks(problem)
        return [next((one for one in blocks.eligible(bid) if occupancy.fit(bid, one)), None) for bid in rich]
    from app.engine.allocators.pvg.compiled.first_fits import first_fits

    block_at, lowest = _block_finder(problem), first_fits(replace(problem, bids=rich))
    return [block_at(channel, bid.needs.contiguous_hz) for channel, bid in zip(lowest, rich, strict=True)]


def _block_finder(problem: Problem) -> Callable[[int, int | None], Block | None]:
    channels = problem.channels
    starting_at = {channel.low_hz: number for number, channel in enumerate(channels)}

    @cache
    def block_at(lowest: int, width_hz: int | None) -> Block | None:
        if lowest < 0:
            return None
        block = [lowest]
        while channels[block[-1]].high_hz - channels[lowest].low_hz < (width_hz or 0):
            block.append(starting_at[channels[block[-1]].high_hz])
        return tuple(block)

    return block_at


def _obstacle(problem: Problem, holders: list[str], package: list[tuple[Bid, Block | None]]) -> int | None:
    """The channel that the loss is put down to, if one holder's reserves alone stopped the package."""
    found = []
    for bid, block in package:
        if block is None:
            return None
        if block_reserve(problem, block, bid.duration) <= bid.value:
            continue
        if (channel := block[0] if len(block) == 1 else _costliest(problem, holders, bid, block)) is None:
            return None
        found.append(channel)
    return found[0] if len({holders[channel] for channel in found}) == 1 else None


def _costliest(problem: Problem, holders: list[str], bid: Bid, block: Block) -> int | None:
    reserves = {channel: reserve_price(problem.channels[channel], bid.duration) for channel in block}
    asked = Counter[str]()
    for channel, reserve in reserves.items():
        asked[holders[channel]] += reserve
    holder, most = asked.most_common(1)[0]
    if bid.value < asked.total() - most:
        return None
    return max((channel for channel in block if holders[channel] == holder), key=reserves.__getitem__)
