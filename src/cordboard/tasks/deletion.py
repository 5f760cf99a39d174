"""Deletes what ended longer ago than a tenant's `delete_after`. The reports' totals stay."""

from datetime import datetime
from functools import partial

import structlog

from cordboard.base import jobs
from cordboard.base.features import Erasure
from cordboard.tasks.isolation import TASK, task_items, tenant_item
from cordboard.tasks.store import TaskStore

log = structlog.get_logger(__name__)

_BATCH = 200
_OLD = f"""
    SELECT id, tenant_id FROM tasks
    WHERE solution_id = $1 AND created_at < $2 AND ended_at < $2 AND id <> ALL($3)
    ORDER BY created_at LIMIT {_BATCH}
"""
_DELETE = """
    WITH events AS (DELETE FROM task_feed WHERE task_id = ANY($1))
    DELETE FROM tasks WHERE id = ANY($1)
"""


class OldTasks:
    def __init__(self, store: TaskStore) -> None:
        self._store = store
        self.health = store.health.loop("deletion")

    async def run_once(self, now: datetime) -> bool:
        catalog, has_more = self._store.directory.catalog, False
        for solution in catalog.solutions.values():
            if kept := catalog.tenants[solution.tenant_id].delete_after:
                with self.health.isolating(tenant_item(solution.tenant_id)):
                    async with self._store.database.searching() as connection:
                        resting = self.health.resting(TASK)
                        found = await connection.fetch(_OLD, solution.id, now - kept, resting)
                    delete = partial(self._delete, solution.tenant_id, now - kept)
                    await self.health.work_on(task_items(found), delete)
                    has_more |= len(found) == _BATCH
        return has_more

    async def _delete(self, tenant_id: int, before: datetime, ids: list[int]) -> None:
        async with self._store.transaction() as transaction:
            connection, erasure = transaction.connection, Erasure(tenant_id, ids)
            deletions = [await each.prepare(connection, erasure) for each in self._store.erasers]
            tasks = [change.task for change in await transaction.lock_tasks(ids)]
            if any(each.ended_at is None or each.ended_at >= before for each in tasks):
                return  # One has been restarted since. The next round leaves it out.
            await jobs.drop_about(connection, ids)
            for delete in deletions:
                await delete()
            await connection.execute(_DELETE, ids)
        log.info("old tasks deleted", tenant=tenant_id, tasks=len(ids), before=before.isoformat())
