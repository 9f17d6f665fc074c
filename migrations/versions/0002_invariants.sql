-- Rivals never hold one channel at one time. An exclusion constraint cannot measure distance on a sphere,
-- so triggers do its work. They lock the market first, so that two writers cannot each miss the other.
CREATE FUNCTION assert_no_interference(market bigint, channel_ids uuid[], since bigint, until bigint)
RETURNS void LANGUAGE plpgsql
-- The planner cannot guess the sizes below, and a nested loop would be quadratic.
SET enable_nestloop = off SET work_mem = '64MB' AS $$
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

    -- The others are sorted into cells of space and time, and compared only within a cell. A slot enters
    -- every cell within half the reach, so two rivals both enter the cell that lies midway between them.
    IF NOT clash AND radius_m IS NOT NULL THEN
        reach_m := 2 * earth_m * sin((radius_m - rounding_m / 2) / earth_m);
        WITH placed AS (
            SELECT row_number() OVER () AS n, channel_id, start_s, end_s,
                   ceil(avg(end_s - start_s) OVER ())::bigint AS period_s,
                   -- In units of the reach.
                   earth_m / reach_m * cosd(lat) * cosd(lon) AS x,
                   earth_m / reach_m * cosd(lat) * sind(lon) AS y,
                   earth_m / reach_m * sind(lat) AS z
            FROM slots
            WHERE channel_id = ANY (channel_ids) AND end_s > since AND start_s < until AND lat IS NOT NULL
        ), celled AS (
            SELECT n, start_s, end_s, x, y, z, channel_id, i, j, k, period
            FROM placed,
                 generate_series(floor((x - 0.5) / 3)::bigint, floor((x + 0.5) / 3)::bigint) AS i,
                 generate_series(floor((y - 0.5) / 3)::bigint, floor((y + 0.5) / 3)::bigint) AS j,
                 generate_series(floor((z - 0.5) / 3)::bigint, floor((z + 0.5) / 3)::bigint) AS k,
                 generate_series(start_s / period_s, (end_s - 1) / period_s) AS period
        )
        SELECT count(*) > 0 INTO clash
        FROM celled AS a JOIN celled AS b USING (channel_id, i, j, k, period)
        WHERE a.n < b.n AND a.start_s < b.end_s AND b.start_s < a.end_s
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
    RAISE check_violation USING MESSAGE = TG_TABLE_NAME || ' is append-only', CONSTRAINT = TG_NAME;
END $$;

CREATE TRIGGER entries_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON entries
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER events_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON events
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
