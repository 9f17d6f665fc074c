"""Why each loser lost. A reason depends on the bid and the supply alone, so it reveals no other bid."""

from dataclasses import replace

from app.engine.eligibility import unmet_condition
from app.engine.intervals import clip
from app.engine.placement import earliest_fit, room_for
from app.engine.problem import Bid, Problem
from app.engine.result import Award, Reason
from app.engine.size import is_small

_FURTHER = list(Reason).index


def loser_reasons(problem: Problem, awards: tuple[Award, ...]) -> dict[int, Reason]:
    winners = {award.bid for award in awards}
    losers = [j for j in range(len(problem.bids)) if j not in winners]
    lost = replace(problem, bids=tuple(problem.bids[j] for j in losers))
    if is_small(lost):
        return {j: reason_for(problem, problem.bids[j]) for j in losers}
    from app.engine.bulk_reasons import reasons_for_all

    return dict(zip(losers, reasons_for_all(lost), strict=True))


def reason_for(problem: Problem, bid: Bid) -> Reason:
    """What stopped the bid on the channel where it got furthest."""
    if problem.not_before is not None and bid.end - problem.not_before < bid.duration:
        return Reason.EXPIRED
    found = set()
    a_higher_bid_would_fit = False
    for number, channel in enumerate(problem.channels):
        unmet = unmet_condition(bid, channel)
        fits_alone = earliest_fit(bid, clip(channel.availability, bid.start, bid.end)) is not None
        if unmet is not None:
            found.add(unmet)
            a_higher_bid_would_fit |= unmet is Reason.BELOW_RESERVE and fits_alone
        elif not fits_alone:
            found.add(Reason.NO_AVAILABILITY)
        elif earliest_fit(bid, room_for(problem, bid, number)) is None:
            found.add(Reason.ALREADY_LEASED)
        else:
            return Reason.OUTBID
    reason = max(found, key=_FURTHER, default=Reason.NO_AVAILABILITY)
    return Reason.BELOW_RESERVE if reason is Reason.NO_AVAILABILITY and a_higher_bid_would_fit else reason
