ALTER TABLE rounds ADD displaced integer NOT NULL DEFAULT '0';

CREATE TABLE lease_parts (
    lease_id uuid NOT NULL REFERENCES leases,
    number integer NOT NULL,
    held_s bigint NOT NULL,
    paid bigint NOT NULL,
    PRIMARY KEY (lease_id, number),
    CONSTRAINT lease_parts_amounts CHECK (held_s >= 0 AND paid >= 0)
);
