ALTER TABLE rounds ADD stage text;

-- The foreign keys of leases, shares and slots, checked once a statement. As constraints they are checked once
-- a row and lock each row that is named, which takes longer than writing it. No lock is needed where the row
-- that is named can never go.
ALTER TABLE leases DROP CONSTRAINT leases_bid_id_fkey, DROP CONSTRAINT leases_round_id_fkey;
ALTER TABLE shares DROP CONSTRAINT shares_channel_id_fkey, DROP CONSTRAINT shares_lease_id_fkey;
ALTER TABLE slots DROP CONSTRAINT slots_channel_id_lease_id_fkey;

CREATE TRIGGER bids_stay BEFORE DELETE OR TRUNCATE OR UPDATE OF id ON bids
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER rounds_stay BEFORE DELETE OR TRUNCATE OR UPDATE OF id ON rounds
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER channels_stay BEFORE DELETE OR TRUNCATE OR UPDATE OF id ON channels
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER leases_are_not_truncated BEFORE TRUNCATE ON leases
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER shares_are_not_truncated BEFORE TRUNCATE ON shares
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();

-- These functions have no joins, since a plan that is made for one row is kept for a hundred thousand. An index
-- finds an array of keys in one pass, but a bitmap that outgrows its memory would search the array for each row.
CREATE FUNCTION check_origins_of_leases() RETURNS trigger LANGUAGE plpgsql SET enable_bitmapscan = off AS $$
BEGIN
    -- No two leases have one bid.
    IF (SELECT count(*) FROM bids WHERE id = ANY (ARRAY(SELECT bid_id FROM written))) < (SELECT count(*) FROM written)
    OR EXISTS (
        SELECT FROM (SELECT DISTINCT round_id FROM written WHERE round_id IS NOT NULL OFFSET 0) AS named
        WHERE (SELECT id FROM rounds WHERE id = round_id) IS NULL
    ) THEN
        RAISE foreign_key_violation USING
            MESSAGE = 'a lease names no bid or no round', CONSTRAINT = 'leases_have_origins';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER leases_keep_origins AFTER UPDATE OF bid_id, round_id ON leases
FOR EACH STATEMENT EXECUTE FUNCTION refuse_change();
CREATE TRIGGER leases_have_origins AFTER INSERT ON leases REFERENCING NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION check_origins_of_leases();

CREATE FUNCTION check_owners_of_shares() RETURNS trigger LANGUAGE plpgsql SET enable_bitmapscan = off AS $$
BEGIN
    IF (SELECT count(*) FROM leases WHERE id = ANY (ARRAY(SELECT lease_id FROM written)))
        < (SELECT count(DISTINCT lease_id) FROM written)
    OR EXISTS (
        SELECT FROM (SELECT DISTINCT channel_id FROM written OFFSET 0) AS named
        WHERE (SELECT id FROM channels WHERE id = channel_id) IS NULL
    ) THEN
        RAISE foreign_key_violation USING
            MESSAGE = 'a share names no lease or no channel', CONSTRAINT = 'shares_have_leases';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER shares_have_leases AFTER INSERT ON shares REFERENCING NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION check_owners_of_shares();

-- Shares do go, when a lease moves. So both sides take the market's lock first, and cannot each miss the other.
CREATE FUNCTION check_shares_of_slots() RETURNS trigger LANGUAGE plpgsql SET enable_bitmapscan = off AS $$
DECLARE
    unshared boolean;
BEGIN
    PERFORM FROM markets WHERE id = ANY (ARRAY(
        SELECT market_id FROM channels WHERE id = ANY (ARRAY(SELECT DISTINCT channel_id FROM written))
    )) ORDER BY id FOR NO KEY UPDATE;
    IF TG_TABLE_NAME = 'slots' THEN
        unshared := EXISTS (
            SELECT lease_id, channel_id FROM written
            EXCEPT SELECT lease_id, channel_id FROM shares WHERE lease_id = ANY (ARRAY(SELECT lease_id FROM written))
        );
    ELSE
        unshared := EXISTS (
            SELECT lease_id, channel_id FROM written
            INTERSECT SELECT lease_id, channel_id FROM slots WHERE lease_id = ANY (ARRAY(SELECT lease_id FROM written))
        );
    END IF;
    IF unshared THEN
        RAISE foreign_key_violation USING
            MESSAGE = 'a slot must be on a channel of its lease', CONSTRAINT = 'slots_have_shares';
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER slots_inserted_with_shares AFTER INSERT ON slots REFERENCING NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION check_shares_of_slots();
CREATE TRIGGER slots_updated_with_shares AFTER UPDATE ON slots REFERENCING NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION check_shares_of_slots();
CREATE TRIGGER shares_deleted AFTER DELETE ON shares REFERENCING OLD TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION check_shares_of_slots();

-- A wide lease has every slot on every one of its channels, with the same place, radius and site.
CREATE OR REPLACE FUNCTION check_blocks() RETURNS trigger LANGUAGE plpgsql SET enable_bitmapscan = off AS $$
BEGIN
    IF EXISTS (
        SELECT FROM (
            SELECT lease_id, count(*) AS channels FROM shares WHERE lease_id = ANY (ARRAY(SELECT lease_id FROM written))
            GROUP BY lease_id HAVING count(*) > 1 OFFSET 0
        ) AS wide
        WHERE EXISTS (
            SELECT FROM slots WHERE lease_id = wide.lease_id
            GROUP BY start_s, end_s, lat, lon, radius_m, site, clearing HAVING count(*) <> channels
        )
    ) THEN
        RAISE check_violation USING
            MESSAGE = 'a lease must hold all of its channels at the same times', CONSTRAINT = 'slots_fill_block';
    END IF;
    RETURN NULL;
END $$;

-- Finding bids by their round, and by their label. A round writes a new entry in every index of `bids` for each
-- bid that it decides. That is cheap where the entries come in order, but labels do not, so they have a table.
CREATE INDEX bids_round_id_id_idx ON bids (round_id, id) WHERE round_id IS NOT NULL;

CREATE TABLE bid_refs (ref text COLLATE "C" NOT NULL, id uuid NOT NULL, account_id uuid NOT NULL);
INSERT INTO bid_refs SELECT ref, id, account_id FROM bids WHERE ref IS NOT NULL;
ALTER TABLE bid_refs ADD PRIMARY KEY (ref, id);
ANALYZE bid_refs;

CREATE FUNCTION file_new_refs() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO bid_refs SELECT ref, id, account_id FROM written WHERE ref IS NOT NULL;
    RETURN NULL;
END $$;

CREATE FUNCTION file_changed_ref() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    DELETE FROM bid_refs WHERE ref = OLD.ref COLLATE "C" AND id = OLD.id;
    INSERT INTO bid_refs SELECT NEW.ref, NEW.id, NEW.account_id WHERE NEW.ref IS NOT NULL;
    RETURN NULL;
END $$;

CREATE TRIGGER refs_inserted AFTER INSERT ON bids REFERENCING NEW TABLE AS written
FOR EACH STATEMENT EXECUTE FUNCTION file_new_refs();
CREATE TRIGGER ref_changed AFTER UPDATE OF ref ON bids FOR EACH ROW
WHEN (OLD.ref IS DISTINCT FROM NEW.ref) EXECUTE FUNCTION file_changed_ref();

-- The files are compressed already.
ALTER TABLE round_files ALTER scenario SET STORAGE EXTERNAL, ALTER result SET STORAGE EXTERNAL;

-- A round gives each bid a second entry in these two. Pages that have room for it need not be searched for dead
-- entries and then split. They end up no emptier than a split would leave them.
ALTER INDEX bids_pkey SET (fillfactor = 45);
ALTER INDEX bids_account_id_id_idx SET (fillfactor = 45);
