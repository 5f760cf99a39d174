"""Offers waiting tasks to ready agents."""

from collections.abc import Sequence
from datetime import datetime

from cordboard.base.database import Lock, hold_lock
from cordboard.base.wakeups import Topic
from cordboard.policy import lifecycle
from cordboard.policy.matching import Desk, Match, match
from cordboard.routing.decisions import decision_notes
from cordboard.routing.desks import filled_slots, ready_desks
from cordboard.routing.heads import is_as_read, lock_waiting, read_heads
from cordboard.routing.presence import readiness_of, restart_idle_time
from cordboard.work.lines import occupied_lines
from cordboard.work.store import Editor, TaskStore

_OFFERS_A_ROUND = 50  # for each tenant

_ANYTHING_TO_DO = """
    SELECT EXISTS (SELECT FROM presence WHERE state = 'ready')
       AND (SELECT min(line_id) FROM tasks) IS NOT NULL
"""


class Router:
    def __init__(self, store: TaskStore) -> None:
        self._store = store

    async def run_once(self, now: datetime) -> bool:
        async with self._store.database.connection() as connection:
            if not await connection.fetchval(_ANYTHING_TO_DO):
                return False
        async with self._store.editing() as editor:
            # One node decides at a time, or two would both find the same agent least loaded.
            await hold_lock(editor.connection, Lock.ROUTER)
            matches = await self._decide(editor, now)
            offered = await _offer(editor, matches, now) if matches else 0
        if offered < len(matches):
            self._store.wakeups.wake_here(Topic.ROUTING)
        return offered > 0

    async def _decide(self, editor: Editor, now: datetime) -> list[Match]:
        """Reads without locks, so that deciding never stands in the way of a pull."""
        desks = (await ready_desks(editor.connection, self._store.directory.catalog)).values()
        lines = await occupied_lines(editor.connection, {desk.agent.tenant_id for desk in desks})
        matches = []
        for tenant_id in sorted({line.tenant_id for line in lines}):
            own_lines = [line for line in lines if line.tenant_id == tenant_id]
            own_desks = [desk for desk in desks if desk.agent.tenant_id == tenant_id]
            heads = await read_heads(editor.connection, own_lines, own_desks, _OFFERS_A_ROUND)
            matches += match(heads, own_desks, now, _OFFERS_A_ROUND)
        return matches


async def _offer(editor: Editor, matches: Sequence[Match], now: datetime) -> int:
    """Makes the offers that still hold under lock."""
    found = await editor.connection.fetch(
        """
        SELECT user_id, state, readiness FROM presence WHERE user_id = ANY($1) AND state = 'ready'
        FOR NO KEY UPDATE SKIP LOCKED
        """,
        [each.desk.agent.id for each in matches],
    )
    still_ready = {row["user_id"]: readiness_of(row) for row in found}
    filled = await filled_slots(editor.connection, list(still_ready))
    changes = await lock_waiting(editor, [each.task for each in matches])
    given = []
    for each in matches:
        agent, change = each.desk.agent, changes.get(each.task.id)
        if change is None or agent.id not in filled or not is_as_read(change, each.task):
            continue
        desk = Desk(agent, now, filled[agent.id], still_ready[agent.id])
        if each.task.obstacle(desk) is None:
            slot = desk.fill(change.task.media_type, now)
            lifecycle.offer(change, agent, slot, **decision_notes(each.task, each.passed_over))
            given.append(agent.id)
    await editor.save([change for change in changes.values() if change.events])
    await restart_idle_time(editor.connection, given, now)
    return len(given)
