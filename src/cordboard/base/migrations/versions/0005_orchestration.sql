-- work --------------------------------------------------------------------------------------------

ALTER TABLE tasks ADD COLUMN steering jsonb;  -- what its strategy has asked of the router

-- orchestration -----------------------------------------------------------------------------------

-- Whole, with their includes, so that a session keeps the version that it began with.
CREATE TABLE charts (
    fingerprint text PRIMARY KEY,
    document text NOT NULL
);

-- A node holds an advisory lock on its id while it lives, and removes its row when it stops well.
CREATE TABLE nodes (id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY);

-- What a chart wrote is JSON in text columns: jsonb would refuse some of JavaScript's strings.
CREATE TABLE sessions (
    id text PRIMARY KEY,
    tenant_id integer NOT NULL REFERENCES tenants,
    tenant_ids integer[] NOT NULL,  -- those that its starter may use
    src text NOT NULL,
    chart text REFERENCES charts,  -- null until a strategy's first step
    parent_id text,
    task_id bigint,
    lane integer NOT NULL,  -- which of a node's workers steps it
    -- Forbids a status that nothing would move on.
    status text NOT NULL CHECK (status IN ('scheduled', 'running', 'ended')),
    start_data text NOT NULL,
    created_at timestamptz NOT NULL,
    start_by timestamptz,
    wake_at timestamptz,
    ended_at timestamptz,
    outcome text,
    step integer NOT NULL DEFAULT 0,
    node_id integer,  -- the last to step it
    states text[] NOT NULL DEFAULT '{}',
    memory text NOT NULL DEFAULT '{}',
    snapshot bytea,
    -- Forbids a running session that no node could take over.
    CHECK (status <> 'running' OR (snapshot IS NOT NULL AND chart IS NOT NULL)),
    -- Forbids a session that would never start, and an ended one with a timer.
    CHECK (status = 'running' OR (status = 'scheduled') = (wake_at IS NOT NULL))
) WITH (fillfactor = 70);
CREATE INDEX sessions_by_timer ON sessions (lane, wake_at) WHERE wake_at IS NOT NULL;
CREATE INDEX sessions_by_age ON sessions (created_at);
CREATE INDEX sessions_of_task ON sessions (task_id) WHERE task_id IS NOT NULL;
CREATE INDEX sessions_ended ON sessions (ended_at) WHERE ended_at IS NOT NULL;

-- A row is deleted by the step that consumes it, so one that commits late is never passed over.
CREATE TABLE session_inbox (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    session_id text NOT NULL REFERENCES sessions ON DELETE CASCADE,
    lane integer NOT NULL,
    due_at timestamptz NOT NULL,
    event text NOT NULL
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 5000);
CREATE INDEX inbox_by_time ON session_inbox (lane, due_at);
CREATE INDEX inbox_of_session ON session_inbox (session_id, id);

CREATE TABLE session_log (
    session_id text NOT NULL REFERENCES sessions ON DELETE CASCADE,
    step integer NOT NULL,
    at timestamptz NOT NULL,
    entries text NOT NULL,
    -- Forbids two steps from one version of a session.
    PRIMARY KEY (session_id, step)
);

-- A fetch is outstanding while its row is here.
CREATE TABLE session_fetches (
    id text PRIMARY KEY,
    session_id text NOT NULL REFERENCES sessions ON DELETE CASCADE,
    asked_at timestamptz NOT NULL,
    request text NOT NULL
);
CREATE INDEX fetches_of_session ON session_fetches (session_id);

-- Answers on their way to the node that holds the request.
CREATE TABLE session_replies (
    request_id text PRIMARY KEY,
    at timestamptz NOT NULL,
    reply text NOT NULL
);
