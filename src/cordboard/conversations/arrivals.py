"""The task that a customer's contact becomes."""

from typing import Any

from cordboard.base.models import validate
from cordboard.directory.channels import Channel
from cordboard.journeys import profiles
from cordboard.policy import lifecycle
from cordboard.policy.drafts import TaskDraft, TaskUpdate
from cordboard.policy.task import Change, Task
from cordboard.work.capture import capture_in
from cordboard.work.store import Editor, TaskStore
from cordboard.work.task_services import CLAIMED


async def capture(
    store: TaskStore, editor: Editor, channel: Channel[Any], task_id: int, **fields: Any
) -> Task:
    spec = channel.spec
    given = {"solution": spec.solution, "process": spec.process, "media_type": spec.media_type}
    draft = validate(TaskDraft, given | fields)
    solution = store.directory.catalog.solution_of(channel)
    return await capture_in(editor, task_id, draft, solution, store.clock(), channel.actor)


async def add_data(
    editor: Editor, change: Change, channel: Channel[Any], data: dict[str, Any]
) -> None:
    """What a customer says later. It silently yields to what staff have written."""
    found = await editor.connection.fetch(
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
    await editor.save([change])


async def claim(editor: Editor, channel: Channel[Any], data: dict[str, Any]) -> dict[str, Any]:
    """A typed address puts the task into that customer's journey. Nothing of it goes back."""
    address = data.get(profiles.EMAIL)
    found = address and await profiles.identify(
        editor.connection, channel.tenant_id, {profiles.EMAIL: address}
    )
    return {"customer_id": found[0].id, "data": data | {CLAIMED: True}} if found else {"data": data}
