"""The feed by position, for a warehouse that takes it in ranges and then has them removed."""

from collections.abc import AsyncIterator, Collection

from cordboard.identity.access import User
from cordboard.policy.structure import Solution
from cordboard.policy.task import Task, TaskEvent
from cordboard.tasks import history
from cordboard.tasks.feed.sequencer import FeedSequencer
from cordboard.tasks.store import TaskStore

_PAGE = 5_000


async def last_position(store: TaskStore, tenant_ids: Collection[int] | None = None) -> int:
    """Of everything that these tenants, or all, had committed before this call."""
    return await FeedSequencer(store.database, store.wakeups).catch_up(tenant_ids)


async def last_position_for(store: TaskStore, user: User) -> int:
    """Of the user's own tenants."""
    last = await last_position(store, user.tenant_ids)
    async with store.database.searching() as connection:
        statement = """
            SELECT position FROM task_feed WHERE position <= $2
              AND (SELECT tasks.tenant_id FROM tasks WHERE id = task_id) = ANY($1)
            ORDER BY position DESC LIMIT 1
        """
        return await connection.fetchval(statement, user.tenant_ids, last) or 0


async def positions_of(store: TaskStore, task: Task) -> dict[int, int]:
    """By version."""
    await last_position(store, [task.tenant_id])
    async with store.database.connection() as connection:
        found = await connection.fetch(
            "SELECT version, position FROM task_feed WHERE task_id = $1", task.id
        )
    return {row["version"]: row["position"] for row in found}


async def read_range(
    store: TaskStore, solution: Solution, first: int, last: int
) -> AsyncIterator[list[tuple[int, TaskEvent]]]:
    last = min(last, await last_position(store, [solution.tenant_id]))
    for start in range(first, last + 1, _PAGE):
        async with store.database.connection() as connection:
            found = await connection.fetch(
                f"""
                SELECT {history.COLUMNS}, position
                FROM (
                    SELECT position, task_id, version FROM task_feed
                    WHERE position BETWEEN $2 AND $3 ORDER BY position
                ) AS page
                JOIN task_history USING (task_id, version)
                WHERE (SELECT solution_id FROM tasks WHERE id = task_id) = $1 AND NOT EXISTS (
                    SELECT FROM feed_consumed WHERE solution_id = $1 AND positions @> position
                )
                ORDER BY position
                """,
                *(solution.id, start, min(last, start + _PAGE - 1)),
            )
            events = await history.to_events(store.directory, connection, found)
        yield [(row["position"], event) for row, event in zip(found, events, strict=True)]


async def consume_range(
    store: TaskStore, user: User, solution: Solution, first: int, last: int
) -> None:
    """Hides them from `read_range` alone, and never an event that is yet to come."""
    user.require_privilege("modify")
    last = min(last, await last_position(store, [solution.tenant_id]))
    if first <= last:
        async with store.database.connection() as connection:
            await connection.execute(
                """
                INSERT INTO feed_consumed VALUES ($1, int8multirange(int8range($2, $3, '[]')))
                ON CONFLICT (solution_id)
                DO UPDATE SET positions = feed_consumed.positions + excluded.positions
                """,
                *(solution.id, first, last),
            )
