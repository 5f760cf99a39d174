"""Writes tasks with their history. One statement takes any number of them, as one JSON value."""

from collections.abc import Sequence
from dataclasses import fields
from operator import attrgetter

from cordboard.base.database import Connection
from cordboard.policy.task import Change, Task

_NAMES = [field.name for field in fields(Task)]
_values_of = attrgetter(*_NAMES)
_FIXED = {"id", "tenant_id", "solution_id", "capture_id", "created_at", "captured_at"}
_FIXED |= {"sequence"}
_CHANGING = [name for name in _NAMES if name not in _FIXED]

# In the order of Task's fields, so that `Task(*row)` reads one.
COLUMNS = ", ".join(f"tasks.{name}" for name in _NAMES)
WITHOUT_DATA = ", ".join(
    "'{}'::jsonb" if name in ("data", "given") else f"tasks.{name}" for name in _NAMES
)
IS_UNERASED = "erased_version IS DISTINCT FROM version"
CAPTURE_ORDER = ("coalesce(sequence, id)", "captured_at", "id")  # as Task.capture_order

# A subquery for the `id` of the task with `wanted.solution_id` and `wanted.capture_id`. Asked for
# equality, the planner of a young table may take another index and read the whole solution.
WITH_CAPTURE_ID = """
    SELECT id FROM (
        SELECT id, solution_id, capture_id FROM tasks
        WHERE (solution_id, capture_id) >= (wanted.solution_id, wanted.capture_id)
          AND capture_id IS NOT NULL AND wanted.capture_id IS NOT NULL
        ORDER BY solution_id, capture_id LIMIT 1
    ) AS nearest WHERE (solution_id, capture_id) = (wanted.solution_id, wanted.capture_id)
"""

_INSERT = """
    WITH inserted AS (
        INSERT INTO tasks
        SELECT * FROM jsonb_populate_recordset(NULL::tasks, $1)
        -- In one order for everyone, or two batches that share capture ids could deadlock.
        ORDER BY solution_id, capture_id
        ON CONFLICT (solution_id, capture_id) WHERE capture_id IS NOT NULL DO NOTHING
        RETURNING id, version, tenant_id
    ), history AS (
        INSERT INTO task_history
        SELECT * FROM jsonb_populate_recordset(NULL::task_history, $2)
        -- IS TRUE keeps this a hash lookup. As a join it would be a nested loop.
        WHERE (task_id IN (SELECT id FROM inserted)) IS TRUE
    )
    INSERT INTO task_feed_pending (task_id, first_version, last_version, tenant_id)
    SELECT id, 1, version, tenant_id FROM inserted ORDER BY id
    RETURNING task_id
"""

_UPDATE = f"""
    WITH updated AS (
        UPDATE tasks
        SET ({", ".join(_CHANGING)}) = ({", ".join(f"new.{name}" for name in _CHANGING)})
        FROM jsonb_populate_recordset(NULL::tasks, $1) AS new
        WHERE tasks.id = new.id
        RETURNING tasks.id, tasks.tenant_id
    ), history AS (
        INSERT INTO task_history
        SELECT * FROM jsonb_populate_recordset(NULL::task_history, $2)
        RETURNING task_id, version
    )
    INSERT INTO task_feed_pending (task_id, first_version, last_version, tenant_id)
    SELECT task_id, min(version), max(version), max(tenant_id) FROM (
        SELECT task_id, version, NULL AS tenant_id FROM history
        UNION ALL
        SELECT id, NULL, tenant_id FROM updated
    ) AS both_sides GROUP BY task_id HAVING count(version) > 0 ORDER BY task_id
"""


async def insert_tasks(connection: Connection, changes: Sequence[Change]) -> set[int]:
    """Returns the ids of those that went in. The others' capture ids were taken meanwhile."""
    return {row[0] for row in await connection.fetch(_INSERT, *_as_arguments(changes))}


async def update_tasks(connection: Connection, changes: Sequence[Change]) -> None:
    await connection.execute(_UPDATE, *_as_arguments(changes))


def _as_arguments(changes: Sequence[Change]) -> tuple[object, object]:
    """Most of a task is null, and PostgreSQL would spend more on those keys than on the rest."""
    tasks = [
        {
            name: value
            for name, value in zip(_NAMES, _values_of(each.task), strict=True)
            if value is not None
        }
        for each in changes
    ]
    return tasks, [event for each in changes for event in each.events]
