from concurrent.futures import ThreadPoolExecutor

from sqlalchemy import select

from app.db.tables import saved_replies
from app.services import idempotency
from app.services.context import BROKER
from app.services.rounds.run import run_round
from tests.support.client import bid_body

ONCE = {"Idempotency-Key": "once"}


def test_simultaneous_repeats_do_the_work_once(secondary):
    with ThreadPoolExecutor(8) as pool:
        replies = list(
            pool.map(
                lambda _: secondary.post("bids", bid_body(1, 9, 10), headers=ONCE, expect=201), range(16)
            )
        )
    assert replies == [bid | {"warnings": replies[0]["warnings"]} for bid in secondary.items("bids")] * 16


def test_a_key_belongs_to_one_request_of_one_account(operator, secondary):
    secondary.post("bids", bid_body(1, 9, 10), headers=ONCE)
    assert (
        secondary.post("bids", bid_body(2, 9, 10), headers=ONCE, expect=422)["code"]
        == "idempotency_key_reused"
    )
    secondary.post("bids/batch", {"bids": []}, headers=ONCE, expect=422)
    operator.post("bids", bid_body(1, 9, 10), headers=ONCE)
    assert len(operator.items("bids")) == 2


def test_a_refused_request_does_not_use_up_its_key(operator):
    body = bid_body(1, 9, 10, market="later")
    operator.post("bids", body, headers=ONCE, expect=422)
    operator.post("markets", {"name": "later"})
    operator.post("bids", body, headers=ONCE, expect=201)


def test_no_stored_reply_holds_an_api_key(operator, broker):
    first, again = (
        operator.post("accounts", {"name": "a", "role": "primary"}, headers=ONCE) for _ in range(2)
    )
    assert again == first | {"key": None}
    with broker.engine.connect() as db:
        assert first["key"].encode() not in db.scalars(select(saved_replies.c.reply)).one()


def test_a_repeated_trigger_gives_the_same_round_as_it_now_stands(operator, broker):
    queued = operator.post("rounds", headers=ONCE | {"Prefer": "wait=0"}, expect=202)
    run_round(broker, queued["id"])
    assert [operator.post("rounds", headers=ONCE, expect=201)] == operator.items("rounds")


def test_a_key_is_forgotten_after_a_week(secondary, broker, clock):
    ids = []
    for days in (0, 7, 1):
        clock.now += days * 86_400
        broker.run(BROKER, idempotency.forget_old)
        ids.append(secondary.post("bids", bid_body(1, 900, 901), headers=ONCE)["id"])
    assert ids[0] == ids[1] != ids[2]
