"""The task that a customer's contact becomes."""

from collections.abc import Sequence
from typing import Any, LiteralString

from cordboard.base.database import Connection
from cordboard.base.models import validate
from cordboard.config.channels import Channel
from cordboard.journeys import profiles
from cordboard.policy import lifecycle
from cordboard.policy.drafts import TaskDraft, TaskUpdate
from cordboard.policy.task import ANSWERED, Change, Task
from cordboard.tasks.capture import capture_in, next_id
from cordboard.tasks.customers.task_services import CLAIMED
from cordboard.tasks.store import TaskStore, TaskTransaction


async def take_in(
    store: TaskStore,
    transaction: TaskTransaction,
    channel: Channel[Any],
    data: dict[str, Any],
    task_id: int | None = None,
    **fields: Any,
) -> Task:
    """For a contact whose sender has only typed who they are."""
    task_id = task_id or await next_id(transaction.connection)
    fields |= await claim(transaction, channel, data)
    return await capture(store, transaction, channel, task_id, **fields)


async def capture(
    store: TaskStore,
    transaction: TaskTransaction,
    channel: Channel[Any],
    task_id: int,
    **fields: Any,
) -> Task:
    spec = channel.spec
    given = {"solution": spec.solution, "process": spec.process, "media_type": spec.media_type}
    draft = validate(TaskDraft, given | fields)
    solution = store.directory.catalog.solution_of(channel)
    return await capture_in(transaction, task_id, draft, solution, store.clock(), channel.actor)


async def add_data(
    transaction: TaskTransaction, change: Change, channel: Channel[Any], data: dict[str, Any]
) -> None:
    """What a customer says later. It silently yields to what staff have written."""
    found = await transaction.connection.fetch(
        """
        SELECT details -> 'changes' -> 'data' AS data FROM task_history
        WHERE task_id = $1 AND event = 'updated' AND actor <> $2
        """,
        *(change.task.id, channel.actor),
    )
    ours = {CLAIMED, *(key for row in found for key in row["data"] or ())}
    change.actor = channel.actor
    told = {key: value for key, value in data.items() if key not in ours}
    lifecycle.update(change, validate(TaskUpdate, {"data": told}))
    await transaction.save([change])


async def wake_snoozed(transaction: TaskTransaction, task_ids: Sequence[int]) -> None:
    changes = await transaction.lock_tasks(task_ids)
    for change in (each for each in changes if each.task.snoozed_for is not None):
        lifecycle.wake(change, ANSWERED)
    await transaction.save([change for change in changes if change.events])


async def claim(
    transaction: TaskTransaction, channel: Channel[Any], data: dict[str, Any]
) -> dict[str, Any]:
    """A typed address puts the task into that customer's journey. Nothing of it goes back."""
    address = data.get(profiles.EMAIL)
    found = address and await profiles.identify(
        transaction.connection, channel.tenant_id, {profiles.EMAIL: address}
    )
    return {"customer_id": found[0].id, "data": data | {CLAIMED: True}} if found else {"data": data}


async def unclaimed(
    connection: Connection, contacts: LiteralString, tenant_id: int, addresses: Sequence[str]
) -> list[int]:
    """Tasks that gave one of these addresses before it had a profile. `contacts` is a table."""
    found = await connection.fetch(
        f"""
        SELECT task_id AS id FROM tasks JOIN {contacts} ON tasks.id = task_id
        WHERE channel_id IN (SELECT id FROM channels WHERE tenant_id = $1)
          AND customer_id IS NULL AND lower(tasks.data ->> '{profiles.EMAIL}') = ANY($2)
        """,
        *(tenant_id, addresses),
    )
    return [row["id"] for row in found]
