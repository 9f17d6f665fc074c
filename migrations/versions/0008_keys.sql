ALTER TABLE events ADD key_id uuid;

CREATE TABLE keys (
    id uuid PRIMARY KEY,
    account_id uuid NOT NULL REFERENCES accounts,
    name text NOT NULL,
    scope text NOT NULL,
    key_hash bytea NOT NULL UNIQUE,
    created_at bigint NOT NULL,
    last_used_at bigint,
    CONSTRAINT keys_scope CHECK (scope IN ('full', 'read', 'radio'))
);
CREATE INDEX keys_account_id_id_idx ON keys (account_id, id);

-- An account's one key is dated as the account is, in its id too, so it is listed before any that are added.
INSERT INTO keys (id, account_id, name, scope, key_hash, created_at)
SELECT (left(id::text, 15) || right(gen_random_uuid()::text, 21))::uuid, id, 'main', 'full', key_hash, created_at
FROM accounts WHERE key_hash IS NOT NULL;
ALTER TABLE accounts DROP key_hash;
