"""Private notes on a task. History says that one was added, and never what it says."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from cordboard.base.database import Connection
from cordboard.base.features import Eraser, Erasure
from cordboard.channels.cases import Cases
from cordboard.identity.access import User
from cordboard.policy.task import Task
from cordboard.tasks.actions import lock_task
from cordboard.tasks.store import TaskStore


@dataclass(frozen=True, slots=True)
class TaskNote:
    id: str
    at: datetime
    author: str
    text: str
    task_id: str = ""


async def add_note(store: TaskStore, cases: Cases, user: User, task_id: str, text: str) -> TaskNote:
    """By whoever works on the task, or may change it."""
    case = await cases.read(user, task_id)
    is_guest = case.chat and user.id in case.chat.guest_ids
    if not (is_guest or user.id in (case.task.assigned_to, case.task.snoozed_for)):
        user.require_privilege("modify")
    async with store.transaction() as transaction:
        change = await lock_task(transaction, user, task_id)
        change.record("noted")
        version = change.task.version
        await transaction.connection.execute(
            "INSERT INTO task_notes VALUES ($1, $2, $3, $4, $5)",
            *(change.task.id, version, user.id, change.now, text),
        )
        await transaction.save([change])
    return TaskNote(str(version), change.now, user.name, text, str(change.task.id))


async def notes_of(
    store: TaskStore, task: Task, others: Sequence[int | None] = ()
) -> list[TaskNote]:
    """With those on the other tasks of its mail thread or its callback."""
    async with store.database.connection() as connection:
        found = await connection.fetch(
            """
            SELECT version::text, at, name, text, task_id::text
            FROM task_notes JOIN users ON id = author_id
            WHERE task_id = ANY($1) ORDER BY at, task_notes.version
            """,
            [task.id, *filter(None, others)],
        )
    return [TaskNote(*row) for row in found]


class NoteEraser(Eraser):
    async def erase(self, connection: Connection, erasure: Erasure) -> None:
        await connection.execute("DELETE FROM task_notes WHERE task_id = ANY($1)", erasure.task_ids)
