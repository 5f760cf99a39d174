"""Bulk jobs: one operation on many tasks, in batches that any node may take."""

import asyncio
from collections.abc import AsyncIterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from cordboard.base.errors import CordboardError, NotFound
from cordboard.base.wakeups import Topic
from cordboard.directory.access import User
from cordboard.policy.operations import Operation
from cordboard.work.store import TaskStore

# Small enough that a pull never waits long for a task that a batch has locked.
_BATCH = 400
_BATCHES_READ_AT_ONCE = 25


@dataclass(frozen=True, slots=True)
class Progress:
    job_id: int
    processed: int
    total: int


async def start_job(
    store: TaskStore, user: User, operation: Operation, chunks: AsyncIterator[list[int]]
) -> int:
    """The ids come from a snapshot of the user's. The job keeps its own copy of them."""
    user.require("supervisor")
    ids = [task_id async for chunk in chunks for task_id in chunk]
    async with store.database.transaction() as connection:
        job_id: int = await connection.fetchval(
            """
            INSERT INTO bulk_jobs (user_id, operation, total, created_at)
            VALUES ($1, $2, $3, $4) RETURNING id
            """,
            *(user.id, operation.model_dump(mode="json", exclude_unset=True)),
            *(len(ids), store.clock()),
        )
        batches = (ids[start : start + _BATCH] for start in range(0, len(ids), _BATCH))
        await connection.executemany(
            "INSERT INTO bulk_batches (job_id, number, size, task_ids) VALUES ($1, $2, $3, $4)",
            ((job_id, number, len(batch), batch) for number, batch in enumerate(batches)),
        )
    store.wakeups.wake_everywhere(Topic.BULK)
    return job_id


async def read_progress(store: TaskStore, user: User, job_id: int | None) -> Progress:
    async with store.database.connection() as connection:
        row = await connection.fetchrow(
            """
            SELECT id, (
                SELECT coalesce(sum(size), 0) FROM bulk_batches
                WHERE job_id = id AND done_at IS NOT NULL
            ), total
            FROM bulk_jobs WHERE id = $1::bigint AND (user_id = $2 OR $3)
            """,
            *(job_id, user.id, user.is_admin),
        )
    if row is None:
        raise NotFound("There is no such job. Results are kept for a time, or until deleted.")
    return Progress(*row)


async def read_results(
    store: TaskStore, job: Progress
) -> AsyncIterator[list[tuple[int, str | None]]]:
    """Each task's id, with the cause if it was not changed."""
    after = -1
    while True:
        async with store.database.connection() as connection:
            batches = await connection.fetch(
                f"""
                SELECT number, task_ids, failures FROM bulk_batches
                WHERE job_id = $1 AND number > $2 ORDER BY number LIMIT {_BATCHES_READ_AT_ONCE}
                """,
                *(job.job_id, after),
            )
        if not batches:
            return
        after = batches[-1]["number"]
        yield [(each, failures.get(str(each))) for _, ids, failures in batches for each in ids]


async def delete_job(store: TaskStore, user: User, job_id: int | None) -> None:
    """Stops it after the batches under way. What it has changed stays changed."""
    async with store.database.connection() as connection:
        await connection.execute(
            "DELETE FROM bulk_jobs WHERE id = $1::bigint AND (user_id = $2 OR $3)",
            *(job_id, user.id, user.is_admin),
        )


class BulkWorker:
    def __init__(self, store: TaskStore) -> None:
        self._store = store

    async def run_once(self, now: datetime) -> bool:
        async with self._store.editing() as editor:
            batch = await editor.connection.fetchrow(
                """
                SELECT job_id, number, task_ids, user_id, operation
                FROM bulk_batches JOIN bulk_jobs ON id = job_id
                WHERE done_at IS NULL ORDER BY number, job_id LIMIT 1
                FOR UPDATE OF bulk_batches SKIP LOCKED
                """
            )
            if batch is None:
                return False
            catalog = await self._store.directory.refresh(editor.connection)
            user, operation = catalog.users[batch["user_id"]], Operation(**batch["operation"])
            failures = dict.fromkeys(
                map(str, batch["task_ids"]), "It is no longer yours to change."
            )
            done = []
            for change in await editor.lock(
                "id = ANY($1) ORDER BY id", batch["task_ids"], wait=True
            ):
                if user.active and user.supervises and change.task.tenant_id in user.tenant_ids:
                    change.actor = user.name
                    try:
                        operation.apply(change)
                    except CordboardError as error:
                        failures[str(change.task.id)] = str(error)
                    else:
                        del failures[str(change.task.id)]
                        done.append(change)
            await asyncio.sleep(0)
            await editor.save(done)
            await editor.connection.execute(
                """
                UPDATE bulk_batches SET failures = $3, done_at = $4
                WHERE job_id = $1 AND number = $2
                """,
                *(batch["job_id"], batch["number"], failures, now),
            )
        return True


class BulkUpkeep:
    """Removes the results that nobody has deleted."""

    def __init__(self, store: TaskStore, kept_for: timedelta) -> None:
        self._store = store
        self._kept_for = kept_for

    async def run_once(self, now: datetime) -> bool:
        async with self._store.database.searching() as connection:
            await connection.execute(
                """
                DELETE FROM bulk_jobs WHERE created_at < $1 AND NOT EXISTS (
                    SELECT FROM bulk_batches WHERE job_id = id AND (done_at < $1) IS NOT TRUE
                )
                """,
                now - self._kept_for,
            )
        return False
