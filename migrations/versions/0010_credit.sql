CREATE TABLE credit_limits (
    account_id uuid REFERENCES accounts,
    currency text,
    amount bigint NOT NULL,
    PRIMARY KEY (account_id, currency),
    CONSTRAINT credit_limits_amount CHECK (amount >= 0)
);

CREATE TABLE bid_costs (
    account_id uuid REFERENCES accounts,
    market_id bigint REFERENCES markets,
    kind text,
    amount numeric(38, 0) NOT NULL,
    PRIMARY KEY (account_id, market_id, kind),
    CONSTRAINT bid_costs_kind CHECK (kind IN ('placed', 'decided'))
);
CREATE INDEX bid_costs_market_id_idx ON bid_costs (market_id);

-- What `bid_costs` must add up to, counted from the bids. Of a set of alternatives only the dearest choice
-- counts, a bid or a whole package. The bids that are in no set all count, so they are one set of one choice.
CREATE VIEW counted_bid_costs AS
SELECT account_id, market_id, sum(amount) AS amount
FROM (
    SELECT account_id, market_id, max(amount) AS amount
    FROM (
        SELECT account_id, market_id, alternatives_id, sum(value) AS amount FROM bids WHERE status = 'open'
        GROUP BY account_id, market_id, alternatives_id,
                 CASE WHEN alternatives_id IS NOT NULL THEN coalesce(package_id, id) END
    ) AS choices
    GROUP BY account_id, market_id, alternatives_id
) AS sets
GROUP BY account_id, market_id;

-- A round turns bids into charges in one commit, so both sums must be read in one statement.
CREATE VIEW credit_use AS
SELECT account_id, currency, amount AS credit_limit,
    (
        SELECT coalesce(-sum(amount), 0) FROM balances WHERE account_id = limits.account_id
        AND (SELECT currency FROM markets WHERE id = market_id) = limits.currency
    ) AS owed,
    (
        SELECT coalesce(sum(amount), 0) FROM bid_costs WHERE account_id = limits.account_id
        AND (SELECT currency FROM markets WHERE id = market_id) = limits.currency
    ) AS open_bids
FROM credit_limits AS limits;

-- The keys of the four advisory locks below, in the order in which they are taken:
--   'limits' of an account: shared by whatever uses its credit, and taken alone to change its limits.
--   'use' of an account: taken alone by whatever uses its credit, but only if it has a limit.
--   'currency' of a market: shared by those same users, and taken alone to change the currency.
--   'recount': shared by rounds as they complete, and taken alone to change any account's limits.
CREATE FUNCTION credit_lock(name text, subject text) RETURNS bigint LANGUAGE sql IMMUTABLE
RETURN hashtextextended(name || ' ' || subject, 0);

-- Returns the account's row of `credit_use` if `cost` does not fit into it, and otherwise null. The cost of
-- bids is then counted, and may be below zero. Any other cost the caller posts to the ledger before it commits.
CREATE FUNCTION use_credit(account uuid, market bigint, cost numeric, of_bids boolean)
RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
    short jsonb;
BEGIN
    PERFORM pg_advisory_xact_lock_shared(credit_lock('limits', account::text));
    PERFORM pg_advisory_xact_lock(credit_lock('use', account::text)),
            pg_advisory_xact_lock_shared(credit_lock('currency', market::text))
    FROM credit_limits WHERE account_id = account;
    IF NOT FOUND OR cost = 0 THEN
        RETURN NULL;
    END IF;
    IF cost > 0 THEN
        SELECT to_jsonb(used) INTO short
        FROM (
            SELECT currency, credit_limit, owed, open_bids FROM credit_use
            WHERE account_id = account AND currency = (SELECT currency FROM markets WHERE id = market)
            OFFSET 0
        ) AS used
        WHERE owed + open_bids + cost > credit_limit;
    END IF;
    IF of_bids AND short IS NULL THEN
        INSERT INTO bid_costs VALUES (account, market, 'placed', cost)
        ON CONFLICT (account_id, market_id, kind) DO UPDATE SET amount = bid_costs.amount + excluded.amount;
    END IF;
    RETURN short;
END $$;

-- The caller holds the account's lock 'limits', so none of its bids is between its check and its commit. This
-- waits for the rounds that are completing, since they may have found no rows of the account's to correct.
CREATE FUNCTION recount_account(account uuid) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock(credit_lock('recount', ''));
    DELETE FROM bid_costs WHERE account_id = account;
    INSERT INTO bid_costs
    SELECT account_id, market_id, 'placed', amount FROM counted_bid_costs
    WHERE account_id = account AND EXISTS (SELECT FROM credit_limits WHERE account_id = account);
END $$;

-- A round is marked completed after its bids are settled. It writes only the rows of kind 'decided', so it
-- waits for no bidder and no bidder for it. A bid that is placed meanwhile is in both terms or in neither.
CREATE FUNCTION recount_market() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock_shared(credit_lock('recount', ''));
    IF EXISTS (SELECT FROM bid_costs WHERE market_id = NEW.market_id) THEN
        INSERT INTO bid_costs
        SELECT account_id, NEW.market_id, 'decided', sum(amount)
        FROM (
            SELECT account_id, amount, false AS has_limit FROM counted_bid_costs WHERE market_id = NEW.market_id
            UNION ALL
            SELECT account_id, -amount, true FROM bid_costs WHERE market_id = NEW.market_id AND kind = 'placed'
        ) AS terms
        GROUP BY account_id HAVING bool_or(has_limit)
        ON CONFLICT (account_id, market_id, kind) DO UPDATE SET amount = excluded.amount
        WHERE bid_costs.amount <> excluded.amount;
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER rounds_completed AFTER UPDATE OF status ON rounds FOR EACH ROW
WHEN (NEW.status = 'completed' AND NOT NEW.dry_run) EXECUTE FUNCTION recount_market();

-- The currency cannot change under open bids, but new bids do not wait for the market's lock. One that was
-- checked against the old currency's limit must not slip into the new. The change is refused when it is retried.
CREATE FUNCTION await_checked_bids() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock(credit_lock('currency', NEW.id::text));
    IF EXISTS (SELECT FROM bids WHERE market_id = NEW.id AND status = 'open') THEN
        RAISE serialization_failure USING MESSAGE = 'a bid was placed while the currency was changing';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER currency_changed_under_bids AFTER UPDATE ON markets FOR EACH ROW
WHEN (OLD.currency <> NEW.currency) EXECUTE FUNCTION await_checked_bids();
