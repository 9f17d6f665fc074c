-- A payment is an entry with no lease. A lease's entry says which channels and how much time it is for.
ALTER TABLE entries
    ALTER lease_id DROP NOT NULL,
    ADD note text, ADD channels text[], ADD start_s bigint, ADD end_s bigint, ADD airtime_s bigint,
    DROP CONSTRAINT entries_lease_id_fkey,
    DROP CONSTRAINT entries_kind,
    ADD CONSTRAINT entries_kind CHECK (kind IN ('charge', 'earning', 'refund', 'payment')),
    ADD CONSTRAINT entries_payment CHECK ((kind = 'payment') = (lease_id IS NULL));
DROP INDEX entries_account_id_id_idx, entries_lease_id_idx;

-- The entries that exist are described from the events that their accounts were sent at the time. An entry's
-- event is its party's first for that lease whose id is no older: the first 13 characters are the millisecond.
ALTER TABLE entries DISABLE TRIGGER entries_append_only;
WITH told AS MATERIALIZED (
    SELECT id, lease_id, bidder_id, owner_id, held.*,
           CASE WHEN details ? 'channels' THEN ARRAY(SELECT jsonb_array_elements_text(details -> 'channels'))
                WHEN details ? 'channel' THEN ARRAY[details ->> 'channel'] END AS channels
    FROM (SELECT *, data::jsonb AS details FROM events WHERE lease_id IS NOT NULL OFFSET 0) AS event,
    LATERAL (
        SELECT min(start_s) AS start_s, max(end_s) AS end_s, coalesce(sum(end_s - start_s), 0) AS held_s
        FROM (
            SELECT extract(epoch FROM (slot ->> 'start')::timestamptz)::bigint AS start_s,
                   extract(epoch FROM (slot ->> 'end')::timestamptz)::bigint AS end_s
            FROM jsonb_array_elements(details -> 'slots') AS slot
            UNION
            -- This event lists no slots, but it is a lease's last change, so the lease still has them.
            SELECT start_s, end_s FROM slots
            WHERE event.type = 'lease.relinquished' AND slots.lease_id = event.lease_id AND NOT clearing
        ) AS listed
    ) AS held
), heard AS (
    SELECT id, lease_id, account_id, of_bidder, start_s, end_s, held_s,
           CASE WHEN channels IS NULL THEN lag(channels) OVER party ELSE channels END AS channels
    FROM told, LATERAL (VALUES (bidder_id, true), (owner_id, false)) AS reader (account_id, of_bidder)
    WHERE account_id IS NOT NULL
    WINDOW party AS (PARTITION BY lease_id, account_id, of_bidder ORDER BY id)
), matched AS (
    SELECT DISTINCT ON (entries.id) entries.id, lease_id, account_id, of_bidder,
           heard.channels, heard.start_s, heard.end_s, held_s
    FROM entries JOIN heard USING (lease_id, account_id)
    WHERE of_bidder = (kind = 'charge' OR kind = 'refund' AND amount > 0)
      AND left(heard.id::text, 13) COLLATE "C" >= left(entries.id::text, 13)
    ORDER BY entries.id, heard.id
), described AS (
    SELECT id, channels, held_s - coalesce(lag(held_s) OVER party, 0) AS airtime_s,
           coalesce(start_s, lag(start_s) OVER party) AS start_s, coalesce(end_s, lag(end_s) OVER party) AS end_s
    FROM matched WINDOW party AS (PARTITION BY lease_id, account_id, of_bidder ORDER BY id)
)
UPDATE entries
SET (channels, start_s, end_s, airtime_s) = (described.channels, described.start_s, described.end_s, described.airtime_s)
FROM described WHERE described.id = entries.id;
ALTER TABLE entries ENABLE TRIGGER entries_append_only;

CREATE INDEX entries_account_id_at_id_idx ON entries (account_id, at, id);
CREATE INDEX entries_lease_id_idx ON entries (lease_id);

CREATE TABLE running_totals (
    account_id uuid NOT NULL,
    market_id bigint NOT NULL,
    at bigint NOT NULL,
    charges numeric(38, 0) NOT NULL,
    earnings numeric(38, 0) NOT NULL,
    refunds numeric(38, 0) NOT NULL,
    payments numeric(38, 0) NOT NULL
);
INSERT INTO running_totals
SELECT account_id, market_id, at,
       coalesce(sum(sum(amount) FILTER (WHERE kind = 'charge')) OVER so_far, 0),
       coalesce(sum(sum(amount) FILTER (WHERE kind = 'earning')) OVER so_far, 0),
       coalesce(sum(sum(amount) FILTER (WHERE kind = 'refund')) OVER so_far, 0),
       0
FROM entries GROUP BY account_id, market_id, at
WINDOW so_far AS (PARTITION BY account_id, market_id ORDER BY at);
ALTER TABLE running_totals ADD PRIMARY KEY (account_id, market_id, at);
ANALYZE entries, running_totals;

CREATE TABLE closings (market_id bigint PRIMARY KEY REFERENCES markets, closed_until bigint NOT NULL);

-- Every statement that adds to the ledger sums to zero for each lease, so the whole ledger sums to its payments.
CREATE OR REPLACE FUNCTION post_entries() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM written WHERE lease_id IS NOT NULL GROUP BY lease_id HAVING sum(amount) <> 0) THEN
        RAISE check_violation USING
            MESSAGE = 'the entries of a lease must sum to zero', CONSTRAINT = 'entries_balance';
    END IF;
    -- The foreign key, checked once a lease. As a constraint it is checked once a row, and locks each lease.
    IF EXISTS (
        SELECT FROM (SELECT DISTINCT lease_id FROM written WHERE lease_id IS NOT NULL OFFSET 0) AS named
        WHERE (SELECT id FROM leases WHERE id = lease_id) IS NULL
    ) THEN
        RAISE foreign_key_violation USING
            MESSAGE = 'an entry names no lease', CONSTRAINT = 'entries_have_leases';
    END IF;
    -- So that two writers cannot each miss the other's totals, and none can miss a closing.
    PERFORM FROM markets WHERE id = ANY (ARRAY(SELECT DISTINCT market_id FROM written))
    ORDER BY id FOR NO KEY UPDATE;
    IF EXISTS (
        SELECT FROM (SELECT market_id, min(at) AS at FROM written GROUP BY market_id) AS earliest
        JOIN closings USING (market_id) WHERE at < closed_until
    ) THEN
        RAISE check_violation USING
            MESSAGE = 'an entry cannot be dated in a closed period', CONSTRAINT = 'entries_after_closing';
    END IF;

    INSERT INTO balances (account_id, market_id, kind, amount)
    SELECT account_id, market_id, kind, sum(amount) FROM written GROUP BY 1, 2, 3
    ON CONFLICT (account_id, market_id, kind) DO UPDATE SET amount = balances.amount + excluded.amount;

    -- An entry counts towards its own second's totals, and those of any later one. There are later ones only
    -- if a clock has gone back. OFFSET keeps the search for them a look-up for each account.
    WITH moved AS (
        SELECT account_id, market_id, at, kind, sum(amount) AS amount FROM written GROUP BY 1, 2, 3, 4
    ), touched AS (
        SELECT * FROM moved
        UNION ALL
        SELECT account_id, market_id, later.at, NULL, NULL
        FROM (SELECT account_id, market_id, min(at) AS at FROM moved GROUP BY 1, 2) AS earliest,
        LATERAL (
            SELECT at FROM running_totals
            WHERE account_id = earliest.account_id AND market_id = earliest.market_id AND at > earliest.at
            OFFSET 0
        ) AS later
    ), added AS (
        SELECT account_id, market_id, at,
               sum(sum(amount) FILTER (WHERE kind = 'charge')) OVER so_far AS charges,
               sum(sum(amount) FILTER (WHERE kind = 'earning')) OVER so_far AS earnings,
               sum(sum(amount) FILTER (WHERE kind = 'refund')) OVER so_far AS refunds,
               sum(sum(amount) FILTER (WHERE kind = 'payment')) OVER so_far AS payments
        FROM touched GROUP BY account_id, market_id, at
        WINDOW so_far AS (PARTITION BY account_id, market_id ORDER BY at)
    )
    INSERT INTO running_totals
    SELECT account_id, market_id, at,
           coalesce(stored.charges, 0) + coalesce(added.charges, 0),
           coalesce(stored.earnings, 0) + coalesce(added.earnings, 0),
           coalesce(stored.refunds, 0) + coalesce(added.refunds, 0),
           coalesce(stored.payments, 0) + coalesce(added.payments, 0)
    FROM added LEFT JOIN LATERAL (
        SELECT charges, earnings, refunds, payments FROM running_totals
        WHERE account_id = added.account_id AND market_id = added.market_id AND at <= added.at
        ORDER BY at DESC LIMIT 1
    ) AS stored ON true
    ORDER BY at DESC  -- so that no look-up has to step over the rows that this statement adds
    ON CONFLICT (account_id, market_id, at) DO UPDATE
    SET (charges, earnings, refunds, payments) = (excluded.charges, excluded.earnings, excluded.refunds, excluded.payments);
    RETURN NULL;
END $$;

CREATE TRIGGER leases_stay BEFORE DELETE OR UPDATE OF id ON leases
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- An entry has no currency but its market's.
CREATE FUNCTION check_new_currency() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM balances WHERE market_id = NEW.id) THEN
        RAISE check_violation USING
            MESSAGE = 'a market with entries cannot change its currency', CONSTRAINT = 'entries_keep_currency';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER currency_changed AFTER UPDATE ON markets FOR EACH ROW
WHEN (OLD.currency <> NEW.currency) EXECUTE FUNCTION check_new_currency();
