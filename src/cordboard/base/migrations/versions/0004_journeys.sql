-- journeys ----------------------------------------------------------------------------------------

-- A customer whom only tasks or services name has no row until something is said about them.
CREATE TABLE customers (
    tenant_id integer NOT NULL REFERENCES tenants,
    id text NOT NULL,
    attributes jsonb NOT NULL,
    extensions jsonb NOT NULL,
    created_at timestamptz NOT NULL,
    changed_at timestamptz NOT NULL,
    merged_into text,  -- The row stays, so that the old id goes on meaning the same person.
    -- Forbids an id that means two customers in one tenant.
    PRIMARY KEY (tenant_id, id),
    -- Forbids an old id that leads nowhere.
    FOREIGN KEY (tenant_id, merged_into) REFERENCES customers ON DELETE CASCADE,
    -- Forbids facts about a person in two places.
    CHECK (merged_into IS NULL OR (attributes = '{}' AND extensions = '{}'))
);
CREATE INDEX customers_merged ON customers (tenant_id, merged_into) WHERE merged_into IS NOT NULL;

-- Each value of a profile, as a hash of its name and its folded text, to find customers by.
CREATE TABLE customer_marks (
    tenant_id integer NOT NULL,
    mark bytea NOT NULL,
    customer_id text NOT NULL,
    PRIMARY KEY (tenant_id, mark, customer_id),
    FOREIGN KEY (tenant_id, customer_id) REFERENCES customers ON DELETE CASCADE
);
CREATE INDEX marks_of_customer ON customer_marks (tenant_id, customer_id);

CREATE TABLE journey_schemas (
    tenant_id integer NOT NULL REFERENCES tenants,
    kind text NOT NULL,
    folded_name text NOT NULL,
    definition jsonb NOT NULL,
    -- Forbids two schemas whose names differ only in case.
    PRIMARY KEY (tenant_id, kind, folded_name)
);

-- Those that clients write. A task is a service too, but is read from its own history.
CREATE TABLE services (
    id bigint PRIMARY KEY,  -- from task_ids, so that no service has a task's id
    tenant_id integer NOT NULL REFERENCES tenants,
    customer_id text,
    contact_key text,  -- With neither, it was erased and is only counted.
    started_at timestamptz NOT NULL,
    completed_at timestamptz,
    facts jsonb NOT NULL,
    extensions jsonb NOT NULL,
    -- Forbids an end before its start.
    CHECK (completed_at >= started_at)
);
CREATE INDEX services_of_customer ON services (tenant_id, customer_id, started_at)
    WHERE customer_id IS NOT NULL;
CREATE INDEX services_by_contact_key ON services (tenant_id, contact_key, started_at)
    WHERE contact_key IS NOT NULL;

CREATE TABLE service_steps (
    id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    service_id bigint NOT NULL REFERENCES services ON DELETE CASCADE,
    -- Forbids a step that no query would find.
    kind text NOT NULL CHECK (kind IN ('state', 'task')),
    started_at timestamptz NOT NULL,
    completed_at timestamptz,
    facts jsonb NOT NULL,
    extensions jsonb NOT NULL,
    -- Forbids an end before its start.
    CHECK (completed_at >= started_at)
);
CREATE INDEX steps_of_service ON service_steps (service_id);

-- work --------------------------------------------------------------------------------------------

ALTER TABLE tasks
    ADD COLUMN journey jsonb,  -- what rules may read of it, as it was at the capture
    ADD COLUMN erased_version integer;  -- Equal to `version` while nothing personal is left.
CREATE INDEX tasks_of_customer ON tasks (tenant_id, customer_id, created_at)
    WHERE customer_id IS NOT NULL;
