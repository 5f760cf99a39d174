"""An agent asks for the next task."""

import asyncio
from datetime import datetime

from cordboard.directory.access import User
from cordboard.policy import lifecycle
from cordboard.policy.matching import Desk, Waiting, in_order
from cordboard.policy.task import Change, Task
from cordboard.routing import presence
from cordboard.routing.decisions import decision_notes
from cordboard.routing.desks import filled_slots
from cordboard.routing.heads import IN_TURN, as_waiting, heads_for_pull
from cordboard.work.store import Editor, TaskStore

_TRIES = 100
_PAUSE_S = 0.01
_NOT_DECLINED = "$2 <> ALL(declined_by)"
_PREFERRED = "preferred_agent_id = $2"


async def pull_next(store: TaskStore, user: User, now: datetime) -> Task | None:
    """The best task that the agent may take and has room for, now assigned to them."""
    agent = user.as_agent()
    assert user.tenant_id is not None
    for _ in range(_TRIES):
        async with store.editing() as editor:
            await presence.lock_for_pull(editor.connection, agent, now)
            filled = await filled_slots(editor.connection, [agent.id])
            desk = Desk(agent, now, filled[agent.id])
            heads = await heads_for_pull(editor.connection, user.tenant_id, desk)
            if not heads:
                return None
            claim = await _claim_best(editor, heads, user, now)
            if claim is not None:
                task, change = claim
                slot = desk.fill(task.line.media_type, now)
                lifecycle.take(change, agent, slot, **decision_notes(task))
                await editor.save([change])
                return change.task
        # Others hold all that we saw. They may yet let go, so "no work" would be too early.
        await asyncio.sleep(_PAUSE_S)
    return None


async def _claim_best(
    editor: Editor, heads: list[Waiting], user: User, now: datetime
) -> tuple[Waiting, Change] | None:
    """Locks the front of the best line. If others were quicker, its new front competes anew."""
    claimed: dict[Waiting, Change] = {}
    while heads:
        best = next(in_order(heads, now))
        if best in claimed:
            return best, claimed[best]
        heads.remove(best)
        whose = _NOT_DECLINED if best.line.admits(user.as_agent()) else _PREFERRED
        for change in await editor.lock(
            f"line_id = $1 AND {whose} {IN_TURN} LIMIT 1",
            *(best.line.id, user.id),
            now=now,
            actor=user.name,
            wait=False,
        ):
            if change.events:  # A timer was due, and may have moved the task or ended it.
                await editor.save([change])
                return None
            heads.append(as_waiting(change.task, best.line))
            claimed[heads[-1]] = change
    return None
