"""Creating, listing, testing and deleting webhooks."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.client import User, fields
from tests.support.receivers import deliver
from tests.support.rounds import scalar

URL = "https://hooks.test/in?token=hush"  # never posted to: the tests that use it run no courier


def test_a_webhook_is_its_accounts_own(operator, primary, secondary):
    made = secondary.post("webhooks", {"url": URL, "types": ["bid.won", "bid.lost", "bid.won"]}, expect=201)
    path, shown = f"webhooks/{made['id']}", {name: made[name] for name in made.keys() - {"secret"}}
    assert (made["url"], made["types"], made["status"]) == (URL, ["bid.lost", "bid.won"], "active")
    assert secondary.items("webhooks") == operator.items("webhooks") == [secondary.get(path)] == [shown]
    assert operator.items("webhooks", account_id=primary.get("me")["id"]) == []

    assert primary.items("webhooks") == primary.items("webhooks", account_id=made["account_id"]) == []
    for method, rest in (("GET", ""), ("DELETE", ""), ("POST", "/test"), ("GET", "/deliveries")):
        assert primary.call(method, path + rest, expect=404)["code"] == "webhook_not_found"
        secondary.call(method, f"webhooks/nonsense{rest}", expect=404)

    assert operator.delete(path) == shown
    secondary.get(path, expect=404)
    noted = [(event["type"], event["data"]["webhook_id"]) for event in secondary.items("events")]
    assert noted == [("webhook.created", made["id"]), ("webhook.deleted", made["id"])]


def test_the_secret_is_shown_once_and_neither_it_nor_the_url_is_in_an_event(operator, secondary, broker):
    first, again = (secondary.post("webhooks", {"url": URL}, headers={"Idempotency-Key": "a"}) for _ in "12")
    assert again == first | {"secret": None}
    secret = first["secret"].removeprefix("whsec_")
    assert secret.encode() not in scalar(broker.engine, "SELECT reply FROM saved_replies")
    assert not any(word in str(operator.items("events")) for word in (secret, "hush", "hooks.test"))
    assert secondary.post("webhooks", {"url": URL})["secret"] != first["secret"]


@pytest.mark.settings(webhook_networks=())
def test_bad_input_names_its_field(secondary):
    for body, field, code in (
        ({"url": "https://10.0.0.1/"}, "url", "address_not_allowed"),
        ({"url": "http://hooks.test/"}, "url", "address_not_allowed"),
        ({"url": "hooks.test"}, "url", "invalid_input"),
        ({"url": URL, "types": []}, "types", "invalid_input"),
        ({"url": URL, "types": ["bid.own"]}, "types[0]", "invalid_input"),
    ):
        problem = secondary.post("webhooks", body, expect=422)
        assert (fields(problem), problem["code"]) == ([field], code)
    assert secondary.items("webhooks") == []


@pytest.mark.settings(max_webhooks=2)
def test_simultaneous_requests_stay_within_the_limit(primary, secondary):
    with ThreadPoolExecutor(6) as pool:
        replies = list(pool.map(lambda _: secondary.send("POST", "webhooks", json={"url": URL}), range(6)))
    assert sorted(reply.status_code for reply in replies) == [201] * 2 + [422] * 4
    assert "BROKER_MAX_WEBHOOKS" in secondary.post("webhooks", {"url": URL}, expect=422)["detail"]
    primary.post("webhooks", {"url": URL})
    secondary.delete(f"webhooks/{secondary.items('webhooks')[0]['id']}")
    secondary.post("webhooks", {"url": URL})


def test_a_test_goes_once_to_one_webhook_whatever_its_types(secondary, broker, receiver, clock):
    hook, other = (
        secondary.post("webhooks", {"url": f"{receiver.url}/{name}", "types": ["bid.won"]}) for name in "ab"
    )
    path = f"webhooks/{hook['id']}"
    waiting = secondary.post(f"{path}/test", expect=202)
    assert secondary.post(f"{path}/test") == waiting
    deliver(broker)
    (event,) = receiver.events(hook)
    assert (event["id"], event["type"]) == (waiting["id"], "webhook.test")
    assert event.keys() == secondary.items("events")[0].keys()

    receiver.answer = lambda post: 404
    clock.now += 1
    secondary.post(f"{path}/test")
    deliver(broker)
    results = [(one["status"], one["response_status"]) for one in secondary.items(f"{path}/deliveries")]
    assert (results, receiver.events(other)) == ([("failed", 404), ("delivered", 204)], [])


@pytest.mark.parametrize("method", ["POST", "DELETE"])
def test_rotating_or_revoking_ends_the_webhooks_for_good(
    operator, secondary, broker, receiver, clock, method
):
    hook = secondary.post("webhooks", {"url": receiver.url + "/"})
    receiver.answer = lambda post: 500
    deliver(broker)
    bid = secondary.bid(5, 1, 2)
    secondary.delete(f"bids/{bid['id']}")
    secondary.post(f"webhooks/{hook['id']}/test")

    operator.call(method, f"accounts/{hook['account_id']}/key")
    clock.now += 60  # a retry, a new event and a test are all due
    deliver(broker)
    owner = User(operator.http, operator.post(f"accounts/{hook['account_id']}/key")["key"])
    deliver(broker)
    assert len(receiver.posts) == 1

    (ended,) = owner.items("webhooks")
    assert ended["status"] == "key_ended"
    assert owner.items("events", cursor=ended["cursor"])[0]["type"] == "bid.withdrawn"
    assert owner.post(f"webhooks/{hook['id']}/test", expect=409)["code"] == "webhook_ended"


def test_revoking_one_key_ends_only_the_webhooks_that_it_made(secondary, broker, receiver):
    key = secondary.post("keys", {"name": "stolen", "scope": "full"})
    stolen = User(secondary.http, key["key"]).post("webhooks", {"url": f"{receiver.url}/thief"})
    own = secondary.post("webhooks", {"url": f"{receiver.url}/own"})
    secondary.delete(f"keys/{key['id']}")
    deliver(broker)
    assert [hook["status"] for hook in secondary.items("webhooks")] == ["key_ended", "active"]
    assert (receiver.events(stolen), receiver.events(own)[-1]["type"]) == ([], "key.revoked")
