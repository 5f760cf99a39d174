"""The task that a customer's contact becomes."""

from typing import Any

from cordboard.base.models import validate
from cordboard.directory.channels import Channel
from cordboard.policy import intake
from cordboard.policy.drafts import TaskDraft
from cordboard.policy.task import Task
from cordboard.work.store import Editor, TaskStore


async def capture(
    store: TaskStore, editor: Editor, channel: Channel[Any], task_id: int, **fields: Any
) -> Task:
    spec = channel.spec
    given = {"solution": spec.solution, "process": spec.process, "media_type": spec.media_type}
    draft = validate(TaskDraft, given | fields)
    solution = store.directory.catalog.solution_of(channel)
    change = intake.capture(task_id, draft, solution, store.clock(), channel.actor)
    await editor.insert([change])
    return change.task
