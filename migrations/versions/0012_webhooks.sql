CREATE TABLE webhooks (
    id uuid CONSTRAINT webhooks_pkey PRIMARY KEY,
    account_id uuid NOT NULL CONSTRAINT webhooks_account_id_fkey REFERENCES accounts (id),
    url text NOT NULL,
    types text[],
    secret bytea NOT NULL,
    key_id uuid NOT NULL,
    created_at bigint NOT NULL,
    gone_at bigint,
    cursor uuid NOT NULL,
    turn bigint NOT NULL DEFAULT '0',
    failures integer NOT NULL DEFAULT '0',
    paused_until bigint NOT NULL DEFAULT '0',
    slow boolean NOT NULL DEFAULT 'false',
    retrying integer NOT NULL DEFAULT '0',
    retry_at bigint
);
CREATE INDEX webhooks_account_id_id_idx ON webhooks (account_id, id);

CREATE TABLE webhook_deliveries (
    webhook_id uuid CONSTRAINT webhook_deliveries_webhook_id_fkey REFERENCES webhooks (id) ON DELETE CASCADE,
    id uuid,
    type text NOT NULL,
    status text NOT NULL,
    attempts integer NOT NULL,
    created_at bigint NOT NULL,
    last_attempt_at bigint,
    next_attempt_at bigint,
    response_status integer,
    error text,
    CONSTRAINT webhook_deliveries_pkey PRIMARY KEY (webhook_id, id),
    CONSTRAINT webhook_deliveries_status CHECK (status IN ('pending', 'delivered', 'failed')),
    CONSTRAINT webhook_deliveries_pending_is_scheduled CHECK ((status = 'pending') = (next_attempt_at IS NOT NULL))
);
CREATE INDEX webhook_deliveries_webhook_id_status_next_attempt_at_idx
    ON webhook_deliveries (webhook_id, status, next_attempt_at);
CREATE UNIQUE INDEX webhook_deliveries_webhook_id_idx ON webhook_deliveries (webhook_id) WHERE attempts = 0;

-- A webhook has at most one job, whether it waits or runs, however many workers schedule it at once.
CREATE UNIQUE INDEX one_job_for_a_webhook ON procrastinate_jobs ((args ->> 'webhook_id'))
    WHERE queue_name = 'webhooks';
