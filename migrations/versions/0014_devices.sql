CREATE TABLE devices (
    id uuid PRIMARY KEY,
    account_id uuid NOT NULL REFERENCES accounts,
    market_id bigint NOT NULL REFERENCES markets,
    fcc_id text NOT NULL,
    serial text NOT NULL,
    user_id text NOT NULL,
    certificate_sha256 text NOT NULL,
    site text,
    max_eirp_dbm float8,
    installation jsonb,
    created_at bigint NOT NULL,
    barred_by text,
    registered_at bigint,
    registered_installation jsonb,
    CONSTRAINT devices_barred_by CHECK (barred_by IN ('owner', 'operator', 'key_change')),
    CONSTRAINT devices_registration CHECK ((registered_at IS NULL) = (registered_installation IS NULL)),
    CONSTRAINT devices_once_in_an_account UNIQUE (account_id, fcc_id, serial),
    CONSTRAINT devices_once_on_the_wire UNIQUE (certificate_sha256, serial, fcc_id, user_id)
);
CREATE INDEX devices_account_id_id_idx ON devices (account_id, id);
CREATE INDEX devices_certificate_sha256_account_id_idx ON devices (certificate_sha256, account_id);

CREATE TABLE device_grants (
    id uuid PRIMARY KEY,
    device_id uuid NOT NULL REFERENCES devices ON DELETE CASCADE,
    lease_ids uuid[] NOT NULL,
    low_hz bigint NOT NULL,
    high_hz bigint NOT NULL,
    eirp_dbm float8 NOT NULL,
    expires_at bigint NOT NULL,
    status text NOT NULL,
    was_authorized boolean NOT NULL,
    CONSTRAINT device_grants_band CHECK (0 <= low_hz AND low_hz < high_hz),
    CONSTRAINT device_grants_leases CHECK (cardinality(lease_ids) > 0),
    CONSTRAINT device_grants_status CHECK (status IN ('granted', 'authorized', 'suspended', 'ended'))
);
CREATE INDEX device_grants_device_id_idx ON device_grants (device_id);

-- An account that loses its last key has its devices barred, since a stolen key may have enrolled some. That
-- covers rotating too, which ends every key before it makes the new one.
CREATE FUNCTION bar_keyless_devices() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    UPDATE devices SET barred_by = 'key_change' WHERE id IN (
        SELECT id FROM devices
        WHERE barred_by IS NULL AND account_id IN (
            SELECT account_id FROM ended WHERE NOT EXISTS (SELECT FROM keys WHERE account_id = ended.account_id)
        )
        ORDER BY id FOR NO KEY UPDATE
    );
    RETURN NULL;
END $$;
CREATE TRIGGER keys_bar_devices AFTER DELETE ON keys REFERENCING OLD TABLE AS ended
    FOR EACH STATEMENT EXECUTE FUNCTION bar_keyless_devices();
