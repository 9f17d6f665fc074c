"""Keys and what each scope sees, radios, and webhooks."""

import pytest
from playwright.sync_api import expect
from standardwebhooks import Webhook

from tests.console.tab import DATE
from tests.support.client import User
from tests.support.receivers import receiving

pytestmark = pytest.mark.slow


def narrow_key(user, scope):
    return User(user.http, user.post("keys", {"name": scope, "scope": scope})["key"])


def test_a_read_key_is_offered_nothing_that_changes_anything(market, sign_in):
    market.channel()
    market.bid(9, 1, 2)
    market.round()
    market.bid(9, 3, 4)
    tab = sign_in(narrow_key(market.operator, "read"), excuse="403")
    tab.sees("Operator, read only")
    offered = set()
    for _ in tab.each_page():
        offered |= set(tab.front.locator(".button").all_inner_texts())
    looking = {"", "Now", "Fit", "Go to…", "Previous", "Next", "Details", "See lease", "See the timeline"}
    assert offered - looking - {"Statement", "CSV", "Excel", "Calendar", "See the keys"} == set()
    assert {"Details", "Statement"} <= offered


def test_a_radio_key_sees_its_leases_without_prices_until_it_is_revoked(market, open_tab, sign_in):
    market.channel()
    lease = market.bid(777, 1, 2, ref="stage")
    market.round()
    tab = open_tab(market.link(narrow_key(market.bidder, "radio")), excuse="403|401")
    expect(tab.row("stage")).to_contain_text(market.bidder.lease_of(lease)["id"])
    expect(tab.row("stage")).to_contain_text(f"{DATE[:4]}, 14:00")
    expect(tab.front).not_to_contain_text("CHF")
    tab.audit("A radio key's page")

    owner = sign_in(market.bidder, "Keys")
    owner.press("Revoke", owner.row("Radio"))
    owner.press("Revoke the key")
    expect(owner.row("Radio")).to_have_count(0)
    tab.page.reload()
    expect(tab.field("API key")).to_be_visible()


def test_a_radio_is_enrolled_barred_admitted_and_deleted(market, sign_in):
    tab = sign_in(market.bidder, "Radios")
    tab.excuse("422")
    tab.press("Enrol a radio")
    tab.fill({"FCC id": "LAB-CELL", "Serial number": "0001", "Certificate fingerprint": "9f"})
    tab.unfold("Installation")
    tab.fill({"Location": "47.37, 8.54", "Height above ground": "3"})
    tab.press("Enrol")
    tab.sees_error("Certificate fingerprint", "64")
    tab.fill({"Certificate fingerprint": ":".join(["9F"] * 32)})
    tab.press("Enrol")
    expect(tab.row("LAB-CELL")).to_contain_text("Not registered yet")
    (radio,) = market.items("devices")
    assert (radio["certificate_sha256"], radio["installation"]["height"]) == ("9f" * 32, 3)

    tab.press("Bar")
    tab.press("Bar it")
    expect(tab.row("LAB-CELL")).to_contain_text("BarredBy its account")
    tab.press("Certificate")
    tab.fill({"Certificate fingerprint": "ab" * 32})
    tab.press("Save")
    tab.sees("Certificate saved")
    tab.press("Admit")
    expect(tab.row("LAB-CELL")).to_contain_text("Enrolled")
    assert [(one["barred"], one["certificate_sha256"]) for one in market.items("devices")] == [
        (False, "ab" * 32)
    ]
    tab.press("Delete")
    tab.press("Delete it")
    tab.sees("No radio is enrolled")


def test_a_webhook_is_added_tested_and_deleted(market, sign_in):
    tab = sign_in(market.bidder, "Webhooks")
    with receiving() as receiver:
        tab.press("Add a webhook")
        tab.fill({"Address": receiver.url})
        tab.unfold("Only some events")
        tab.front.get_by_role("checkbox", name="Lease moved").check()
        tab.press("Add")
        secret = tab.field("Signing secret").input_value()
        tab.press("Done")
        expect(tab.row(receiver.url)).to_contain_text("Lease moved")
        tab.press("Send a test")
        expect(tab.row("Status 2")).to_contain_text("Delivered")
        (post,) = receiver.posts
        assert Webhook(secret).verify(post.body, post.headers)["type"] == "webhook.test"
    tab.press("Close")
    tab.press("Delete")
    tab.press("Delete it")
    tab.sees("No webhooks")
