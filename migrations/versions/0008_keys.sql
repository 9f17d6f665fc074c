ALTER TABLE events ADD key_id uuid;
