-- insight -----------------------------------------------------------------------------------------

-- What a report needs of a task. Times are cut to the minute unless a length is taken from them,
-- so that the tasks of one import mostly stand alike.
CREATE TYPE standing AS (
    solution_id integer,
    process_id integer,
    status text,
    reason text,
    line_id bigint,
    is_breached boolean,
    created_at timestamptz,
    clock_start timestamptz,
    due_at timestamptz,
    assigned_at timestamptz,
    ended_at timestamptz
);

CREATE FUNCTION standing_of(task tasks) RETURNS SETOF standing LANGUAGE sql STABLE AS $$
    SELECT task.solution_id, task.process_id, task.status,
           CASE WHEN task.status = 'canceled'
                 AND task.reason IN ('abandoned', 'It expired before anyone took it.')
                THEN task.reason END,
           task.line_id, task.breached_at IS NOT NULL,
           date_bin('1 minute', task.created_at, 'epoch'),
           CASE WHEN task.assigned_at IS NULL AND task.ended_at IS NULL
                THEN date_bin('1 minute', greatest(task.created_at, task.activates_at), 'epoch')
                ELSE greatest(task.created_at, task.activates_at) END,
           CASE WHEN task.ended_at IS NULL THEN date_bin('1 minute', task.due_at, 'epoch')
                ELSE task.due_at END,
           task.assigned_at, task.ended_at
$$;

-- Standings that tasks have entered (a positive count) or left, and that the tallies lack so far.
-- Writers only add rows, so they never wait for each other on a total.
CREATE TABLE task_moves (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    count integer NOT NULL,
    standing standing NOT NULL
) WITH (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 10000);

CREATE FUNCTION note_new_tasks() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO task_moves (count, standing)
    SELECT count(*), entered FROM new_tasks, standing_of(new_tasks) AS entered GROUP BY entered;
    RETURN NULL;
END $$;

CREATE FUNCTION note_changed_tasks() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO task_moves (count, standing)
    SELECT sum(sign), moved FROM (
        SELECT -1 AS sign, moved FROM old_tasks, standing_of(old_tasks) AS moved
        UNION ALL
        SELECT 1, moved FROM new_tasks, standing_of(new_tasks) AS moved
    ) AS both_ends GROUP BY moved HAVING sum(sign) <> 0;
    RETURN NULL;
END $$;

CREATE TRIGGER note_new AFTER INSERT ON tasks REFERENCING NEW TABLE AS new_tasks
    FOR EACH STATEMENT EXECUTE FUNCTION note_new_tasks();
CREATE TRIGGER note_changed AFTER UPDATE ON tasks
    REFERENCING OLD TABLE AS old_tasks NEW TABLE AS new_tasks
    FOR EACH STATEMENT EXECUTE FUNCTION note_changed_tasks();

INSERT INTO task_moves (count, standing)
SELECT count(*), entered FROM tasks, standing_of(tasks) AS entered GROUP BY entered;

-- Each total is kept by minute, by hour and by day. insight/reports/tallies.py names the measures.
CREATE TABLE tallies (
    solution_id integer NOT NULL,
    measure text NOT NULL,
    size integer NOT NULL,  -- in minutes
    minute integer NOT NULL,  -- its start, counted from 1970
    process_id integer NOT NULL,  -- 0 for none
    bin bigint NOT NULL,
    count bigint NOT NULL,
    seconds double precision NOT NULL,
    -- Forbids two totals of one thing.
    PRIMARY KEY (solution_id, measure, size, minute, process_id, bin)
) WITH (fillfactor = 80, autovacuum_vacuum_scale_factor = 0.02);

-- By hour and by day.
CREATE TABLE agent_time (
    tenant_id integer NOT NULL,
    size integer NOT NULL,
    minute integer NOT NULL,
    user_id integer NOT NULL,
    at_work_s double precision NOT NULL,
    busy_s double precision NOT NULL,
    PRIMARY KEY (tenant_id, size, minute, user_id),
    -- Forbids an occupancy above 100%.
    CHECK (busy_s <= at_work_s)
) WITH (fillfactor = 70);

-- When the agents were last looked at, so that several nodes do not count one second twice.
CREATE TABLE agent_time_clock (
    -- Forbids a second row.
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    at timestamptz
);
INSERT INTO agent_time_clock DEFAULT VALUES;
