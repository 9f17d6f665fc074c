ALTER TABLE markets
    ADD instant_horizon_s bigint NOT NULL DEFAULT '86400',
    ADD publish_prices boolean NOT NULL DEFAULT 'false';

ALTER TABLE channels
    ADD instant_price_per_hour bigint,
    ADD retired_at bigint,
    ADD CONSTRAINT channels_instant_price CHECK (instant_price_per_hour >= reserve_per_hour),
    DROP CONSTRAINT channels_market_id_name_key,
    DROP CONSTRAINT channels_do_not_overlap;
ALTER TABLE channels ADD CONSTRAINT channels_do_not_overlap
    EXCLUDE USING gist (int8range(market_id, market_id, '[]') WITH &&, int8range(low_hz, high_hz) WITH &&)
    WHERE (retired_at IS NULL);
CREATE UNIQUE INDEX channels_market_id_name_idx ON channels (market_id, name) WHERE retired_at IS NULL;
