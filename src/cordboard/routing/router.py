"""Offers waiting tasks to ready agents."""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from cordboard.base.database import Connection, Lock, hold_lock
from cordboard.base.errors import Unavailable
from cordboard.base.loop_health import Item
from cordboard.base.wakeups import Topic
from cordboard.policy import lifecycle, steering
from cordboard.policy.matching import Match, Workload, match
from cordboard.routing.decisions import decision_notes
from cordboard.routing.heads import is_as_read, lock_waiting, read_fronts
from cordboard.routing.line_index import LineIndex, TenantLines
from cordboard.routing.presence import readiness_of, restart_idle_time
from cordboard.routing.ready_agents import ReadyAgents
from cordboard.routing.workloads import filled_slots, ready_workloads
from cordboard.tasks.isolation import TASK, Isolation, task_items, tenant_item
from cordboard.tasks.lines import fronts_of_lines, read_line
from cordboard.tasks.store import TaskStore, TaskTransaction

_OFFERS_A_ROUND = 50  # for each tenant
# After a round in vain, and after finding no tenant with work. Else each change would cost a round.
_REST_S, _IDLE_REST_S = 0.003, 0.015

_TENANTS_AT_ONCE = 4
_TENANTS_WITH_WORK = """
    SELECT id FROM unnest($1::integer[]) AS tenant (id)
    WHERE (SELECT true FROM presence JOIN users ON users.id = user_id
           WHERE state = 'ready' AND users.tenant_id = tenant.id LIMIT 1)
      AND (SELECT true FROM lines, LATERAL (
               SELECT FROM tasks WHERE line_id = lines.id ORDER BY rank LIMIT 1
           ) AS head WHERE lines.tenant_id = tenant.id AND NOT is_resting LIMIT 1)
"""


class Router:
    """Each tenant has a round and a lock of its own. If a round fails, each task gets one."""

    def __init__(self, store: TaskStore, *, is_woken: bool = False) -> None:
        """One that `is_woken` by each change asks for another round only if it has left work."""
        self._store = store
        self._is_woken, self._has_offered = is_woken, False
        self._ready: dict[int, ReadyAgents] = {}
        self._isolation = Isolation(store, "router")
        self._lines = LineIndex()
        self._turns = asyncio.Semaphore(_TENANTS_AT_ONCE)
        self.health = self._isolation.health

    async def run_once(self, now: datetime) -> bool:
        tenant_ids = self._store.directory.catalog.tenants.keys() - self.health.resting("tenant")
        async with self._store.database.connection() as connection:
            found = await connection.fetch(_TENANTS_WITH_WORK, sorted(tenant_ids))
        self._has_offered = False
        rounds = (self._serve(row["id"], now) for row in found)
        outcomes = await asyncio.gather(*rounds, return_exceptions=True)
        for error in (each for each in outcomes if isinstance(each, BaseException)):
            raise error
        if self._is_woken and not self._has_offered:
            await asyncio.sleep(_REST_S if found else _IDLE_REST_S)
        return any(outcomes)

    async def _serve(self, tenant_id: int, now: datetime) -> bool:
        async with self._turns:
            with self.health.isolating(tenant_item(tenant_id)):
                goes_on = await self._try_round(tenant_id, now)
                return await self._offer_one(tenant_id, now) if goes_on is None else goes_on
        return False

    async def _try_round(self, tenant_id: int, now: datetime) -> bool | None:
        """Whether to go on. None if it failed: whatever is to blame will fail again by itself."""
        try:
            async with self._store.transaction() as transaction:
                # One node decides at a time, or two would both find the same agent least loaded.
                await hold_lock(transaction.connection, Lock.ROUTER, tenant_id)
                matches, is_all = await self._decide(
                    transaction.connection, tenant_id, now, _OFFERS_A_ROUND
                )
                offered = await _offer(transaction, matches, now) if matches else 0
        except Unavailable:
            raise
        except Exception:
            return None
        if offered < len(matches):
            self._store.wakeups.wake_here(Topic.ROUTING)
        if offered:
            self._has_offered = True
            self._store.wakeups.wake_here(Topic.OFFERS)
        self.health.note_well(map(_as_item, matches))
        return offered > 0 and not (self._is_woken and is_all and offered == len(matches))

    async def _decide(
        self, connection: Connection, tenant_id: int, now: datetime, limit: int
    ) -> tuple[list[Match], bool]:
        """The matches, and whether they are surely all that can be made.

        It reads without locks, so that deciding never stands in the way of a pull.
        """
        catalog, ready = self._store.directory.catalog, self._ready.pop(tenant_id, None)
        if ready is None or not ready.is_current(catalog, now):
            ready = ReadyAgents(catalog, tenant_id, now)
        workloads = await ready.read(connection)
        lines = await self._lines.read(connection, tenant_id)
        roomy = ready.with_room(lines.media_types)
        heads = await read_fronts(connection, lines, roomy, limit, self._isolation.resting())
        matches = match(heads.tasks, workloads, now, limit, heads.fronts, roomy)
        ready.note_filled(each.desk for each in matches)
        self._ready[tenant_id] = ready  # Not after a failure, which may have left it half changed.
        unread = {front.tasks[0].line.media_type for front in heads.fronts}
        may_take_more = any(any(map(each.room_for, unread)) for each in roomy)
        return matches, len(matches) < limit and not may_take_more

    async def _offer_one(self, tenant_id: int, now: datetime) -> bool:
        """Slowly, but a failure now names its task. False if there was nothing to offer."""
        await self._store.directory.refresh()
        failures = self.health.failures
        await self._try_each_line(tenant_id, now)
        if self.health.failures > failures:
            return True
        async with self._store.database.connection() as connection:
            matches, _ = await self._decide(connection, tenant_id, now, 1)

        async def offer(_: list[int]) -> None:
            async with self._store.transaction() as transaction:
                await _offer(transaction, matches, now)

        await self._isolation.work_on([_as_item(each) for each in matches], offer)
        return bool(matches)

    async def _try_each_line(self, tenant_id: int, now: datetime) -> None:
        """Where a line by itself cannot be matched, the task at its front is to blame."""
        async with self._store.database.connection() as connection:
            workloads = await ready_workloads(
                connection, self._store.directory.catalog, [tenant_id]
            )
            fronts = await fronts_of_lines(connection, tenant_id, self._isolation.resting())
        line_of = {row["id"]: row["line_id"] for row in fronts}

        async def rehearse(task_ids: list[int]) -> None:
            copies = [
                replace(workload, filled=set(workload.filled)) for workload in workloads.values()
            ]
            async with self._store.database.connection() as connection:
                lines = [await read_line(connection, line_of[each]) for each in task_ids]
                resting = self._isolation.resting()
                heads = await read_fronts(connection, TenantLines.of(lines), copies, 1, resting)
            match(heads.tasks, copies, now, 1, heads.fronts)

        await self._isolation.work_on(task_items(fronts), rehearse)


def _as_item(found: Match) -> Item:
    return Item(TASK, found.task.id, found.task.line.tenant_id)


async def _offer(transaction: TaskTransaction, matches: Sequence[Match], now: datetime) -> int:
    """Makes the offers that still hold under lock."""
    found = await transaction.connection.fetch(
        """
        SELECT user_id, state, readiness FROM presence WHERE user_id = ANY($1) AND state = 'ready'
        FOR NO KEY UPDATE SKIP LOCKED
        """,
        [each.desk.agent.id for each in matches],
    )
    still_ready = {row["user_id"]: readiness_of(row) for row in found}
    filled = await filled_slots(transaction.connection, list(still_ready))
    changes = await lock_waiting(transaction, [each.task for each in matches])
    given = []
    for each in matches:
        agent, change = each.desk.agent, changes.get(each.task.id)
        if change is None or agent.id not in filled or not is_as_read(change, each.task):
            continue
        workload = Workload(agent, now, filled[agent.id], still_ready[agent.id])
        if each.task.obstacle(workload) is None:
            slot = workload.fill(change.task.media_type, now)
            give = steering.reserve if steering.wants_selection(change.task) else lifecycle.offer
            give(change, agent, slot, **decision_notes(each.task, each.passed_over))
            given.append(agent.id)
    await transaction.save([change for change in changes.values() if change.events])
    await restart_idle_time(transaction.connection, given, now)
    return len(given)
