-- directory ---------------------------------------------------------------------------------------

-- Counts changes, so that a node can tell whether its copy of the directory is current.
CREATE TABLE directory_version (
    -- Forbids a second row.
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    version bigint NOT NULL
);
INSERT INTO directory_version (version) VALUES (1);

-- The columns that all directory tables share. Rows are retired and never deleted, because tasks
-- and their history go on naming them.
CREATE TEMPORARY TABLE directory_entry (
    name text NOT NULL,
    spec jsonb NOT NULL,
    -- Forbids an entry of unknown origin: `apply` may retire only what a file made.
    source text NOT NULL CHECK (source IN ('file', 'api')),
    retired boolean NOT NULL DEFAULT false
) ON COMMIT DROP;

CREATE TABLE tenants (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    LIKE directory_entry INCLUDING ALL,
    -- Forbids a name that means two tenants.
    UNIQUE (name)
);

CREATE TABLE skills (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    tenant_id integer NOT NULL REFERENCES tenants,
    LIKE directory_entry INCLUDING ALL,
    -- Forbids a name that means two skills in one tenant.
    UNIQUE (tenant_id, name)
);

CREATE TABLE groups (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    tenant_id integer NOT NULL REFERENCES tenants,
    LIKE directory_entry INCLUDING ALL,
    -- Forbids a name that means two groups in one tenant.
    UNIQUE (tenant_id, name)
);

CREATE TABLE calendars (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    tenant_id integer NOT NULL REFERENCES tenants,
    LIKE directory_entry INCLUDING ALL,
    -- Forbids a name that means two calendars in one tenant.
    UNIQUE (tenant_id, name)
);

CREATE TABLE webhooks (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    tenant_id integer NOT NULL REFERENCES tenants,
    LIKE directory_entry INCLUDING ALL,
    -- Forbids a name that means two webhooks in one tenant.
    UNIQUE (tenant_id, name)
);

CREATE TABLE solutions (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    tenant_id integer NOT NULL REFERENCES tenants,
    LIKE directory_entry INCLUDING ALL,
    -- Forbids a name that means two solutions in one tenant.
    UNIQUE (tenant_id, name)
);

CREATE TABLE channels (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    tenant_id integer NOT NULL REFERENCES tenants,
    LIKE directory_entry INCLUDING ALL,
    -- Forbids a name that means two channels in one tenant.
    UNIQUE (tenant_id, name)
);
-- Forbids a public service name that leads to two tenants.
CREATE UNIQUE INDEX one_channel_per_name ON channels (name) WHERE NOT retired;

CREATE TABLE departments (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    solution_id integer NOT NULL REFERENCES solutions,
    LIKE directory_entry INCLUDING ALL,
    -- Forbids a name that means two departments in one solution.
    UNIQUE (solution_id, name)
);

CREATE TABLE processes (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    solution_id integer NOT NULL REFERENCES solutions,
    LIKE directory_entry INCLUDING ALL,
    -- Forbids a name that means two processes in one solution.
    UNIQUE (solution_id, name)
);

CREATE TABLE capture_points (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    solution_id integer NOT NULL REFERENCES solutions,
    LIKE directory_entry INCLUDING ALL,
    -- Forbids a name that means two capture points in one solution.
    UNIQUE (solution_id, name)
);

CREATE TABLE users (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    tenant_id integer REFERENCES tenants,
    LIKE directory_entry INCLUDING ALL,
    password_hash text,
    -- Forbids a login name that means two people.
    UNIQUE (name),
    -- Forbids a user outside every tenant who is not an administrator.
    CHECK (tenant_id IS NOT NULL OR spec -> 'roles' ? 'admin')
);

CREATE TABLE tokens (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    user_id integer NOT NULL REFERENCES users,
    name text NOT NULL,
    -- Forbids one secret for two tokens. The secret itself is never stored.
    digest bytea NOT NULL UNIQUE,
    -- A browser's login: using it moves its expiry on.
    is_session boolean NOT NULL,
    created_at timestamptz NOT NULL,
    expires_at timestamptz,
    -- Forbids a login that never ends.
    CHECK (NOT is_session OR expires_at IS NOT NULL)
);
CREATE INDEX tokens_of_user ON tokens (user_id);

-- work --------------------------------------------------------------------------------------------

-- Waiting tasks that the same agents may take, and whose order never changes as they age.
CREATE TABLE lines (
    id bigint PRIMARY KEY,  -- a hash of the spec, so that every node arrives at the same one
    tenant_id integer NOT NULL REFERENCES tenants,
    spec jsonb NOT NULL
);
CREATE INDEX lines_of_tenant ON lines (tenant_id);

CREATE SEQUENCE task_ids;

CREATE TABLE tasks (
    id bigint PRIMARY KEY,
    version integer NOT NULL,  -- the number of its last history row
    tenant_id integer NOT NULL,
    solution_id integer NOT NULL REFERENCES solutions,
    process_id integer REFERENCES processes,
    status text NOT NULL,
    reason text,
    media_type text NOT NULL,
    capture_id text,
    capture_point text,
    customer_id text,
    priority integer,  -- as given or set by a rule; null means the process's start
    start_priority integer NOT NULL,
    per_hour double precision NOT NULL,
    business_value integer,
    created_at timestamptz NOT NULL,
    captured_at timestamptz NOT NULL,
    activates_at timestamptz,
    expires_at timestamptz,
    due_at timestamptz,
    breached_at timestamptz,
    queued_at timestamptz,
    assigned_at timestamptz,
    held_at timestamptz,
    ended_at timestamptz,
    disposition text,
    requested_agent_id integer REFERENCES users,
    requested_group text,
    requested_skills text,
    step integer NOT NULL,
    step_since timestamptz,
    line_id bigint,
    rank double precision,  -- the place in its line: lower goes first
    preferred_agent_id integer,  -- may take it even if its line does not admit them
    declined_by integer[] NOT NULL,
    declined_until timestamptz,
    assigned_to integer REFERENCES users,
    slot integer,  -- which unit of the agent's capacity it fills
    offer_expires_at timestamptz,
    wake_at timestamptz,  -- the earliest of its timers
    later_rules_done text[] NOT NULL,
    given jsonb NOT NULL,  -- what the source sent, for a restart to begin from
    data jsonb NOT NULL,

    -- Forbids a status outside the life cycle.
    CONSTRAINT known_status CHECK (status IN (
        'new', 'captured', 'queued', 'offered', 'assigned', 'held', 'error_held',
        'completed', 'canceled', 'rejected')),
    -- Forbids a waiting task that no pick can find, and a pick of a task that does not wait.
    CONSTRAINT queued_is_in_a_line
        CHECK ((status = 'queued') = (line_id IS NOT NULL AND rank IS NOT NULL)),
    -- Forbids work in hand that counts against nobody's capacity, and capacity that leaks.
    CONSTRAINT work_in_hand_fills_a_slot
        CHECK ((status IN ('offered', 'assigned')) = (slot IS NOT NULL AND assigned_to IS NOT NULL)),
    -- Forbids an offer that never times out.
    CONSTRAINT offer_has_a_timer
        CHECK (status <> 'offered' OR (offer_expires_at IS NOT NULL AND wake_at IS NOT NULL)),
    -- Forbids an end without a time, and an open task with one.
    CONSTRAINT end_has_a_time
        CHECK ((status IN ('completed', 'canceled', 'rejected')) = (ended_at IS NOT NULL)),
    -- Forbids a timer on an ended task, which could then breach or expire.
    CONSTRAINT ended_has_no_timer CHECK (ended_at IS NULL OR wake_at IS NULL)
) WITH (
    -- Picks start where dead index entries gather, so vacuum by count and not by share.
    autovacuum_vacuum_scale_factor = 0.01,
    autovacuum_vacuum_threshold = 10000
);
ALTER SEQUENCE task_ids OWNED BY tasks.id;

-- Forbids capturing the same piece of work twice.
CREATE UNIQUE INDEX one_task_per_capture_id ON tasks (solution_id, capture_id)
    WHERE capture_id IS NOT NULL;
-- Forbids two tasks in one unit of an agent's capacity.
CREATE UNIQUE INDEX one_task_per_slot ON tasks (assigned_to, media_type, slot)
    WHERE slot IS NOT NULL;
CREATE INDEX tasks_in_line ON tasks (line_id, rank, created_at, id) WHERE line_id IS NOT NULL;
CREATE INDEX tasks_for_one_agent ON tasks (preferred_agent_id, line_id, rank, created_at, id)
    WHERE preferred_agent_id IS NOT NULL;
CREATE INDEX tasks_by_timer ON tasks (wake_at) WHERE wake_at IS NOT NULL;
CREATE INDEX tasks_done_for_customer ON tasks (tenant_id, customer_id, ended_at)
    WHERE customer_id IS NOT NULL AND status = 'completed';

CREATE TABLE task_history (
    task_id bigint NOT NULL REFERENCES tasks ON DELETE CASCADE,
    version integer NOT NULL,
    at timestamptz NOT NULL,
    event text NOT NULL,
    status text NOT NULL,  -- the task's, after the event
    actor text NOT NULL,
    agent_id integer,  -- who had the task, or lost it by this event
    details jsonb NOT NULL,
    -- Forbids two changes that were both made to the same version of a task.
    PRIMARY KEY (task_id, version)
);

-- History rows that are committed but have no place in the feed yet.
CREATE TABLE task_feed_pending (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    task_id bigint NOT NULL,
    first_version integer NOT NULL,
    last_version integer NOT NULL
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 10000);

-- History in the order in which it became visible. One writer at a time hands out the positions.
CREATE TABLE task_feed (
    position bigint PRIMARY KEY,
    task_id bigint NOT NULL,
    version integer NOT NULL
);

-- routing -----------------------------------------------------------------------------------------

-- Whoever gives an agent work locks this row first, so that capacity is counted by one at a time.
CREATE TABLE presence (
    user_id integer PRIMARY KEY REFERENCES users,
    -- Forbids a state that the router does not know. A pulling agent is at work but gets no offers.
    state text NOT NULL CHECK (state IN ('ready', 'pulling', 'offline')),
    seen_at timestamptz NOT NULL,
    idle_since timestamptz NOT NULL,
    -- The agent left, and work that was offered to them or kept for them is still to be passed on.
    owes_work boolean NOT NULL DEFAULT false
) WITH (fillfactor = 50);
