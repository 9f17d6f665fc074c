CREATE TABLE catalogue_versions (market_id bigint PRIMARY KEY, version uuid NOT NULL);

-- A version is random, so that none is used twice even if a failover loses the latest.
CREATE FUNCTION renew_catalogue_versions() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO catalogue_versions SELECT market_id, gen_random_uuid() FROM written GROUP BY market_id
    ON CONFLICT (market_id) DO UPDATE SET version = excluded.version;
    RETURN NULL;
END $$;

CREATE TRIGGER catalogue_grew AFTER INSERT ON channels REFERENCING NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION renew_catalogue_versions();
CREATE TRIGGER catalogue_changed AFTER UPDATE ON channels REFERENCING NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION renew_catalogue_versions();

INSERT INTO catalogue_versions SELECT market_id, gen_random_uuid() FROM channels GROUP BY market_id;

CREATE TABLE round_prices (
    market_id bigint,
    day bigint,
    round_id uuid,
    account_id uuid,
    prices float8[] NOT NULL,
    PRIMARY KEY (market_id, day, round_id, account_id)
);

INSERT INTO round_prices
SELECT leases.market_id, finished_at / 86400 * 86400, rounds.id, bidder_id,
       array_agg(price * 3.6e9::float8 / width_hz / duration_s)
FROM leases
JOIN rounds ON rounds.id = leases.round_id
JOIN bids ON bids.id = leases.bid_id
JOIN (SELECT lease_id, sum(high_hz - low_hz)::float8 AS width_hz FROM shares GROUP BY 1) AS blocks
    ON lease_id = leases.id
WHERE finished_at IS NOT NULL
GROUP BY 1, 2, 3, 4;

CREATE TABLE price_quartiles (
    market_id bigint,
    start_s bigint,
    end_s bigint,
    lower_quartile numeric(38, 0),
    median numeric(38, 0),
    upper_quartile numeric(38, 0),
    withheld_from uuid[] NOT NULL,
    PRIMARY KEY (market_id, start_s, end_s)
);

CREATE TABLE reserve_losses (
    channel_id uuid,
    day bigint,
    account_id uuid,
    bids bigint NOT NULL,
    PRIMARY KEY (channel_id, day, account_id)
);

CREATE TABLE open_near_misses (
    market_id bigint PRIMARY KEY,
    group_ids uuid[] NOT NULL,
    channel_ids uuid[] NOT NULL
);

CREATE TABLE former_starts (
    channel_id uuid,
    lease_id uuid,
    start_s bigint NOT NULL,
    PRIMARY KEY (channel_id, lease_id)
);
CREATE INDEX former_starts_channel_id_start_s_idx ON former_starts (channel_id, start_s);

CREATE FUNCTION keep_former_starts() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO former_starts
    SELECT channel_id, lease_id, min(start_s) FROM dropped WHERE NOT clearing GROUP BY 1, 2
    ON CONFLICT (channel_id, lease_id) DO UPDATE SET start_s = excluded.start_s;
    RETURN NULL;
END $$;

CREATE TRIGGER slots_dropped AFTER DELETE ON slots REFERENCING OLD TABLE AS dropped
FOR EACH STATEMENT EXECUTE FUNCTION keep_former_starts();

-- The times of leases that were already given back are gone, so those are dated by their sale.
INSERT INTO former_starts
SELECT channel_id, lease_id, min(entries.at)
FROM shares JOIN entries USING (lease_id)
WHERE price > refunded AND NOT EXISTS (SELECT FROM slots WHERE lease_id = shares.lease_id AND NOT clearing)
GROUP BY 1, 2;
