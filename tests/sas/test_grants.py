"""Inquiries, grants and relinquishments: a radio gets what its account has leased, and nothing else."""

import pytest

from tests.support.client import at, edge
from tests.support.radios import HERE, between, code, codes, in_process, installation

PROPAGATION = {"model": "hata-urban", "frequency_hz": edge(0)}


def listed(radio, *ranges):
    return [channel["frequencyRange"] for channel in radio.inquire(*ranges)["availableChannel"]]


def test_no_lease_means_no_grant_and_nothing_is_bought(operator, secondary, proxy, lease, clock):
    radio, neighbour = proxy.radio(secondary), proxy.radio(operator.new_user("secondary"))
    operator.post("markets", {"name": "other"})
    operator.band(range(4), market="other")
    abroad, before = proxy.radio(secondary, market="other"), operator.items("bids")
    wishes = [radio.wish(1, 2), radio.wish(0, 2), neighbour.wish(0, 1), abroad.wish(0, 1)]
    assert codes(proxy.ask("grant", *wishes)) == [400] * 4
    assert listed(neighbour, between(0, 4)) == listed(abroad, between(0, 4)) == []
    for moment in ((8, -1), (10, -60), (10, 0)):
        clock.set(*moment)
        assert (code(radio.grant(0, 1)), listed(radio, between(0, 4))) == (400, [])
    assert operator.items("bids") == before


def test_an_inquiry_lists_the_leases_clipped_to_the_ranges(radio):
    assert radio.inquire(between(0, 4))["availableChannel"] == [
        {"frequencyRange": between(0, 1), "channelType": "GAA", "ruleApplied": "FCC_PART_96", "maxEirp": 37}
    ]
    ranges = {"lowFrequency": edge(0) + 5, "highFrequency": edge(2)}, between(2, 3)
    assert listed(radio, *ranges) == [{"lowFrequency": edge(0) + 5, "highFrequency": edge(1)}]
    assert codes([radio.inquire(between(0, 1), between(3, 5)), radio.inquire(between(1, 0))]) == [300, 103]


def test_a_grant_may_span_leases_and_ends_with_the_first_of_them(operator, secondary, proxy, clock):
    operator.band(range(5))
    secondary.bid(9, 8, 11, contiguous_hz=edge(2) - edge(0), channels=["c0", "c1"])
    secondary.bid(9, 8, 10, channels=["c2"])
    secondary.bid(9, 8, 10, channels=["c4"])
    operator.round()
    clock.set(9)
    radio = proxy.radio(secondary)
    assert listed(radio, between(0, 5)) == [between(0, 2), between(2, 3), between(4, 5)]
    assert code(radio.grant(1, 5)) == 400
    expected = {"grantExpireTime": at(10), "heartbeatInterval": 60, "channelType": "GAA"}
    assert radio.grant(1, 3).items() >= expected.items()
    assert radio.grant(0, 1)["grantExpireTime"] == at(11)


def test_the_checks_come_in_the_protocols_order(proxy, radio):
    incomplete = radio.wish(5, 0, max_eirp=None)
    answers = proxy.ask("grant", incomplete, radio.wish(0, 5, 38), *(radio.wish(0, n) for n in (5, 2)))
    assert codes(answers) == [102, 103, 300, 401]
    assert answers[-1]["response"]["responseData"] == [radio.grant_id]
    assert [(answer["cbsdId"], answer.get("grantId")) for answer in answers] == [(radio.id, None)] * 4


def test_two_wishes_in_one_request_clash_too(secondary, proxy, lease):
    radio = proxy.radio(secondary)
    assert codes(proxy.ask("grant", radio.wish(0, 1, -137), radio.wish(0, 1))) == [0, 401]


def test_a_radio_must_keep_to_its_leases_place_height_and_power(operator, secondary, proxy, clock):
    operator.patch("markets/default", {"propagation": PROPAGATION})
    operator.band([0])
    secondary.bid(9, 8, 10, location=HERE, transmitter={"eirp_dbm": 23.1, "height_m": 6, "indoor": True})
    operator.round()
    clock.set(8)
    unfit = [
        {"lat": 48.00046},
        {"lon": 11.0007},
        {"height": 6.1},
        {"heightType": "AMSL"},
        {"indoorDeployment": False},
    ]
    for changes in unfit:
        radio = proxy.radio(secondary, installation(**changes))
        assert (code(radio.grant(0, 1)), listed(radio, between(0, 1))) == (400, []), changes
    radio = proxy.radio(secondary, installation(lat=47.99956))  # 49 m away, in another strip
    assert radio.inquire(between(0, 1))["availableChannel"][0]["maxEirp"] == 13.1
    assert codes([radio.grant(0, 1, 13.2), radio.grant(0, 1, 13.1)]) == [400, 0]


@pytest.mark.parametrize(
    ("bid_at", "radio_at"), [((10, 179.9999), (10, -179.9999)), ((89.9999, 0), (89.9999, 180))]
)
def test_near_means_near_across_the_antimeridian_and_a_pole(
    operator, secondary, proxy, clock, bid_at, radio_at
):
    operator.band([0])
    secondary.bid(9, 8, 10, location=dict(zip(("lat", "lon"), bid_at, strict=True)))
    operator.round()
    clock.set(8)
    assert code(proxy.radio(secondary, installation(*radio_at)).grant(0, 1)) == 0


@pytest.mark.parametrize(("enrolled", "told"), [(20, None), (30, 20), (20, 30)])
def test_a_radio_gets_no_more_power_than_it_has(secondary, proxy, lease, enrolled, told):
    radio = proxy.radio(secondary, installation(eirpCapability=told), max_eirp_dbm=enrolled)
    assert codes([radio.grant(0, 1, 11), radio.grant(0, 1, 10)]) == [103, 0]


def test_a_sites_lease_is_for_the_radios_enrolled_there(operator, secondary, proxy, clock):
    operator.list_conflicts(("Zürich", "b"))
    operator.band([0])
    secondary.bid(9, 8, 10, site="Zürich")
    operator.round()
    clock.set(8)
    radios = [proxy.radio(secondary, site=site) for site in ("Zu\u0308rich", "b", None)]
    assert codes(proxy.ask("grant", *(radio.wish(0, 1) for radio in radios))) == [0, 400, 400]


def test_a_radio_at_one_site_cannot_use_the_lease_of_another_however_near(operator, secondary, proxy, clock):
    """Two floors of one building. The upper one has a rival, who leases the same channel as the lower."""
    operator.list_conflicts(("upper", "rival"), sites=["lower"])
    operator.band([0])
    secondary.bid(9, 8, 10, site="lower", location=HERE)
    operator.new_user("secondary").bid(9, 8, 10, site="rival")
    operator.round()
    assert len(operator.items("leases")) == 2
    clock.set(8)
    radios = [proxy.radio(secondary, site=site) for site in ("upper", "lower", None)]
    assert listed(radios[0], between(0, 1)) == []
    assert codes(proxy.ask("grant", *(radio.wish(0, 1) for radio in radios))) == [400, 0, 0]


def test_relinquishing_ends_the_grant_and_never_the_lease(secondary, proxy, radio, lease):
    answers = proxy.ask("relinquishment", radio.ids, radio.ids)
    assert [(code(answer), answer.get("grantId")) for answer in answers] == [(0, radio.grant_id), (103, None)]
    assert code(radio.heartbeat()) == 103
    assert secondary.get(f"leases/{lease['id']}") == lease
    assert code(radio.grant(0, 1)) == 0


def test_a_radio_holds_only_so_many_grants(secondary, proxy, lease, monkeypatch):
    monkeypatch.setattr("app.services.sas.spectrum.MAX_GRANTS", 2)
    radio = proxy.radio(secondary)
    assert codes(proxy.ask("grant", *(radio.wish(n / 4, (n + 1) / 4) for n in range(3)))) == [0, 0, 400]


def test_one_answer_spans_only_so_many_leases(operator, secondary, proxy, clock, monkeypatch):
    monkeypatch.setattr("app.services.sas.spectrum.MAX_LEASES", 2)
    for _ in operator.band(range(3)):
        secondary.bid(9, 8, 10)
    operator.round()
    clock.set(8)
    radio = proxy.radio(secondary)
    assert listed(radio, between(0, 3)) == [between(0, 1), between(1, 2)]
    assert codes([radio.grant(0, 3), radio.grant(1, 3)]) == [400, 0]


def test_no_radio_can_touch_anothers_device_or_grant(operator, proxy, radio):
    other = operator.new_user("secondary")
    outsider = in_process(operator, "outsider")
    items = {
        "spectrumInquiry": {"cbsdId": radio.id, "inquiredSpectrum": [between(0, 1)]},
        "grant": radio.wish(0, 1),
        "heartbeat": radio.beat(),
        "relinquishment": radio.ids,
        "deregistration": {"cbsdId": radio.id},
    }
    outsider.radio(other)
    for method, item in items.items():
        theirs, unknown = outsider.ask(method, item, item | {"cbsdId": "no such id"})
        assert (code(theirs), theirs) == (103, unknown)
    behind_the_same_proxy = proxy.radio(other)
    for method in ("heartbeat", "relinquishment"):
        (answer,) = proxy.ask(method, radio.beat(cbsdId=behind_the_same_proxy.id))
        assert (code(answer), answer.get("grantId")) == (103, None)
    assert code(radio.heartbeat()) == 0
