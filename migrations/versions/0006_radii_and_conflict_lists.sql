ALTER TABLE markets
    ADD propagation jsonb, ADD conflict_list_id uuid, ADD conflict_list jsonb,
    ADD CONSTRAINT markets_conflict_list CHECK ((conflict_list_id IS NULL) = (conflict_list IS NULL));
ALTER TABLE channels ADD max_eirp_dbm float8;
ALTER TABLE bids
    ADD eirp_dbm float8, ADD height_m float8, ADD indoor boolean, ADD radius_m integer, ADD site text,
    ADD CONSTRAINT bids_transmitter CHECK (
        num_nulls(eirp_dbm, height_m, indoor, radius_m) = 4 OR num_nulls(eirp_dbm, height_m, indoor, lat) = 0
    ),
    ADD CONSTRAINT bids_radius CHECK (radius_m BETWEEN 1 AND 10000000);
ALTER TABLE slots
    ADD radius_m integer, ADD site text,
    ADD CONSTRAINT slots_radius CHECK (radius_m BETWEEN 1 AND 10000000);

CREATE TABLE sites (
    list_id uuid NOT NULL,
    key text COLLATE "C" NOT NULL,
    name text NOT NULL,
    number integer NOT NULL,
    rivals integer[] NOT NULL,
    PRIMARY KEY (list_id, key)
);
-- Numbers hardly compress, and trying takes longer than writing them.
ALTER TABLE sites ALTER rivals SET STORAGE EXTERNAL;

-- Rivals never hold one channel at one time. No exclusion constraint can say who rivals are, so triggers do
-- its work. Each function below looks at some channels' slots between two times, and returns a lease that
-- has a rival there, or NULL. The planner cannot guess their sizes, and any join but a hash join could be
-- quadratic, so assert_no_interference calls them with the other kinds turned off.

-- Under radii. A slot is a disc with its own radius, or else the market's.
CREATE FUNCTION clash_of_discs(market_radius_m float8, channel_ids uuid[], since bigint, until bigint)
RETURNS uuid LANGUAGE plpgsql AS $$
DECLARE
    earth_m CONSTANT float8 := 6371008.8;
    rounding_m CONSTANT float8 := 0.001;
    culprit uuid;
BEGIN
    -- A slot with no place or no radius shares with nobody: one sweep finds any overlap.
    SELECT lease_id INTO culprit FROM (
        SELECT lease_id, start_s, alone,
               max(end_s) OVER earlier AS busy_until,
               max(end_s) FILTER (WHERE alone) OVER earlier AS closed_until
        FROM slots, LATERAL (SELECT num_nulls(lat, lon, coalesce(radius_m, market_radius_m)) > 0 AS alone) AS rule
        WHERE channel_id = ANY (channel_ids) AND end_s > since AND start_s < until
        WINDOW earlier AS (
            PARTITION BY channel_id ORDER BY start_s ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        )
    ) AS swept
    WHERE start_s < closed_until OR (alone AND start_s < busy_until) LIMIT 1;
    IF culprit IS NOT NULL THEN
        RETURN culprit;
    END IF;

    -- The others are filed in grids whose cells are cubes of space and periods of time. A slot's size is its
    -- radius's power of two, and its own period is its length's power of four. Two slots meet in the grid of
    -- the larger size and the longer period: the larger disc is filed in each cell within its reach, and the
    -- smaller looks in its own. So a cell holds few, however radii and lengths are mixed. Every step is
    -- MATERIALIZED, or the planner would merge the joins in an order that is quadratic.
    WITH placed AS MATERIALIZED (
        SELECT row_number() OVER () AS n, lease_id, channel_id, start_s, end_s, r,
               ceil(ln(r) / ln(2))::int AS own_size,
               (4 ^ ceil(ln(end_s - start_s) / ln(4)))::bigint AS own_period_s,
               -- Adding a turn makes 1e-300 degrees 0, where it would underflow.
               earth_m * cosd(lat + 360) * cosd(lon + 360) AS x,
               earth_m * cosd(lat + 360) * sind(lon + 360) AS y,
               earth_m * sind(lat + 360) AS z
        FROM slots, LATERAL (SELECT coalesce(radius_m, market_radius_m) AS r) AS rule
        WHERE channel_id = ANY (channel_ids) AND end_s > since AND start_s < until
          AND num_nulls(lat, lon, r) = 0
    ), kinds AS MATERIALIZED (
        SELECT channel_id, own_size AS size, own_period_s AS period_s,
               max(max(r)) OVER (PARTITION BY channel_id, own_size) AS widest_m
        FROM placed GROUP BY 1, 2, 3
    ), grids AS MATERIALIZED (
        -- Where the smaller disc lasts longer, the larger is filed as a guest, under a period that is not its own.
        SELECT row_number() OVER () AS grid, *, 8 * widest_m AS cube_m FROM (
            SELECT channel_id, size, period_s, widest_m, false AS guests FROM kinds
            UNION
            SELECT channel_id, large.size, small.period_s, large.widest_m, true
            FROM kinds AS large JOIN kinds AS small USING (channel_id)
            WHERE small.size < large.size AND small.period_s > large.period_s
        ) AS needed
    ), step (d) AS (
        -- A slot meets at most two cells each way. The planner would take generate_series for a thousand.
        VALUES (0), (1)
    ), reaching AS MATERIALIZED (
        SELECT n, start_s, end_s, r, x, y, z, grid, start_s / period_s + d AS period,
               floor((x - r - widest_m) / cube_m) AS low_i, floor((x + r + widest_m) / cube_m) AS high_i,
               floor((y - r - widest_m) / cube_m) AS low_j, floor((y + r + widest_m) / cube_m) AS high_j,
               floor((z - r - widest_m) / cube_m) AS low_k, floor((z + r + widest_m) / cube_m) AS high_k
        FROM placed JOIN grids USING (channel_id)
        JOIN step ON start_s / period_s + d <= (end_s - 1) / period_s
        WHERE own_size = size AND CASE WHEN guests THEN own_period_s < period_s ELSE own_period_s = period_s END
    ), filed AS MATERIALIZED (
        SELECT n, start_s, end_s, r, x, y, z, grid, period, low_i + dx.d AS i, low_j + dy.d AS j, low_k + dz.d AS k
        FROM reaching
        JOIN step AS dx ON low_i + dx.d <= high_i
        JOIN step AS dy ON low_j + dy.d <= high_j
        JOIN step AS dz ON low_k + dz.d <= high_k
    ), sought AS MATERIALIZED (
        SELECT n, lease_id, start_s, end_s, r, x, y, z, grid, start_s / period_s + d AS period,
               floor(x / cube_m) AS i, floor(y / cube_m) AS j, floor(z / cube_m) AS k
        FROM placed JOIN grids USING (channel_id)
        JOIN step ON start_s / period_s + d <= (end_s - 1) / period_s
        WHERE CASE WHEN guests THEN own_size < size AND own_period_s = period_s
                   ELSE own_size <= size AND own_period_s <= period_s END
    )
    -- The straight line between two centres, against the one at which their discs would just touch.
    SELECT a.lease_id INTO culprit
    FROM sought AS a JOIN filed AS b USING (grid, period, i, j, k)
    WHERE a.n <> b.n AND a.start_s < b.end_s AND b.start_s < a.end_s
      AND sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y) + (a.z - b.z) * (a.z - b.z))
          < 2 * earth_m * sin((a.r + b.r - rounding_m) / (2 * earth_m))
    LIMIT 1;
    RETURN culprit;
END $$;

-- Under a conflict list.
CREATE FUNCTION clash_of_sites(list uuid, channel_ids uuid[], since bigint, until bigint)
RETURNS uuid LANGUAGE sql STABLE AS $$
    WITH named AS MATERIALIZED (
        -- One look-up for each site in use, since the list may be far longer.
        SELECT site, (SELECT sites FROM sites WHERE list_id = list AND key = site) AS listed
        FROM (
            SELECT DISTINCT site FROM slots
            WHERE channel_id = ANY (channel_ids) AND end_s > since AND start_s < until
        ) AS in_use
    ), held AS MATERIALIZED (
        SELECT lease_id, channel_id, start_s, end_s, (listed).number,
               -- The channels' times are laid end to end, so that one multirange holds all that a site has.
               int8range(start_s + shift, end_s + shift) AS span
        FROM slots LEFT JOIN named USING (site)
        JOIN (SELECT id, n << 40 AS shift FROM unnest(channel_ids) WITH ORDINALITY AS given (id, n)) AS shifts
            ON id = channel_id
        WHERE channel_id = ANY (channel_ids) AND end_s > since AND start_s < until
    ), swept AS (
        SELECT lease_id, start_s, number,
               max(end_s) OVER earlier AS busy_until,
               max(end_s) FILTER (WHERE number IS NULL) OVER earlier AS closed_until,
               max(end_s) OVER earlier_at_site AS site_busy_until
        FROM held
        WINDOW earlier AS (
            PARTITION BY channel_id ORDER BY start_s ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        ), earlier_at_site AS (
            PARTITION BY channel_id, number ORDER BY start_s ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        )
    ), busy AS MATERIALIZED (
        SELECT number, range_agg(span) AS spans FROM held WHERE number IS NOT NULL GROUP BY number
    ), pairs AS (
        SELECT number, spans, unnest((listed).rivals) AS rival FROM busy JOIN named ON (listed).number = number
    ), clash AS (
        SELECT pairs.number, pairs.spans * busy.spans AS spans
        FROM pairs JOIN busy ON busy.number = rival AND busy.number <> pairs.number AND pairs.spans && busy.spans
        LIMIT 1
    )
    -- A slot at no site of the list shares with nobody, and no slot shares with another at its own site.
    SELECT lease_id FROM swept
    WHERE start_s < closed_until OR (number IS NULL AND start_s < busy_until) OR start_s < site_busy_until
    UNION ALL
    SELECT lease_id FROM clash JOIN held USING (number) WHERE span && spans
    LIMIT 1
$$;

-- The market is locked first, so that two writers cannot each miss the other.
CREATE OR REPLACE FUNCTION assert_no_interference(market bigint, channel_ids uuid[], since bigint, until bigint)
RETURNS void LANGUAGE plpgsql
SET enable_nestloop = off SET enable_mergejoin = off SET jit = off SET work_mem = '64MB' AS $$
DECLARE
    radius_m float8;
    list uuid;
    culprit uuid;
BEGIN
    SELECT interference_radius_m, conflict_list_id, greatest(since, radius_since) INTO radius_m, list, since
    FROM markets WHERE id = market FOR NO KEY UPDATE;
    IF list IS NULL THEN
        culprit := clash_of_discs(radius_m, channel_ids, since, until);
    ELSE
        culprit := clash_of_sites(list, channel_ids, since, until);
    END IF;
    IF culprit IS NOT NULL THEN
        RAISE exclusion_violation USING
            MESSAGE = 'rivals would hold one channel at one time', DETAIL = culprit::text,
            CONSTRAINT = 'slots_do_not_interfere';
    END IF;
END $$;

CREATE TRIGGER conflict_list_changed AFTER UPDATE ON markets FOR EACH ROW
WHEN (OLD.conflict_list_id IS DISTINCT FROM NEW.conflict_list_id)
EXECUTE FUNCTION check_new_radius();

-- A list is written before a market takes it up, and deleted after. In between it cannot change, so the
-- trigger above sees every change of a market's list.
CREATE FUNCTION check_list_is_unused() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (SELECT FROM markets WHERE conflict_list_id IN (SELECT DISTINCT list_id FROM written)) THEN
        RAISE check_violation USING
            MESSAGE = 'a conflict list cannot change while a market has it', CONSTRAINT = 'sites_stay';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER sites_inserted AFTER INSERT ON sites REFERENCING NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION check_list_is_unused();
CREATE TRIGGER sites_deleted AFTER DELETE ON sites REFERENCING OLD TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION check_list_is_unused();
CREATE TRIGGER sites_stay BEFORE UPDATE OR TRUNCATE ON sites
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- A wide lease has the same radius and site on all of its channels too.
CREATE OR REPLACE FUNCTION check_blocks() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (
        SELECT FROM (SELECT DISTINCT lease_id FROM written) AS touched,
            LATERAL (SELECT count(*) AS channels FROM shares WHERE lease_id = touched.lease_id) AS block
        WHERE channels > 1 AND EXISTS (
            SELECT FROM slots WHERE lease_id = touched.lease_id
            GROUP BY start_s, end_s, lat, lon, radius_m, site, clearing HAVING count(*) <> channels
        )
    ) THEN
        RAISE check_violation USING
            MESSAGE = 'a lease must hold all of its channels at the same times', CONSTRAINT = 'slots_fill_block';
    END IF;
    RETURN NULL;
END $$;
