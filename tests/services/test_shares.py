from collections import Counter
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from app.engine.model.problem import Channel, Problem
from app.services import lease_parts, ledger, shares
from app.services.supply import Supply

MONEY = st.integers(0, 10**15) | st.integers(0, 20)
BLOCKS = st.lists(
    st.tuples(st.sampled_from("ABC"), st.integers(1, 10**8), st.integers(0, 10**9)), min_size=1, max_size=8
)


def supply_of(block):
    channels, low_hz = [], 0
    for _, width_hz, reserve in block:
        channels.append(Channel(str(low_hz), low_hz, low_hz + width_hz, reserve, ()))
        low_hz += width_hz
    return Supply(
        1, Problem(tuple(channels), ()), [c.name for c in channels], [holder for holder, _, _ in block]
    )


def test_two_holders_of_three_channels_each_get_exactly_half():
    parts = shares.apportion(10_000_000, [1] * 6, "ABABAB")
    assert sum(parts[0::2]) == sum(parts[1::2]) == 5_000_000


@settings(derandomize=True, max_examples=200, deadline=None)
@given(BLOCKS, st.integers(1, 10**5), MONEY, MONEY, st.lists(st.integers(0, 100), max_size=4))
def test_each_holder_is_within_a_millionth_of_its_due_and_nothing_is_lost(
    block, duration, rest, refunded, cuts
):
    due, reserves = Counter(), 0
    for holder, width_hz, per_hour in block:
        reserve = (per_hour * duration + 3599) // 3600
        reserves += reserve
        due[holder] += reserve + Fraction(rest * width_hz, sum(width for _, width, _ in block))
    price = reserves + rest + refunded
    divided = shares.divide("lease", supply_of(block), tuple(range(len(block))), duration, price, refunded)
    assert all(abs(earned - due[holder]) < 1 for holder, earned in shares.earnings(divided).items())

    for percent in (*cuts, 100):
        earned = shares.earnings(divided)
        total = sum(earned.values())
        refund = shares.pro_rata(total, percent, 100)
        before, whole = divided, lease_parts.Part(100, [share.earned for share in divided])
        divided, _ = lease_parts.give_up(before, [whole], ((0, 100),), ((0, percent),) if percent else ())
        refunded += refund
        for holder, paid in shares.borne(before, divided).items():
            assert abs(paid - Fraction(refund * earned[holder], total or 1)) < 1
        assert all(0 <= share.refunded <= share.price for share in divided)
        assert (sum(s.price for s in divided), sum(s.refunded for s in divided)) == (price, refunded)
    assert refunded == price


def test_a_handover_settles_each_holders_difference():
    entries = ledger.handover(
        "lease", {"left": 4, "less": 3, "same": 2, "more": 1}, {"less": 1, "same": 2, "more": 2, "new": 5}
    )
    assert [entry[1:] for entry in entries] == [
        ("left", "refund", -4),
        ("less", "refund", -2),
        ("more", "earning", 1),
        ("new", "earning", 5),
    ]
