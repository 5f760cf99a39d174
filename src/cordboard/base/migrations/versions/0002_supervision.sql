-- directory ---------------------------------------------------------------------------------------

-- The hash of the password that a file last gave. While the file says the same, applying it again
-- leaves alone a password that the user has changed since.
ALTER TABLE users ADD COLUMN applied_hash text;
UPDATE users SET applied_hash = password_hash WHERE source = 'file';

CREATE TABLE user_preferences (
    user_id integer PRIMARY KEY REFERENCES users,
    preferences jsonb NOT NULL DEFAULT '{}',
    last_login timestamptz,
    login_before timestamptz
);

CREATE TABLE login_failures (
    key bytea PRIMARY KEY,  -- a digest of name and address, as the name may be a mistyped password
    failures integer NOT NULL,
    last_at timestamptz NOT NULL
);

CREATE TABLE media_icons (
    tenant_id integer NOT NULL REFERENCES tenants,
    media_type text NOT NULL,
    content_type text NOT NULL,
    name text NOT NULL,
    image bytea NOT NULL,
    -- Forbids two icons for one media type.
    PRIMARY KEY (tenant_id, media_type)
);

-- work --------------------------------------------------------------------------------------------

-- Gives the task list its default order, and counts the usual filters without reading a task.
CREATE INDEX tasks_by_creation ON tasks (solution_id, created_at, id) INCLUDE (status, due_at);
CREATE INDEX task_feed_of_task ON task_feed (task_id);

CREATE TABLE saved_filters (
    tenant_id integer NOT NULL REFERENCES tenants,
    name text NOT NULL,
    owner_id integer REFERENCES users,
    is_public boolean NOT NULL,
    definition jsonb,  -- null where a built-in filter of this name was deleted
    -- Forbids a name that means two filters, as a URL has only the name.
    PRIMARY KEY (tenant_id, name),
    -- Forbids a private filter that nobody can see.
    CHECK (is_public OR owner_id IS NOT NULL)
);

-- The ids that a query matched at one moment, in its order.
CREATE TABLE task_snapshots (
    id integer GENERATED ALWAYS AS IDENTITY (CYCLE) PRIMARY KEY,
    user_id integer NOT NULL REFERENCES users,
    login text NOT NULL,  -- which of the user's logins took it
    solution_id integer NOT NULL REFERENCES solutions,
    request jsonb NOT NULL,  -- the door's own words for the query, to know it again
    total integer NOT NULL,
    used_at timestamptz NOT NULL
);
CREATE INDEX task_snapshots_of_user ON task_snapshots (user_id);

-- No foreign key: the transaction that writes the later chunks is older than their snapshot's row.
CREATE TABLE task_snapshot_chunks (
    snapshot_id integer NOT NULL,
    number integer NOT NULL,
    task_ids bigint[] NOT NULL,
    PRIMARY KEY (snapshot_id, number)
);
ALTER TABLE task_snapshot_chunks ALTER task_ids SET STORAGE EXTERNAL;  -- Compressing is slower.

CREATE TABLE bulk_jobs (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    user_id integer NOT NULL REFERENCES users,
    operation jsonb NOT NULL,
    total integer NOT NULL,
    created_at timestamptz NOT NULL
);

-- A batch is marked done in the transaction that changes its tasks, so none is changed twice.
CREATE TABLE bulk_batches (
    job_id integer NOT NULL REFERENCES bulk_jobs ON DELETE CASCADE,
    number integer NOT NULL,
    size integer NOT NULL,
    task_ids bigint[] NOT NULL,
    failures jsonb,  -- by task id
    done_at timestamptz,
    PRIMARY KEY (job_id, number),
    -- Forbids a batch that is done and has no result.
    CHECK ((done_at IS NULL) = (failures IS NULL))
);
-- By number first, so that a small job does not wait for the end of a large one.
CREATE INDEX bulk_batches_to_do ON bulk_batches (number, job_id) WHERE done_at IS NULL;

-- Positions of the feed that a solution's Data Mart has taken and asked never to be given again.
CREATE TABLE feed_consumed (
    solution_id integer PRIMARY KEY REFERENCES solutions,
    positions int8multirange NOT NULL
);
