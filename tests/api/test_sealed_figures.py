"""The figures that are drawn from other people's bids. The tests' day is a Monday."""

from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from itertools import combinations, cycle

import pytest
from sqlalchemy import text

from app.services.rounds import attempts
from app.services.rounds.run import run_round
from tests.support.client import MHZ, at, bid_body, span
from tests.support.figures import use

WEEK_H = 7 * 24
LATER_H = 1000  # Bids are for time that is still to come in every round of a test.


@pytest.fixture
def bidders(operator):
    return [operator.new_user("secondary") for _ in range(3)]


def lose(bidders, count, **more):
    """Bids under every reserve of these tests, by the bidders in turn."""
    return [user.bid(1, LATER_H, LATER_H + 1, **more) for user, _ in zip(cycle(bidders), range(count))]


class TestBidsLostToTheReserve:
    @pytest.fixture
    def channel(self, primary, clock):
        clock.set(1)
        return primary.band([0], (0, 2 * LATER_H), reserve_per_hour=5)[0]

    @pytest.mark.parametrize(("bids", "accounts", "shown"), [(5, 3, 5), (4, 3, None), (9, 2, None)])
    def test_a_count_needs_five_bids_of_three_accounts(
        self, operator, primary, channel, bidders, clock, bids, accounts, shown
    ):
        lose(bidders[:accounts], bids)
        operator.round(dry_run=True)
        operator.round()
        primary.patch(f"channels/{channel['id']}", {"reserve_per_hour": 0})
        clock.set(WEEK_H + 1)
        assert use(primary, 0, 24, "lost_to_reserve") == use(primary, 0, WEEK_H, "lost_to_reserve")
        assert use(primary, 0, 24, "lost_to_reserve") == {"c0": shown}

    def test_no_two_replies_differ_by_fewer_than_five_bids(self, operator, primary, channel, bidders, clock):
        """Asked after each round, over overlapping periods, by channel and in all, in several time zones."""
        primary.band([1], (0, 2 * LATER_H), reserve_per_hour=6)
        seen = {0}

        def ask():
            for start_h, end_h in combinations((0, 12, 24, 48, WEEK_H), 2):
                counts = [n or 0 for n in use(primary, start_h, end_h, "lost_to_reserve").values()]
                seen.update(counts, [sum(counts)])

        rounds = [(1, 9, "c0"), (13, 1, "c0"), (23, 1, "c1"), (25, 20, "c0"), (49, 1, "c0"), (73, 2, "c1")]
        zones = cycle(["Asia/Tokyo", "America/Lima", "UTC"])
        for hour, count, name in rounds:
            clock.set(hour)
            lose(bidders, count, channels=[name])
            operator.round()
            operator.patch("markets/default", {"timezone": next(zones)})
            ask()
        clock.set(WEEK_H + 1)
        ask()
        assert seen == {0, 10, 20, 30}

    def test_thin_days_count_together_once_their_week_is_over(
        self, operator, primary, channel, bidders, clock
    ):
        for hour, count in ((1, 3), (25, 7), (49, 3), (WEEK_H + 1, 3)):
            clock.set(hour)
            lose(bidders, count)
            operator.round()
            assert hour > WEEK_H or use(primary, 0, WEEK_H, "lost_to_reserve")["c0"] in (None, 7)
        counts = [use(primary, *hours, "lost_to_reserve")["c0"] for hours in ((0, 999), (1, 999), (0, 100))]
        assert counts == [13, 7, 7]
        assert primary.get("figures/channels", **span(1, 999))["counted"] == span(24, WEEK_H)

    def test_a_day_stays_open_while_a_round_that_began_in_it_runs(
        self, operator, primary, channel, bidders, clock, broker
    ):
        lose(bidders, 5)
        operator.round()
        clock.set(24, seconds=-1)
        round_id = operator.queue_round()
        with broker.transaction() as tx:
            attempts.begin(tx, round_id)
        clock.set(25)
        assert use(primary, 0, 24, "lost_to_reserve") == {"c0": None}
        run_round(broker, round_id)
        assert use(primary, 0, 24, "lost_to_reserve") == {"c0": 5}

    def test_a_bid_that_is_kept_open_counts_once_and_only_if_it_ends_lost(
        self, operator, primary, channel, bidders, clock
    ):
        withdrawn, raised, *_ = lose(bidders, 7, keep_open=True)
        options = [bid_body(1, hour, hour + 1, one_of="g", keep_open=True) for hour in (LATER_H - 5, LATER_H)]
        bidders[0].batch(*options)
        for _ in range(3):
            operator.round()
        bidders[0].delete(f"bids/{withdrawn['id']}")
        bidders[1].patch(f"bids/{raised['id']}", {"value": 5, **span(LATER_H + 5, LATER_H + 6)})
        for hour in (LATER_H - 2, LATER_H + 0.5, LATER_H + 2):
            clock.set(hour)
            operator.round()
        clock.set(LATER_H + 24)
        assert use(primary, 0, LATER_H - 24, "lost_to_reserve") == {"c0": None}
        assert use(primary, 0, 2 * LATER_H, "lost_to_reserve") == {"c0": 6}


class TestPrices:
    @pytest.fixture
    def sell(self, operator, primary, clock):
        operator.patch("markets/default", {"publish_prices": True})
        primary.band([0, 1], (0, 2 * LATER_H))
        hours = iter(range(LATER_H, 2 * LATER_H, 2))

        def sell(hour, users, *prices):
            """A round in which each price is paid per MHz and hour, for 20 MHz and two hours."""
            clock.set(hour)
            for user, price, start_h in zip(cycle(users), prices, hours):
                user.bid(str(Decimal(price) * 40), start_h, start_h + 2, contiguous_hz=20 * MHZ)
            operator.round()

        return sell

    def shown(self, user, **period):
        periods = user.get("figures/prices", **period)["periods"]
        return [tuple(one.values()) for one in periods]

    def test_they_are_for_bidders_and_only_where_the_market_says_so(self, operator, primary, secondary):
        assert secondary.get("figures/prices", expect=409)["code"] == "prices_not_published"
        assert operator.get("figures/prices") == {"market": "default", "currency": "USD", "periods": []}
        operator.patch("markets/default", {"publish_prices": True})
        assert self.shown(secondary) == []
        primary.get("figures/prices", expect=403)

    def test_a_day_is_shown_when_it_is_over_and_never_changes(
        self, operator, primary, secondary, bidders, sell, clock
    ):
        sell(1, bidders, "1.01", "1.3", "2.1", "3.4")
        sell(2, bidders, "5.5")
        assert self.shown(secondary, **span(0, 48)) == []
        clock.set(24, seconds=59)
        assert self.shown(secondary) == []
        sell(25, bidders, "9")
        primary.reclaim(primary.items("channels")[0], (LATER_H, LATER_H + 3))
        day = [(at(0), at(24), "2.2", "2.2", "2.2")]
        with ThreadPoolExecutor() as pool:
            assert list(pool.map(self.shown, [secondary] * 4)) == [day] * 4
        operator.patch("markets/default", {"timezone": "Asia/Tokyo"})
        assert self.shown(secondary, **span(-5, 30)) == day
        assert self.shown(secondary, **span(0, 23)) == self.shown(secondary, **span(1, 24)) == []
        sell(23, bidders, "0.1")  # by a worker whose clock is far behind
        clock.set(WEEK_H + 1)
        assert self.shown(secondary) == day

    def test_the_askers_own_prices_are_not_among_the_five(self, secondary, bidders, sell, clock):
        sell(1, [*bidders, secondary, secondary, bidders[0]], "1", "2", "3", "4", "5", "6")
        clock.set(25)
        assert self.shown(secondary) == self.shown(bidders[0]) == []
        assert self.shown(bidders[1]) == self.shown(bidders[2]) == [(at(0), at(24), "3.3", "3.3", "3.3")]

    def test_a_week_pools_only_the_days_that_had_too_few(self, secondary, bidders, sell, clock, broker):
        sell(1, bidders, "1", "2", "3")
        sell(25, bidders, "100", "200", "300", "400", "500")
        sell(49, bidders, "4", "5")
        day = at(24), at(48), "280", "280", "280"
        assert self.shown(secondary) == [day]
        clock.set(WEEK_H + 1)
        assert self.shown(secondary, **span(24, 999)) == [day]
        assert self.shown(secondary) == [day, (at(0), at(WEEK_H), "2.8", "2.8", "2.8")]
        with broker.engine.connect() as db:
            assert db.scalar(text("SELECT count(*) FROM round_prices")) == 0
