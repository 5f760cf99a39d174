-- base --------------------------------------------------------------------------------------------

-- How far each Bayeux client has been told, so that its next request may go to any node.
CREATE TABLE listeners (
    -- Forbids one id for two clients. The id itself is never stored, and is the key to `state`.
    digest bytea PRIMARY KEY,
    version integer NOT NULL,  -- counts changes, so that no message is handed over twice
    turn integer NOT NULL,  -- counts connects. Only the latest may take messages.
    expires_at timestamptz NOT NULL,
    state bytea NOT NULL
) WITH (fillfactor = 50, autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 5000);
