"""A calendar that imports one export after another shows just the time that its user has."""

import re

import icalendar
import pytest

from app.formats.times import parse_time
from tests.support.client import DAY, at, span


class Calendar:
    """Imports as calendar programs do: an event replaces the one with its UID, if its SEQUENCE is higher."""

    def __init__(self, user, **filters):
        self.user, self.filters, self.events = user, filters, {}

    def import_export(self):
        reply = self.user.send("GET", "leases/export", params={"format": "ics", **self.filters})
        assert reply.status_code == 200, reply.text
        self.text = reply.text
        for event in icalendar.Calendar.from_ical(reply.content).events:
            known = self.events.get(event["UID"])
            if known is None or event["SEQUENCE"] > known.get("SEQUENCE", 0):
                self.events[event["UID"]] = event
        return sorted(self.shown.values())

    def import_first_releases_export(self):
        """It named each slot by its present start, and had no SEQUENCE or STATUS."""
        for lease in self.user.items("leases"):
            for slot in lease["slots"]:
                times = {name: icalendar.vDatetime.from_ical(re.sub("[-:]", "", slot[name])) for name in slot}
                uid = f"{lease['id']}-{parse_time(slot['start'])}@spectrum-broker"
                self.events[uid] = event = icalendar.Event()
                event.start, event.end = times["start"], times["end"]

    @property
    def shown(self):
        return {
            uid: tuple((time.timestamp() - DAY) / 3600 for time in (event.start, event.end))
            for uid, event in self.events.items()
            if event.get("STATUS") != "CANCELLED"
        }


def reclaim(holder, channel, start_h, end_h):
    holder.post(f"channels/{channel['id']}/blackouts", {"intervals": [span(start_h, end_h)], "reclaim": True})


def test_each_role_follows_a_lease_that_is_moved_cut_and_revoked(operator, primary, secondary):
    channel = primary.channel()
    secondary.bid(12, 8, 16, 4, ref="survey")
    operator.round()
    calendars = [Calendar(user) for user in (operator, primary, secondary)]
    assert [calendar.import_export() for calendar in calendars] == [[(8, 12)]] * 3
    (uid,) = calendars[0].events
    for blackout, left in (((10, 11), [(11, 15)]), ((13, 14), [(11, 13), (14, 15)]), ((0, 24), [])):
        reclaim(primary, channel, *blackout)
        assert [calendar.import_export() for calendar in calendars] == [left] * 3
        assert [calendar.shown.get(uid) for calendar in calendars] == [left[0] if left else None] * 3
    assert [calendar.events[uid]["SEQUENCE"] for calendar in calendars] == [3] * 3
    assert ["Cancelled: survey on" in calendar.text for calendar in calendars] == [True, False, True]


def test_an_export_of_the_first_release_is_corrected_whenever_it_was_imported(operator, primary, secondary):
    channel = primary.channel()
    secondary.bid(12, 8, 20, 2)
    operator.round()
    calendars = [Calendar(secondary) for _ in range(3)]
    for calendar, hour in zip(calendars, (8, 10, 12), strict=True):
        calendar.import_first_releases_export()
        assert list(calendar.shown.values()) == [(hour, hour + 2)]
        reclaim(primary, channel, hour, hour + 2)
    assert [calendar.import_export() for calendar in calendars] == [[(14, 16)]] * 3


def test_relinquished_time_leaves_the_calendar(operator, secondary, clock):
    operator.channel((8, 10), (11, 13))
    bid = secondary.bid(12, 8, 13, 4, "sliced")
    operator.round()
    calendar = Calendar(secondary, status="active")
    assert calendar.import_export() == [(8, 10), (11, 13)]
    clock.set(9)
    secondary.post(f"leases/{secondary.lease_of(bid)['id']}/relinquish")
    assert calendar.import_export() == [(8, 9)]


def test_a_lease_that_changes_holder_tells_neither_of_the_others_time(operator, primary, secondary):
    other = operator.new_user("primary")
    first, _ = primary.channel((8, 10), name="first"), other.channel((14, 16), name="second")
    secondary.bid(12, 8, 16, 2)
    operator.round()
    left, gained, stranger = Calendar(primary), Calendar(other), Calendar(operator.new_user("secondary"))
    assert (left.import_export(), gained.import_export()) == ([(8, 10)], [])
    reclaim(primary, first, 8, 10)
    assert (left.import_export(), gained.import_export(), stranger.import_export()) == ([], [(14, 16)], [])
    assert (len(left.events), len(gained.events), len(stranger.events)) == (1, 1, 0)
    assert not re.search(f"second|T140000|{parse_time(at(14))}", left.text)
    assert not re.search(f"first|T080000|{parse_time(at(8))}", gained.text)


def test_a_filtered_export_keeps_following_a_lease_that_no_longer_matches(operator, secondary):
    first, second = operator.channel((8, 10)), operator.channel((14, 16))
    bid = secondary.bid(12, 8, 16, 2)
    done = operator.round()
    matched = [span(0, 12), {"channel_id": first["id"]}, {"status": "active", "market": "default"}]
    matched += [{"round_id": done["id"]}, {"bid_id": bid["id"]}]
    calendars = [Calendar(secondary, **filters) for filters in matched]
    assert [calendar.import_export() for calendar in calendars] == [[(8, 10)]] * 5
    for channel, left in ((first, [(14, 16)]), (second, [])):
        reclaim(operator, channel, 0, 24)
        assert [calendar.import_export() for calendar in calendars] == [left] * 5
    for filters in (span(10, 14), span(0, 12) | {"channel_id": second["id"]}, {"status": "relinquished"}):
        never = Calendar(secondary, **filters)
        never.import_export()
        assert never.events == {}


@pytest.mark.settings(max_export=1)
def test_the_leases_to_cancel_have_a_limit_of_their_own(operator):
    channel = operator.channel()
    for hour in (8, 9):
        operator.bid(1, hour, hour + 1)
    operator.round()
    reclaim(operator, channel, 8, 9)
    assert Calendar(operator, status="active").import_export() == [(9, 10)]
    reclaim(operator, channel, 9, 10)
    assert operator.get("leases/export", format="ics", status="active", expect=422)["code"] == "over_limit"
