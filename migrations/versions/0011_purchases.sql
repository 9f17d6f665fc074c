ALTER TABLE rounds ADD displaced integer NOT NULL DEFAULT '0';

CREATE TABLE lease_parts (
    lease_id uuid NOT NULL REFERENCES leases,
    number integer NOT NULL,
    held_s bigint NOT NULL,
    paid bigint[] NOT NULL,
    PRIMARY KEY (lease_id, number),
    CONSTRAINT lease_parts_amounts CHECK (held_s >= 0 AND 0 <= ALL (paid))
);

-- Finding the slots that overlap a period. An index of ends passes over the past, but not over what lies
-- ahead, since a slot that ends much later may be a long one. So slots are filed by a bound on their length,
-- 2^bits seconds, and then by their end. Each class is searched only as far ahead as its slots can last.
CREATE FUNCTION slot_key(start_s bigint, end_s bigint) RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN end_s + (
    CASE WHEN end_s - start_s <= 1 << 12 THEN 12
         WHEN end_s - start_s <= 1 << 16 THEN 16
         WHEN end_s - start_s <= 1 << 20 THEN 20
         WHEN end_s - start_s <= 1 << 24 THEN 24
         ELSE 40 END::bigint << 44
);
CREATE INDEX slots_by_length_and_end ON slots (channel_id, slot_key(start_s, end_s));

CREATE FUNCTION slots_between(channel_ids uuid[], since bigint, until bigint)
RETURNS SETOF slots LANGUAGE plpgsql STABLE SET plan_cache_mode = force_generic_plan AS $$
DECLARE
    bits integer;
BEGIN
    FOREACH bits IN ARRAY '{12, 16, 20, 24, 40}'::integer[] LOOP
        RETURN QUERY SELECT * FROM slots
        WHERE channel_id = ANY (channel_ids) AND start_s < until
          AND slot_key(start_s, end_s) > (bits::bigint << 44) + since
          AND slot_key(start_s, end_s) < (bits::bigint << 44) + least(until, 1::bigint << 40) + (1::bigint << bits);
    END LOOP;
END $$;

-- A slot that only grew is checked from its old end, so an extension costs the same however long its lease is.
CREATE FUNCTION check_changed_slots() RETURNS trigger LANGUAGE plpgsql SET enable_nestloop = off AS $$
BEGIN
    PERFORM assert_no_interference(
        market_id, array_agg(DISTINCT slot.channel_id), min(coalesce(was.end_s, slot.start_s)), max(slot.end_s)
    )
    FROM written AS slot JOIN channels ON channels.id = slot.channel_id
    LEFT JOIN was ON (was.lease_id, was.channel_id, was.start_s) = (slot.lease_id, slot.channel_id, slot.start_s)
        AND was.end_s < slot.end_s
        AND (was.lat, was.lon, was.radius_m, was.site) IS NOT DISTINCT FROM (slot.lat, slot.lon, slot.radius_m, slot.site)
    GROUP BY market_id;
    RETURN NULL;
END $$;

CREATE OR REPLACE TRIGGER slots_updated AFTER UPDATE ON slots REFERENCING OLD TABLE AS was NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION check_changed_slots();

-- The two checks that assert_no_interference calls read their slots through slots_between. Each returns a lease
-- that has a rival on the channels between the two times, or NULL.

-- Under radii. A slot is a disc with its own radius, or else the market's.
CREATE OR REPLACE FUNCTION clash_of_discs(market_radius_m float8, channel_ids uuid[], since bigint, until bigint)
RETURNS uuid LANGUAGE plpgsql AS $$
DECLARE
    earth_m CONSTANT float8 := 6371008.8;
    rounding_m CONSTANT float8 := 0.001;
    culprit uuid;
    clashes boolean;
BEGIN
    -- A slot with no place or no radius shares with nobody: one sweep finds any overlap.
    SELECT lease_id, alone OR (start_s < closed_until) IS TRUE AS clash INTO culprit, clashes FROM (
        SELECT lease_id, start_s, alone,
               max(end_s) OVER earlier AS busy_until,
               max(end_s) FILTER (WHERE alone) OVER earlier AS closed_until
        FROM slots_between(channel_ids, since, until),
            LATERAL (SELECT num_nulls(lat, lon, coalesce(radius_m, market_radius_m)) > 0 AS alone) AS rule
        WINDOW earlier AS (
            PARTITION BY channel_id ORDER BY start_s ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
        )
    ) AS swept
    WHERE start_s < busy_until ORDER BY clash DESC LIMIT 1;
    -- Where no slots overlap at all, their places do not matter.
    IF culprit IS NULL OR clashes THEN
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
        FROM slots_between(channel_ids, since, until), LATERAL (SELECT coalesce(radius_m, market_radius_m) AS r) AS rule
        WHERE num_nulls(lat, lon, r) = 0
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

-- Under a conflict list. It is PL/pgSQL because that keeps its plan, which takes longer to make than a
-- purchase takes to check.
CREATE OR REPLACE FUNCTION clash_of_sites(list uuid, channel_ids uuid[], since bigint, until bigint)
RETURNS uuid LANGUAGE plpgsql STABLE AS $$ BEGIN RETURN (
    WITH near AS MATERIALIZED (
        SELECT lease_id, channel_id, start_s, end_s, site FROM slots_between(channel_ids, since, until)
    ), named AS MATERIALIZED (
        -- One look-up for each site in use, since the list may be far longer.
        SELECT site, (SELECT sites FROM sites WHERE list_id = list AND key = site) AS listed
        FROM (SELECT DISTINCT site FROM near) AS in_use
    ), held AS MATERIALIZED (
        SELECT lease_id, channel_id, start_s, end_s, (listed).number,
               -- The channels' times are laid end to end, so that one multirange holds all that a site has.
               int8range(start_s + shift, end_s + shift) AS span
        FROM near LEFT JOIN named USING (site)
        JOIN (SELECT id, n << 40 AS shift FROM unnest(channel_ids) WITH ORDINALITY AS given (id, n)) AS shifts
            ON id = channel_id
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
); END $$;
