"""Buying and extending, in the terms of `client.bid_body`."""

from tests.support.client import bid_body


def buy(user, *terms, expect=None, **more):
    return user.post("purchases", bid_body(*terms, **more), expect=expect)


def buy_now(user, value, hours, expect=None, **more):
    body = {"kind": "fixed", "value": value, "duration_s": round(hours * 3600), **more}
    return user.post("purchases", body, expect=expect)


def extend(user, lease, value, hours, expect=None, **more):
    body = {"value": value, "duration_s": round(hours * 3600), **more}
    return user.post(f"leases/{lease['id']}/extend", body, expect=expect)


def balance(user):
    (totals,) = user.get("statement")["totals"]
    return totals["balance"]
