-- Rivals never hold one channel at one time. An exclusion constraint cannot measure distance on a sphere,
-- so triggers do its work. They lock the market first, so that two writers cannot each miss the other.
CREATE FUNCTION assert_no_interference(market bigint, channel_ids uuid[], since bigint, until bigint)
RETURNS void LANGUAGE plpgsql
-- The planner cannot guess the sizes below, and any join but a hash join could be quadratic.
SET enable_nestloop = off SET enable_mergejoin = off SET jit = off SET work_mem = '64MB' AS $$
DECLARE
    earth_m CONSTANT float8 := 6371008.8;
    rounding_m CONSTANT float8 := 0.001;
    radius_m float8;
    reach_m float8;
    clash boolean;
BEGIN
    SELECT interference_radius_m, greatest(since, radius_since) INTO radius_m, since
    FROM markets WHERE id = market FOR NO KEY UPDATE;

    -- A slot with no place, or in a market with no radius, shares with nobody: one sweep finds any overlap.
    SELECT EXISTS (
        SELECT FROM (
            SELECT start_s, radius_m IS NULL OR lat IS NULL AS alone,
                   max(end_s) OVER earlier AS busy_until,
                   max(end_s) FILTER (WHERE radius_m IS NULL OR lat IS NULL) OVER earlier AS closed_until
            FROM slots WHERE channel_id = ANY (channel_ids) AND end_s > since AND start_s < until
            WINDOW earlier AS (
                PARTITION BY channel_id ORDER BY start_s ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
            )
        ) AS swept
        WHERE start_s < closed_until OR (alone AND start_s < busy_until)
    ) INTO clash;

    -- The others are filed in cells: cubes of space, and periods as long as their own length's power of four.
    -- So a cell holds few, however lengths are mixed. Each slot then looks for those at least as long as
    -- itself, in the cells within its reach.
    IF NOT clash AND radius_m IS NOT NULL THEN
        reach_m := 2 * earth_m * sin((radius_m - rounding_m / 2) / earth_m);
        WITH placed AS MATERIALIZED (
            SELECT row_number() OVER () AS n, channel_id, start_s, end_s,
                   (4 ^ ceil(ln(end_s - start_s) / ln(4)))::bigint AS own_period_s,
                   -- In units of the reach. Adding a turn makes 1e-300 degrees 0, where it would underflow.
                   earth_m / reach_m * cosd(lat + 360) * cosd(lon + 360) AS x,
                   earth_m / reach_m * cosd(lat + 360) * sind(lon + 360) AS y,
                   earth_m / reach_m * sind(lat + 360) AS z
            FROM slots
            WHERE channel_id = ANY (channel_ids) AND end_s > since AND start_s < until AND lat IS NOT NULL
        ), step (d) AS (
            -- A slot meets at most two cells each way. The planner would take generate_series for a thousand.
            VALUES (0), (1)
        ), filed AS MATERIALIZED (
            SELECT n, channel_id, start_s, end_s, x, y, z,
                   own_period_s AS period_s, start_s / own_period_s + d AS period,
                   floor(x / 4) AS i, floor(y / 4) AS j, floor(z / 4) AS k
            FROM placed JOIN step ON start_s / own_period_s + d <= (end_s - 1) / own_period_s
        ), timed AS MATERIALIZED (
            SELECT n, channel_id, start_s, end_s, x, y, z, period_s, start_s / period_s + d AS period
            FROM placed
            JOIN (SELECT DISTINCT own_period_s AS period_s FROM placed) AS periods ON period_s >= own_period_s
            JOIN step ON start_s / period_s + d <= (end_s - 1) / period_s
        ), sought AS MATERIALIZED (
            SELECT timed.*, floor((x - 1) / 4) + dx.d AS i, floor((y - 1) / 4) + dy.d AS j,
                   floor((z - 1) / 4) + dz.d AS k
            FROM timed
            JOIN step AS dx ON floor((x - 1) / 4) + dx.d <= floor((x + 1) / 4)
            JOIN step AS dy ON floor((y - 1) / 4) + dy.d <= floor((y + 1) / 4)
            JOIN step AS dz ON floor((z - 1) / 4) + dz.d <= floor((z + 1) / 4)
        )
        SELECT count(*) > 0 INTO clash
        FROM sought AS a JOIN filed AS b USING (channel_id, i, j, k, period_s, period)
        WHERE a.n <> b.n AND a.start_s < b.end_s AND b.start_s < a.end_s
          AND (a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y) + (a.z - b.z) * (a.z - b.z) < 1;
    END IF;

    IF clash THEN
        RAISE exclusion_violation USING
            MESSAGE = 'rivals would hold one channel at one time', CONSTRAINT = 'slots_do_not_interfere';
    END IF;
END $$;

CREATE FUNCTION check_new_slots() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM assert_no_interference(market_id, array_agg(DISTINCT channel_id), min(start_s), max(end_s))
    FROM written JOIN channels ON channels.id = channel_id GROUP BY market_id;
    RETURN NULL;
END $$;

CREATE TRIGGER slots_inserted AFTER INSERT ON slots REFERENCING NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION check_new_slots();
CREATE TRIGGER slots_updated AFTER UPDATE ON slots REFERENCING NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION check_new_slots();

CREATE FUNCTION check_new_radius() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM assert_no_interference(NEW.id, array_agg(id), 0, 9223372036854775807)
    FROM channels WHERE market_id = NEW.id;
    RETURN NULL;
END $$;

CREATE TRIGGER radius_changed AFTER UPDATE ON markets FOR EACH ROW
WHEN (OLD.interference_radius_m IS DISTINCT FROM NEW.interference_radius_m)
EXECUTE FUNCTION check_new_radius();

-- Every statement that adds to the ledger sums to zero for each lease, so the whole ledger does.
CREATE FUNCTION post_entries() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM written GROUP BY lease_id HAVING sum(amount) <> 0) THEN
        RAISE check_violation USING
            MESSAGE = 'the entries of a lease must sum to zero', CONSTRAINT = 'entries_balance';
    END IF;
    INSERT INTO balances (account_id, market_id, kind, amount)
    SELECT account_id, market_id, kind, sum(amount) FROM written GROUP BY 1, 2, 3
    ON CONFLICT (account_id, market_id, kind) DO UPDATE SET amount = balances.amount + excluded.amount;
    RETURN NULL;
END $$;

CREATE TRIGGER entries_inserted AFTER INSERT ON entries REFERENCING NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION post_entries();

CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE check_violation USING MESSAGE = 'this change to ' || TG_TABLE_NAME || ' is never allowed', CONSTRAINT = TG_NAME;
END $$;

CREATE TRIGGER entries_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON entries
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER events_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON events
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- The foreign keys of bids, checked once a statement. Checked once a row, they take longer than the insert.
CREATE FUNCTION check_bidders() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (
        SELECT FROM (SELECT DISTINCT market_id, account_id FROM written) AS named
        WHERE NOT EXISTS (SELECT FROM markets WHERE id = market_id)
           OR NOT EXISTS (SELECT FROM accounts WHERE id = account_id)
    ) THEN
        RAISE foreign_key_violation USING
            MESSAGE = 'a bid names no market or no account', CONSTRAINT = 'bids_have_parties';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER bids_inserted AFTER INSERT ON bids REFERENCING NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION check_bidders();
CREATE TRIGGER bids_keep_parties BEFORE UPDATE OF market_id, account_id ON bids
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER markets_stay BEFORE DELETE OR UPDATE OF id, name ON markets
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER accounts_stay BEFORE DELETE OR UPDATE OF id ON accounts
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
