ALTER TABLE bids
    ADD contiguous_hz bigint, ADD all_of text, ADD one_of text, ADD package_id uuid, ADD alternatives_id uuid,
    ADD CONSTRAINT bids_width CHECK (contiguous_hz > 0),
    ADD CONSTRAINT bids_groups CHECK (
        (package_id IS NULL OR all_of IS NOT NULL) AND (alternatives_id IS NULL OR one_of IS NOT NULL)
    );
CREATE INDEX bids_package_id_idx ON bids (package_id) WHERE package_id IS NOT NULL;
CREATE INDEX bids_alternatives_id_idx ON bids (alternatives_id) WHERE alternatives_id IS NOT NULL;

CREATE TABLE cut_packages (package_id uuid PRIMARY KEY REFERENCES bids);

-- Each lease's channel and holder move to its one share. The keys come after the rows, which is far quicker.
CREATE TABLE shares (
    channel_id uuid NOT NULL,
    lease_id uuid NOT NULL,
    owner_id uuid NOT NULL,
    lowest boolean NOT NULL,
    low_hz bigint NOT NULL,
    high_hz bigint NOT NULL,
    price bigint NOT NULL,
    refunded bigint NOT NULL DEFAULT '0',
    CONSTRAINT shares_money CHECK (refunded BETWEEN 0 AND price)
);
INSERT INTO shares
SELECT channel_id, leases.id, leases.owner_id, true, low_hz, high_hz, price, refunded
FROM leases JOIN channels ON channels.id = channel_id;
ALTER TABLE shares
    ADD PRIMARY KEY (channel_id, lease_id),
    ADD FOREIGN KEY (channel_id) REFERENCES channels,
    ADD FOREIGN KEY (lease_id) REFERENCES leases;
CREATE INDEX shares_lease_id_low_hz_idx ON shares (lease_id, low_hz);
CREATE UNIQUE INDEX shares_owner_id_lease_id_idx ON shares (owner_id, lease_id) WHERE lowest;
ANALYZE shares;

ALTER TABLE slots
    DROP CONSTRAINT slots_channel_id_lease_id_fkey,
    DROP CONSTRAINT slots_pkey,
    ADD CONSTRAINT slots_pkey PRIMARY KEY (lease_id, start_s, channel_id),
    ADD CONSTRAINT slots_channel_id_lease_id_fkey FOREIGN KEY (channel_id, lease_id) REFERENCES shares;
ALTER TABLE leases DROP channel_id, DROP owner_id, ALTER round_id DROP NOT NULL;

-- A wide lease has every slot on every one of its channels. So the triggers that keep rivals apart, which
-- look at one channel at a time, guard its whole block.
CREATE FUNCTION check_blocks() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF EXISTS (
        SELECT FROM (SELECT DISTINCT lease_id FROM written) AS touched,
            LATERAL (SELECT count(*) AS channels FROM shares WHERE lease_id = touched.lease_id) AS block
        WHERE channels > 1 AND EXISTS (
            SELECT FROM slots WHERE lease_id = touched.lease_id
            GROUP BY start_s, end_s, lat, lon, clearing HAVING count(*) <> channels
        )
    ) THEN
        RAISE check_violation USING
            MESSAGE = 'a lease must hold all of its channels at the same times', CONSTRAINT = 'slots_fill_block';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER slots_inserted_whole AFTER INSERT ON slots REFERENCING NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION check_blocks();
CREATE TRIGGER slots_updated_whole AFTER UPDATE ON slots REFERENCING NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION check_blocks();
CREATE TRIGGER slots_deleted_whole AFTER DELETE ON slots REFERENCING OLD TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION check_blocks();
CREATE TRIGGER shares_inserted AFTER INSERT ON shares REFERENCING NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION check_blocks();
CREATE TRIGGER shares_keep_place BEFORE UPDATE OF channel_id, lease_id ON shares
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER slots_keep_lease BEFORE UPDATE OF lease_id ON slots
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- A package's leases are granted in one statement, and of a set of alternatives only one package has any.
CREATE FUNCTION check_groups() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    packages uuid[];
    choices uuid[];
BEGIN
    -- LIMIT forces a look-up for each lease. A join planned for a large round would read all bids in every later one.
    SELECT array_agg(DISTINCT package_id), array_agg(DISTINCT alternatives_id) INTO packages, choices
    FROM written, LATERAL (SELECT package_id, alternatives_id FROM bids WHERE bids.id = bid_id LIMIT 1) AS bid
    WHERE package_id IS NOT NULL OR alternatives_id IS NOT NULL;
    IF packages IS NULL THEN
        RETURN NULL;
    END IF;
    -- So that two writers cannot each miss the other's alternative.
    PERFORM FROM markets WHERE id IN (SELECT market_id FROM written) FOR NO KEY UPDATE;

    IF EXISTS (
        SELECT FROM unnest(packages) AS won (package_id) JOIN bids USING (package_id)
        WHERE NOT EXISTS (SELECT FROM leases WHERE bid_id = bids.id)
    ) THEN
        RAISE check_violation USING
            MESSAGE = 'a package must win whole', CONSTRAINT = 'packages_win_whole';
    END IF;
    IF EXISTS (
        SELECT FROM unnest(choices) AS won (alternatives_id) JOIN bids USING (alternatives_id)
        JOIN leases ON bid_id = bids.id
        GROUP BY alternatives_id HAVING count(DISTINCT coalesce(package_id, bids.id)) > 1
    ) THEN
        RAISE check_violation USING
            MESSAGE = 'only one alternative may win', CONSTRAINT = 'one_alternative_wins';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER leases_inserted AFTER INSERT ON leases REFERENCING NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION check_groups();
CREATE TRIGGER bids_keep_groups BEFORE UPDATE OF package_id, alternatives_id ON bids
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
