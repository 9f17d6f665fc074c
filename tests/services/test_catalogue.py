"""The catalogue against the engine's plain statement of which blocks serve a bid."""

from array import array
from dataclasses import replace

from app.engine.feasibility.eligibility import Blocks
from app.engine.feasibility.occupancy import Occupancy
from app.engine.reasons import loser_reasons
from app.services.advice.catalogue import Catalogue, Listing
from tests.support.grouped_markets import grouped_market


def catalogue_of(problem):
    return Catalogue(
        Listing(
            str(number),
            "",
            channel,
            False,
            channel.area and channel.area.wkb,
            array("q", [edge for interval in channel.availability for edge in interval]).tobytes(),
        )
        for number, channel in enumerate(problem.channels)
    )


def blocks_of(offers):
    return [tuple(int(listing.id) for listing in offer.listings) for offer in offers]


def test_it_finds_the_engines_blocks_cheapest_first_and_with_less_effort_never_fewer():
    served, unmet = 0, set()
    for seed in range(150):
        problem = replace(grouped_market(seed), leases=())
        free = replace(problem, channels=tuple(c._replace(reserve_per_hour=0) for c in problem.channels))
        catalogue, occupancy = catalogue_of(problem), Occupancy(problem)
        for bid in problem.bids:
            suitable = catalogue.suitable(bid)
            offers = list(catalogue.offers(bid, suitable, 10**6))
            found = blocks_of(offers)
            assert sorted(found) == sorted(b for b in Blocks(problem).suitable(bid) if occupancy.fit(bid, b))
            assert [offer.time for offer in offers] == [occupancy.feasible_time(bid, b) for b in found]
            rates = [sum(problem.channels[c].reserve_per_hour for c in block) for block in found]
            assert rates == sorted(rates)
            for effort in (0, 1, 10):
                assert set(blocks_of(catalogue.offers(bid, suitable, effort))) >= set(found)
            if suitable.unmet:
                alone = replace(free, bids=(bid._replace(all_of=None, one_of=None),), not_before=None)
                assert loser_reasons(alone, ()) == {0: suitable.unmet}
                unmet.add(suitable.unmet)
            served += bool(found)
    assert served > 100
    assert len(unmet) >= 3
