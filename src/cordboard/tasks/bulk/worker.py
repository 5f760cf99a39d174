"""Works through the batches of bulk jobs, and removes old results."""

import asyncio
from datetime import datetime, timedelta

import structlog

from cordboard.base.database import Row
from cordboard.base.errors import CordboardError
from cordboard.base.loop_health import Item
from cordboard.base.outages import is_passing
from cordboard.base.parts import cause_of
from cordboard.identity.access import User
from cordboard.policy.operations import Operation
from cordboard.tasks.actions import act_as_supervisor
from cordboard.tasks.store import TaskStore, TaskTransaction

log = structlog.get_logger(__name__)

_JOB = "job"
_NEXT_BATCH = """
    SELECT job_id, number, task_ids, user_id, operation,
           (SELECT tenant_id FROM users WHERE users.id = user_id)
    FROM bulk_batches JOIN bulk_jobs ON id = job_id
    WHERE done_at IS NULL AND changed_before_stop IS NULL AND job_id <> ALL($1)
    ORDER BY number, job_id LIMIT 1 FOR UPDATE OF bulk_batches SKIP LOCKED
"""


class _Stopped(Exception):
    """Undoes a batch whose job was stopped meanwhile."""


class BulkWorker:
    def __init__(self, store: TaskStore) -> None:
        self._store = store
        self.health = store.health.loop("bulk")

    async def run_once(self, now: datetime) -> bool:
        job = None
        try:
            async with (
                self._store.pacing.batch() as tenant_ids,
                self._store.transaction() as transaction,
            ):
                batch = await transaction.connection.fetchrow(
                    _NEXT_BATCH, self.health.resting(_JOB)
                )
                if batch is None:
                    return False
                job = Item(_JOB, batch["job_id"], batch["tenant_id"])
                await self._work(transaction, batch, now)
                tenant_ids.update(each.task.tenant_id for each in transaction.saved)
        except _Stopped:
            return True
        except Exception:
            if job is None:
                raise
            with self.health.isolating(job):
                raise
        else:
            self.health.note_well([job])
        return True

    async def _work(self, transaction: TaskTransaction, batch: Row, now: datetime) -> None:
        catalog = await self._store.directory.refresh(transaction.connection)
        user, operation = catalog.users[batch["user_id"]], Operation(**batch["operation"])
        failures = await self._change_apart(transaction, user, operation, sorted(batch["task_ids"]))
        is_wanted = await transaction.connection.fetchval(
            "SELECT changed_before_stop IS NULL FROM bulk_jobs WHERE id = $1 FOR SHARE",
            batch["job_id"],
        )
        if not is_wanted:
            raise _Stopped
        await transaction.connection.execute(
            "UPDATE bulk_batches SET failures = $3, done_at = $4 WHERE job_id = $1 AND number = $2",
            *(batch["job_id"], batch["number"], failures, now),
        )

    async def _change_apart(
        self, transaction: TaskTransaction, user: User, operation: Operation, ids: list[int]
    ) -> dict[str, str]:
        """Halves the batch until a failure is one task's, and gives that as the task's result."""
        try:
            async with transaction.savepoint():
                return await _change(transaction, user, operation, ids)
        except Exception as error:
            if is_passing(error):
                raise
            if len(ids) == 1:
                if not isinstance(error, CordboardError):
                    self.health.failures += 1
                    log.exception("item failed", loop=self.health.name, kind="task", id=ids[0])
                return {str(ids[0]): cause_of(error)}
        first = await self._change_apart(transaction, user, operation, ids[: len(ids) // 2])
        return first | await self._change_apart(transaction, user, operation, ids[len(ids) // 2 :])


async def _change(
    transaction: TaskTransaction, user: User, operation: Operation, ids: list[int]
) -> dict[str, str]:
    """Gives the cause for each task that was not changed."""
    failures = dict.fromkeys(map(str, ids), "It is no longer yours to change.")
    done = []
    for change in await transaction.lock_tasks(ids):
        if (
            user.active
            and user.supervises
            and user.covers(change.task.tenant_id, change.task.solution_id)
        ):
            change.actor = user.name
            try:
                act_as_supervisor(user, change, operation.apply)
            except CordboardError as error:
                failures[str(change.task.id)] = str(error)
            else:
                del failures[str(change.task.id)]
                done.append(change)
    await asyncio.sleep(0)
    await transaction.save(done)
    return failures


class BulkUpkeep:
    """Removes the results that nobody has deleted."""

    def __init__(self, store: TaskStore, kept_for: timedelta) -> None:
        self._store = store
        self._kept_for = kept_for

    async def run_once(self, now: datetime) -> bool:
        async with self._store.database.searching() as connection:
            await connection.execute(
                """
                DELETE FROM bulk_jobs WHERE created_at < $1 AND (
                    changed_before_stop IS NOT NULL OR NOT EXISTS (
                        SELECT FROM bulk_batches WHERE job_id = id AND (done_at < $1) IS NOT TRUE
                    )
                )
                """,
                now - self._kept_for,
            )
        return False
