"""A holder's time and earnings."""

import pytest

from tests.support.client import MHZ, at, fields, span
from tests.support.figures import use
from tests.support.purchases import buy


class TestTimeAndEarnings:
    def test_they_follow_the_airtime_and_periods_add_up_exactly(self, operator, primary, secondary):
        primary.band([0], (0, 12), (20, 30))
        secondary.bid(10, 9, 12)
        secondary.bid(8, 22, 26)
        operator.round()
        assert use(primary, 0, 24, "offered_s", "sold_s", "earnings") == {"c0": (16 * 3600, 5 * 3600, "14")}
        thirds = [use(primary, hour, hour + 1, "earnings")["c0"] for hour in (9, 10, 11)]
        assert thirds == ["3.333333", "3.333333", "3.333334"]
        assert use(primary, 40, 50, "offered_s", "sold_s", "earnings") == {"c0": (0, 0, "0")}

    def test_reuse_sells_time_once_and_a_holder_sees_only_its_own_share(self, operator, primary, secondary):
        operator.patch("markets/default", {"interference_radius_m": 500})
        other = operator.new_user("primary")
        (mine,), (theirs,) = primary.band([0]), other.band([1], reserve_per_hour=1)
        secondary.bid(10, 9, 11, contiguous_hz=20 * MHZ, location={"lat": 0, "lon": 0})
        secondary.bid(3, 10, 12, location={"lat": 1, "lon": 0})
        operator.round()
        assert use(primary, 0, 24, "sold_s", "leased_s", "earnings") == {"c0": (3 * 3600, 4 * 3600, "7")}
        assert use(operator, 0, 24, "earnings", limit=1) == {"c0": "7", "c1": "6"}
        assert use(primary, 0, 24, "earnings", channel_id=theirs["id"]) == {}
        assert use(operator, 0, 24, "earnings", channel_id=mine["id"]) == {"c0": "7"}

    def test_they_agree_with_the_statement_whatever_becomes_of_leases_and_channels(
        self, operator, primary, secondary, clock
    ):
        first, _ = primary.band([0, 1])
        cut, unused, half_used, _ = (secondary.bid(8, hour, hour + 2) for hour in (0, 4, 8, 12))
        operator.round()
        secondary.post(f"leases/{secondary.lease_of(unused)['id']}/relinquish")
        clock.set(0.5)
        primary.reclaim(first, (1, 2), (12, 14))
        assert secondary.lease_of(cut)["refunded"] == "4"
        clock.set(9)
        secondary.post(f"leases/{secondary.lease_of(half_used)['id']}/heartbeat")
        secondary.post(f"leases/{secondary.lease_of(half_used)['id']}/relinquish")
        clock.set(10)
        primary.delete(f"channels/{first['id']}")
        found = use(primary, 0, 24, "retired_at", "offered_s", "sold_s", "earnings")
        assert found == {"c0": (at(10), 9 * 3600, 2 * 3600, "20"), "c1": (None, 24 * 3600, 2 * 3600, "8")}
        assert primary.get("statement")["totals"][0]["balance"] == "28"
        assert (use(primary, 4, 5, "earnings")["c0"], use(primary, 5, 8, "earnings")["c0"]) == ("8", "0")

    @pytest.mark.parametrize("path", ["figures/channels", "figures/prices"])
    def test_a_faulty_period_or_market_is_named(self, operator, path):
        for period in (span(5, 5), span(0, 367 * 24)):
            assert fields(operator.get(path, expect=422, **period)) == ["end"]
        assert fields(operator.get(path, expect=422, market="nowhere", **span(0, 1))) == ["market"]

    def test_purchases_and_extensions_count_and_payments_do_not(self, operator, primary, secondary, clock):
        clock.set(0)
        primary.band([0], instant_price_per_hour=4)
        lease = buy(secondary, 100, 9, 11)
        secondary.post(f"leases/{lease['id']}/extend", {"duration_s": 3600, "value": 100})
        operator.post("payments", {"account_id": primary.get("me")["id"], "amount": -5})
        assert use(primary, 0, 24, "sold_s", "earnings") == {"c0": (3 * 3600, "12")}
