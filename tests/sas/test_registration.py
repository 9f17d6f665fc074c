import pytest

from tests.support.radios import between, code, codes, in_process, installation


def refusal(answer):
    assert "cbsdId" not in answer
    return code(answer), answer["response"]["responseData"]


def test_only_what_is_enrolled_registers_and_only_with_its_certificate(operator, secondary, proxy):
    radio = proxy.enrol(secondary, user_id="lab")
    others = [radio.registration(**{name: "other"}) for name in radio.identity]
    answers = proxy.ask("registration", *others, radio.registration(unknownField=1))
    assert codes(answers) == [103, 103, 103, 0]
    assert [answer.get("cbsdId") for answer in answers] == [None, None, None, radio.id]
    assert codes(in_process(operator, "stranger").ask("registration", radio.registration())) == [103]


def test_each_fault_has_its_code_and_names_its_fields(secondary, proxy):
    radio = proxy.enrol(secondary)
    assert refusal(radio.register(userId=None, fccId=5)) == (102, ["userId"])
    assert refusal(radio.register(installationParam=installation(antennaAzimuth=-1))) == (
        103,
        ["antennaAzimuth"],
    )
    incomplete = radio.register(airInterface={}, installationParam=installation(indoorDeployment=None))
    assert refusal(incomplete) == (200, ["radioTechnology", "indoorDeployment"])
    assert refusal(radio.register(cbsdCategory="B")) == (103, ["installationParam"])
    assert secondary.get(radio.path)["registered_at"] is None


def test_an_enrolled_installation_completes_a_registration(secondary, proxy):
    radio = proxy.enrol(secondary, installation=installation())
    assert codes(proxy.ask("registration", radio.identity, radio.identity | {"cbsdCategory": "B"})) == [0, 0]


@pytest.mark.parametrize(
    ("told", "wrong"),
    [
        ({"lat": 48.0004}, None),
        ({"lat": 48.0005}, ["latitude", "longitude"]),
        ({"height": 5}, None),
        ({"height": 7}, ["height"]),
        ({"height": 530, "heightType": "AMSL"}, None),
        ({"indoorDeployment": False}, ["indoorDeployment"]),
    ],
)
def test_a_radio_that_is_not_where_it_was_enrolled_is_refused(secondary, proxy, told, wrong):
    radio = proxy.radio(secondary, installation=installation())
    answer = radio.register(installationParam=installation(**told))
    assert (code(answer), answer["response"].get("responseData")) == (103 if wrong else 0, wrong)
    assert (secondary.get(radio.path)["registered_at"] is None) == bool(wrong)


def test_srsrans_client_is_understood_and_needs_an_enrolled_installation(secondary, proxy, lease):
    """It has its own spellings, and sends no `measCapability`."""
    place = installation(indoorDeployment="True", height="6", eirpCapability=25, antennaGain=8)
    told = {"cbsdCategory": "A", "airInterface": {"radio_technology": "NR"}, "installationParam": place}
    bare, radio = proxy.enrol(secondary), proxy.enrol(secondary, installation=installation())
    pending, registered = proxy.ask("registration", bare.identity | told, radio.identity | told)
    assert (refusal(pending), code(registered)) == ((200, ["measCapability"]), 0)
    radio.grant(0, 1)
    assert "grantExpireTime" in radio.heartbeat(grantRenew="true")
    assert "grantExpireTime" not in radio.heartbeat(grantRenew="false")


def test_registering_again_ends_grants_and_keeps_the_id(radio):
    assert radio.register()["cbsdId"] == radio.id
    answer = radio.heartbeat()
    assert (code(answer), answer["cbsdId"], answer.get("grantId")) == (103, radio.id, None)


def test_deregistering_ends_grants_and_never_the_lease(secondary, proxy, radio, lease):
    answers = proxy.ask("deregistration", *[{"cbsdId": radio.id}] * 2)
    assert [(code(answer), answer.get("cbsdId")) for answer in answers] == [(0, radio.id), (103, None)]
    assert code(radio.inquire(between(0, 1))) == 103
    radio.register()
    assert code(radio.heartbeat()) == 103
    assert secondary.get(f"leases/{lease['id']}") == lease
    assert code(radio.grant(0, 1)) == 0
