import pytest
from sqlalchemy import event, select, text

from app.db.tables import leases
from app.services.leases import lock_leases
from tests.support.client import at, edge
from tests.support.radios import code, codes, expiry


def on_record(broker, lease):
    with broker.transaction() as tx:
        return tx.db.scalar(select(leases.c.permitted_until).where(leases.c.id == lease["id"]))


@pytest.fixture
def sliced(operator, secondary, proxy, clock):
    """A radio whose lease runs from 8 to 9 and from 10 to 11."""
    operator.band([0], (8, 9), (10, 11))
    secondary.bid(12, 8, 11, 2, "sliced")
    operator.round()
    clock.set(8)
    radio = proxy.radio(secondary)
    assert radio.grant(0, 1)["grantExpireTime"] == at(11)
    return radio


def test_a_radio_is_told_to_stop_a_minute_before_its_permission_ends(sliced, clock):
    expected = [
        ((8, 0), 0, 180, 60),
        ((9, -100), 0, 40, 40),
        ((9, -61), 0, 1, 1),
        ((9, -60), 501, -60, 60),
        ((10, -7), 501, -60, 7),
        ((10, 0), 0, 180, 60),
        ((11, -60), 500, -60, None),
        ((10.5, 0), 500, -60, None),  # An ended grant stays so, even if the clock steps back.
    ]
    for moment, *wanted in expected:
        clock.set(*moment)
        answer = sliced.heartbeat()
        assert [code(answer), expiry(answer) - clock.now, answer.get("heartbeatInterval")] == wanted, moment
        assert answer.items() >= sliced.ids.items()


def test_the_permission_on_record_includes_the_grace(broker, primary, radio, lease, clock):
    assert (code(radio.heartbeat("AUTHORIZED")), on_record(broker, lease)) == (502, None)
    assert expiry(radio.heartbeat()) + 60 == on_record(broker, lease) == clock.now + 240
    assert primary.reclaim({"id": lease["channel_id"]}, (0, 24))["clear_at"] == at(8 + 240 / 3600)
    assert codes([radio.heartbeat("AUTHORIZED"), radio.heartbeat()]) == [500, 500]


def test_a_new_grant_replaces_an_identical_suspended_one(sliced, clock):
    clock.set(9.5)
    assert codes([sliced.heartbeat(), sliced.grant(0, 1), sliced.heartbeat()]) == [501, 400, 501]
    clock.set(10)
    old = sliced.beat()
    assert codes([sliced.grant(0, 0.5), sliced.grant(0, 1), sliced.heartbeat()]) == [401, 0, 0]
    assert codes(sliced.proxy.ask("heartbeat", old)) == [103]


def test_touching_slots_are_joined_and_renewing_picks_them_up(broker, secondary, radio, lease, clock):
    with broker.transaction() as tx:
        more = "SELECT lease_id, channel_id, end_s, end_s + 3600 FROM slots"
        tx.db.execute(text(f"INSERT INTO slots (lease_id, channel_id, start_s, end_s) {more}"))
    clock.set(10, -30)
    assert radio.heartbeat()["transmitExpireTime"] == at(10)  # never after the grant's own end
    renewed = radio.heartbeat(grantRenew=True)
    assert (renewed["grantExpireTime"], expiry(renewed)) == (at(11), clock.now + 180)
    assert secondary.post(f"leases/{lease['id']}/heartbeat")["until"] == at(10 + 210 / 3600)
    clock.set(10.5)
    assert code(radio.heartbeat()) == 0


def test_a_grant_ends_when_its_lease_is_moved_to_other_frequencies(operator, broker, secondary, proxy, clock):
    first, _ = operator.band(range(2))
    bid = secondary.bid(10, 8, 10)
    operator.round()
    clock.set(8)
    radio = proxy.radio(secondary)
    assert code(radio.grant(0, 1)) == 0
    clock.set(7)  # For a process whose clock is behind, the lease has not begun.
    assert operator.reclaim(first, (8, 10))["affected"][0]["outcome"] == "moved"
    clock.set(8)
    assert (code(radio.heartbeat()), on_record(broker, secondary.lease_of(bid))) == (500, None)
    assert codes([radio.grant(1, 2), radio.heartbeat()]) == [0, 0]


@pytest.mark.parametrize("change", [None, {"low_hz": edge(-2), "high_hz": edge(-1)}])
def test_a_channel_given_up_while_the_clock_was_ahead_carries_no_lease(
    operator, primary, secondary, radio, lease, clock, change
):
    """It is retired or given other edges, so the same frequencies can be sold again as another channel."""
    clock.set(11)
    primary.call("PATCH" if change else "DELETE", f"channels/{lease['channel_id']}", change)
    clock.set(8)
    primary.channel(name="next", low_hz=edge(0), high_hz=edge(1), instant_price_per_hour=1)
    rival = operator.new_user("secondary")
    bought = rival.post("purchases", {"kind": "fixed", "duration_s": 3600, "value": 1})
    assert rival.post(f"leases/{bought['id']}/heartbeat")["transmit"]
    assert codes([radio.heartbeat(), radio.grant(0, 1)]) == [500, 400]
    assert not secondary.post(f"leases/{lease['id']}/heartbeat")["transmit"]


def test_a_renewal_stands_when_the_request_names_the_grant_again(primary, secondary, radio, lease, clock):
    primary.patch(f"channels/{lease['channel_id']}", {"instant_price_per_hour": 1})
    secondary.post(f"leases/{lease['id']}/extend", {"duration_s": 3600, "value": 1})
    renewed, _ = radio.proxy.ask("heartbeat", radio.beat(grantRenew=True), radio.beat())
    assert renewed["grantExpireTime"] == at(11)
    clock.set(10.5)
    assert code(radio.heartbeat()) == 0


def test_a_grant_of_two_leases_has_only_the_time_of_both(operator, broker, secondary, proxy, clock):
    _, second = operator.band(range(2))
    bids = [secondary.bid(10, 8, 10, channels=[name]) for name in ("c0", "c1")]
    operator.round()
    clock.set(8)
    radio, held = proxy.radio(secondary), [secondary.lease_of(bid) for bid in bids]
    radio.grant(0, 2)
    silent_at = expiry(radio.heartbeat()) + 60
    assert [on_record(broker, lease) for lease in held] == [silent_at] * 2
    clock.set(8, 60)
    with broker.transaction() as tx:
        lock_leases(tx, [held[1]["id"]])
        assert expiry(radio.heartbeat()) + 60 == silent_at
    operator.reclaim(second, (8.1, 9))
    clock.set(8.1, -100)
    assert expiry(radio.heartbeat()) + 60 == clock.now + 100
    clock.set(8.5)
    assert code(radio.heartbeat()) == 501
    clock.set(9)
    assert code(radio.heartbeat()) == 0
    secondary.post(f"leases/{held[0]['id']}/relinquish")
    assert code(radio.heartbeat()) == 500


def test_a_locked_lease_holds_up_no_other_item_and_gives_only_what_is_on_record(
    operator, broker, secondary, proxy, clock
):
    operator.band(range(3))
    bids = [secondary.bid(10, 8, 10, channels=[f"c{number}"]) for number in range(3)]
    operator.round()
    clock.set(8)
    radios, held = [proxy.radio(secondary) for _ in bids], [secondary.lease_of(bid) for bid in bids]
    for number, radio in enumerate(radios):
        radio.grant(number, number + 1)
    before = expiry(radios[0].heartbeat())
    clock.set(8, 60)
    with broker.transaction() as tx:
        lock_leases(tx, [lease["id"] for lease in held[:2]])
        tx.db.execute(text("SELECT FROM device_grants, devices FOR UPDATE"))
        answers = proxy.ask("heartbeat", *(radio.beat() for radio in radios))
    assert [(code(answer), expiry(answer), answer["heartbeatInterval"]) for answer in answers] == [
        (0, before, 41),
        (501, clock.now - 60, 5),
        (0, clock.now + 180, 60),
    ]
    assert [on_record(broker, lease) for lease in held] == [before + 60, None, clock.now + 240]
    assert code(radios[1].heartbeat()) == 0


def test_a_lease_that_is_locked_for_a_moment_is_tried_again(broker, radio, lease):
    with broker.engine.connect() as other:
        other.execute(select(leases).with_for_update())
        event.listen(broker.engine, "commit", lambda _: other.rollback(), once=True)
        assert code(radio.heartbeat()) == 0


def test_many_heartbeats_take_no_more_statements_than_one(broker, secondary, proxy, lease, clock):
    radios = [proxy.radio(secondary) for _ in range(10)]
    for radio in radios:
        radio.grant(0, 1)
    statements, counts = [], []
    event.listen(broker.engine, "before_cursor_execute", lambda *call: statements.append(call[2]))
    for some in (radios[:1], radios[1:]):
        clock.now += 60
        assert set(codes(proxy.ask("heartbeat", *(radio.beat() for radio in some)))) == {0}
        counts.append(len(statements) - sum(counts))
    assert counts[0] == counts[1]
