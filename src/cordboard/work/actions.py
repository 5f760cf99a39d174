"""Who may see and change a task. What each change does is in `policy.lifecycle`."""

from collections.abc import Callable
from datetime import datetime
from enum import Enum, auto

from cordboard.base.errors import Conflict, Forbidden, NotFound, quote
from cordboard.base.values import parse_row_id
from cordboard.directory.access import User
from cordboard.policy.task import Change, Task
from cordboard.work import rows
from cordboard.work.store import TaskStore


class Right(Enum):
    SUPERVISOR = auto()
    HOLDER_OR_SUPERVISOR = auto()


async def read_task(store: TaskStore, user: User, task_id: str) -> Task:
    async with store.database.connection() as connection:
        found = await connection.fetch(
            f"SELECT {rows.COLUMNS} FROM tasks WHERE id = $1 AND tenant_id = ANY($2)",
            *(parse_row_id(task_id), user.tenant_ids),
        )
        tasks = await store.to_tasks(connection, found)
    if not tasks:
        raise _not_found(task_id)
    if not user.supervises and tasks[0].assigned_to != user.id:
        raise _not_yours(tasks[0])
    return tasks[0]


async def change_task(
    store: TaskStore,
    user: User,
    task_id: str,
    right: Right,
    action: Callable[[Change], None],
    now: datetime,
) -> Task:
    async with store.editing() as editor:
        changes = await editor.lock(
            "id = $1 AND tenant_id = ANY($2)",
            *(parse_row_id(task_id), user.tenant_ids),
            now=now,
            actor=user.name,
            wait=True,
        )
        if not changes:
            raise _not_found(task_id)
        task = changes[0].task
        if right is Right.SUPERVISOR:
            user.require("supervisor")
        elif not user.supervises and task.assigned_to != user.id:
            if user.id in task.declined_by:
                raise Conflict(f"Task {task.id} is no longer yours: it was declined or timed out.")
            raise _not_yours(task)
        action(changes[0])
        await editor.save(changes)
    return task


def _not_found(task_id: str) -> NotFound:
    return NotFound(f"There is no task {quote(task_id)}.")


def _not_yours(task: Task) -> Forbidden:
    return Forbidden(f"Task {task.id} is not offered or assigned to you.")
