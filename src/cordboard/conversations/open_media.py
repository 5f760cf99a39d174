"""Tasks that a public form or app creates, and may read, change and stop."""

import secrets
from collections.abc import Callable
from typing import Any

from cordboard.base.errors import Invalid, NotFound, quote
from cordboard.base.values import parse_row_id
from cordboard.conversations import arrivals
from cordboard.directory.channels import Channel, OpenMediaSpec
from cordboard.policy.task import Change, Task
from cordboard.work.store import TaskStore

_SMALLEST_ID = 10**17


async def create(
    store: TaskStore, channel: Channel[OpenMediaSpec], media_type: str, data: dict[str, Any]
) -> Task:
    """The id is all that a client shows to reach the task again, so it is drawn at random."""
    roster = store.directory.catalog.tenants[channel.tenant_id].roster
    is_taken = any(agent.capacity_for(media_type) for agent in roster.by_id.values())
    if media_type != channel.spec.media_type and not is_taken:
        raise Invalid(f"No agent takes the media type {quote(media_type)}.")
    task_id = _SMALLEST_ID + secrets.randbelow(9 * _SMALLEST_ID)
    async with store.editing() as editor:
        task = await arrivals.capture(
            store, editor, channel, task_id, media_type=media_type, data=data
        )
        await editor.connection.execute(
            "INSERT INTO open_media VALUES ($1, $2)", task_id, channel.id
        )
    return task


async def change(
    store: TaskStore,
    channel: Channel[OpenMediaSpec],
    task_id: str,
    action: Callable[[Change], None] | None,
) -> Task:
    """With no action it only reads."""
    async with store.editing() as editor:
        selection = "id = (SELECT task_id FROM open_media WHERE task_id = $1 AND channel_id = $2)"
        found = await editor.lock(selection, parse_row_id(task_id), channel.id, wait=True)
        if not found:
            raise NotFound(f"There is no interaction {quote(task_id)}.")
        if action is not None:
            found[0].actor = channel.actor
            action(found[0])
            await editor.save(found)
    return found[0].task
