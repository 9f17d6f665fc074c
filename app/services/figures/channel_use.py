"""How each of a holder's channels fared in a period."""

from typing import NamedTuple

from sqlalchemy import select, text

from app.db.tables import channels
from app.services import markets
from app.services.context import Transaction
from app.services.figures import disclosure
from app.services.paging import Page, PageRequest, fetch_page, matching

# Each part reads a range of an index that begins with the channel and goes on with a time, so older history
# costs nothing. A lease's earnings are spread evenly over its time. It is the running total that is rounded,
# so that periods which follow one another add up exactly. The last part adds up the cells of `disclosure`.
_USE = text("""
    SELECT channels.id AS channel_id, name AS channel, low_hz, high_hz, retired_at,
           offered_s, sold_s, leased_s, earned + forfeited AS earnings, lost_to_reserve
    FROM channels,
    LATERAL (SELECT CAST(:start AS bigint) AS since, CAST(:end AS bigint) AS until) AS period,
    LATERAL (
        SELECT coalesce(sum(upper(piece) - lower(piece)), 0) AS offered_s
        FROM unnest(availability * int8multirange(int8range(since, until))) AS piece
    ) AS offered,
    LATERAL (
        WITH used AS MATERIALIZED (
            SELECT lease_id, int8range(greatest(start_s, since), least(end_s, until)) AS piece
            FROM slots_between(ARRAY[channels.id], since, until) WHERE NOT clearing
        )
        SELECT
            (
                SELECT coalesce(sum(upper(piece) - lower(piece)), 0)
                FROM unnest((SELECT range_agg(piece) FROM used)) AS piece
            ) AS sold_s,
            (SELECT coalesce(sum(upper(piece) - lower(piece)), 0) FROM used) AS leased_s,
            (
                SELECT coalesce(sum(div(net * by_end_s, held_s) - div(net * by_start_s, held_s)), 0)
                FROM (SELECT DISTINCT lease_id FROM used) AS lease, LATERAL (
                    SELECT sum(end_s - start_s) AS held_s,
                           sum(least(end_s, since) - least(start_s, since)) AS by_start_s,
                           sum(least(end_s, until) - least(start_s, until)) AS by_end_s
                    FROM slots WHERE lease_id = lease.lease_id AND NOT clearing
                ) AS held, LATERAL (
                    SELECT sum(price - refunded) AS net FROM shares
                    WHERE channel_id = channels.id AND lease_id = lease.lease_id
                ) AS share
            ) AS earned
    ) AS sold,
    LATERAL (
        SELECT coalesce(sum((
            SELECT price - refunded FROM shares
            WHERE channel_id = channels.id AND lease_id = former.lease_id
              AND NOT EXISTS (SELECT FROM slots WHERE lease_id = former.lease_id AND NOT clearing)
        )), 0) AS forfeited
        FROM former_starts AS former WHERE channel_id = channels.id AND start_s >= since AND start_s < until
    ) AS given_back,
    LATERAL (
        SELECT sum(bids) AS lost_to_reserve FROM (
            SELECT sum(bids) AS bids FROM (
                SELECT *,
                       sum(bids) OVER on_day >= :min_bids AND count(*) OVER on_day >= :min_accounts AS enough
                FROM reserve_losses WHERE channel_id = channels.id AND day >= :days_from AND day < :days_to
                WINDOW on_day AS (PARTITION BY day)
            ) AS daily
            WHERE enough OR (day >= :weeks_from AND day < :weeks_to)
            GROUP BY enough, CASE WHEN enough THEN day ELSE (day - :weeks_from) / :week_s END
            HAVING sum(bids) >= :min_bids AND count(DISTINCT account_id) >= :min_accounts
        ) AS cells
    ) AS lost
    WHERE channels.id = ANY (CAST(:ids AS uuid[]))
    ORDER BY channels.id
""")


class ChannelUse(NamedTuple):
    channel_id: str
    channel: str
    low_hz: int
    high_hz: int
    retired_at: int | None
    offered_s: int
    sold_s: int
    leased_s: int
    earnings: int
    lost_to_reserve: int | None


class Uses(NamedTuple):
    market: str
    currency: str
    counted: tuple[int, int] | None
    items: list[ChannelUse]
    next_cursor: str | None


class _Listed(NamedTuple):
    id: str
    owner_id: str


def search(
    tx: Transaction, page: PageRequest, market: str, start: int, end: int, channel_id: str | None
) -> Uses:
    """A holder's own channels, retired or not, or all of the market's for an operator."""
    disclosure.check_period(start, end)
    found = markets.named(tx, market)
    wanted = matching(
        (channels.c.market_id, found.id),
        (channels.c.id, channel_id),
        (channels.c.owner_id, None if tx.is_operator else tx.actor.id),
    )
    listed: Page[_Listed] = fetch_page(
        tx, _Listed, select(channels.c.id, channels.c.owner_id).where(*wanted), channels.c.id, page
    )
    days = disclosure.whole_days(start, end, disclosure.closed_before(tx, found.id))
    weeks = disclosure.whole_weeks(days)
    query = _USE.bindparams(
        ids=[row.id for row in listed.items],
        start=start,
        end=end,
        days_from=days.start,
        days_to=days.stop,
        weeks_from=weeks.start,
        weeks_to=weeks.stop,
        week_s=disclosure.WEEK_S,
        min_bids=disclosure.MIN_BIDS,
        min_accounts=disclosure.MIN_ACCOUNTS,
    )
    counted = (days.start, days.stop) if days else None
    return Uses(found.name, found.currency, counted, tx.all(ChannelUse, query), listed.next_cursor)
