"""Agents ask for their next task."""

import asyncio
from collections.abc import Sequence
from enum import Enum, auto

from cordboard.base.grouping import Grouper
from cordboard.directory.access import User
from cordboard.policy import lifecycle
from cordboard.policy.matching import Desk, Waiting, best_for
from cordboard.policy.task import Change, Task
from cordboard.routing import presence
from cordboard.routing.decisions import decision_notes
from cordboard.routing.desks import filled_slots
from cordboard.routing.heads import is_as_read, lock_waiting, read_heads
from cordboard.work.lines import occupied_lines
from cordboard.work.store import Editor, TaskStore

_TRIES = 200
_PAUSE_S = 0.005


class _Again(Enum):
    SOON = auto()  # Another transaction holds the task, or a timer has just moved it.
    ALONE = auto()  # Tasks that the agent declined may hide others from a shared read.


class Pulling:
    def __init__(self, store: TaskStore) -> None:
        self._store = store
        self._grouper = Grouper(self._serve)

    async def next_for(self, user: User) -> Task | None:
        """The best task that the agent may take and has room for, now assigned to them."""
        user.as_agent()
        for _ in range(_TRIES):
            outcome = await self._grouper.submit(user)
            if outcome is _Again.ALONE:
                [outcome] = await self._serve([user])
            if not isinstance(outcome, _Again):
                return outcome
            await asyncio.sleep(_PAUSE_S)
        return None

    async def _serve(self, users: Sequence[User]) -> list[Task | _Again | None]:
        async with self._store.editing() as editor:
            now = self._store.clock()
            agents = {user.id: user.as_agent() for user in users}
            await presence.lock_for_pull(editor.connection, list(agents), now)
            filled = await filled_slots(editor.connection, list(agents))
            desks = {id: Desk(agent, now, filled[id]) for id, agent in agents.items()}
            lines = await occupied_lines(editor.connection, {user.tenant_id for user in users})
            heads = await read_heads(editor.connection, lines, list(desks.values()), len(users))
            picks: list[tuple[Waiting, int] | _Again | None] = []
            for user in users:
                if len(users) > 1 and any(user.id in head.declined_by for head in heads):
                    picks.append(_Again.ALONE)
                elif best := best_for(desks[user.id], heads, now):
                    heads.remove(best)
                    picks.append((best, desks[user.id].fill(best.line.media_type, now)))
                else:
                    picks.append(None)
            return await _assign(editor, users, picks)


async def _assign(
    editor: Editor, users: Sequence[User], picks: Sequence[tuple[Waiting, int] | _Again | None]
) -> list[Task | _Again | None]:
    changes = await lock_waiting(editor, [pick[0] for pick in picks if isinstance(pick, tuple)])
    outcomes = [
        _take(user, changes.get(pick[0].id), *pick) if isinstance(pick, tuple) else pick
        for user, pick in zip(users, picks, strict=True)
    ]
    await editor.save([change for change in changes.values() if change.events])
    return outcomes


def _take(user: User, change: Change | None, task: Waiting, slot: int) -> Task | _Again:
    if change is None or not is_as_read(change, task):
        return _Again.SOON
    change.actor = user.name
    lifecycle.take(change, user.as_agent(), slot, **decision_notes(task))
    return change.task
