"""Gives committed history rows their positions in the feed.

A number drawn inside a change's transaction is not commit order: a reader that had passed 7 would
never see a 6 that commits late. So rows get their positions afterwards, from one writer at a time
for each tenant, and whoever sees a position can see all of that tenant's that come before it.
"""

import asyncio
from collections.abc import Collection
from datetime import datetime

from cordboard.base.database import Database, Lock, hold_lock
from cordboard.base.wakeups import Topic, Wakeups, woken
from cordboard.tasks.feed.progress import HEAD, WAITING_TENANTS

_BATCH = 1_000
_FEW = 100  # Tenants with no more changes than this share a commit.
_TENANTS_A_COMMIT = 50  # PostgreSQL has room for 64 locks a connection.
_LOCKED_PAUSE_S = 0.005
_ROUNDS = 20  # An import under way would never let `catch_up` finish.

_WAITING = f"""
    SELECT tenant, EXISTS (SELECT FROM task_feed_pending WHERE tenant_id = tenant OFFSET {_FEW})
    FROM ({WAITING_TENANTS}) AS waiting WHERE $1::integer[] IS NULL OR tenant = ANY($1)
"""
# One statement, so that a node that freezes holds no lock. Its snapshot is older than its locks,
# which does no harm: the DELETE passes over what their last holders took.
_PLACE = f"""
    WITH held AS MATERIALIZED (
        SELECT tenant FROM unnest($1::integer[]) AS tenant
        WHERE pg_try_advisory_xact_lock({Lock.FEED.value}, tenant)
    ), taken AS (
        DELETE FROM task_feed_pending WHERE ctid = ANY(ARRAY(
            SELECT own.ctid FROM held, LATERAL (
                SELECT ctid FROM task_feed_pending WHERE tenant_id = tenant
                ORDER BY id LIMIT {_BATCH}
            ) AS own
        ))
        RETURNING *
    ), placed AS (
        INSERT INTO task_feed (position, task_id, version, tenant_id)
        SELECT nextval('task_feed_position'), * FROM (
            SELECT task_id, version, tenant_id
            FROM taken, generate_series(first_version, last_version) AS version
            ORDER BY id, version
        ) AS in_order
    )
    SELECT (SELECT count(*) FROM held), count(*) FROM taken
"""


class FeedSequencer:
    def __init__(self, database: Database, wakeups: Wakeups) -> None:
        self._database = database
        self._wakeups = wakeups
        self._placed = asyncio.Event()  # A locked tenant is most often in this node's other loop.

    async def run_once(self, now: datetime) -> bool:
        return await self._place(None)

    async def catch_up(self, tenant_ids: Collection[int] | None) -> int:
        """Places what waits. These tenants, or all, then get no position up to the one returned."""
        for _ in range(_ROUNDS):
            has_more = await self._place(tenant_ids)
            async with self._database.connection() as connection:
                head: int = await connection.fetchval(HEAD)
                # A writer that is under way may have drawn a lower one.
                for tenant_id, _ in await connection.fetch(_WAITING, tenant_ids):
                    await hold_lock(connection, Lock.FEED, tenant_id)
            if not has_more:
                break
        return head

    async def _place(self, tenant_ids: Collection[int] | None) -> bool:
        """A batch of each of these tenants, or of all. True means that more may be waiting."""
        has_more = was_locked = False
        self._placed.clear()
        async with self._database.connection() as connection:
            waiting = await connection.fetch(_WAITING, tenant_ids)
            few = [tenant for tenant, has_many in waiting if not has_many]
            groups = [few[n : n + _TENANTS_A_COMMIT] for n in range(0, len(few), _TENANTS_A_COMMIT)]
            groups += [[tenant] for tenant, has_many in waiting if has_many]
            for group in groups:
                [(held, taken)] = await connection.fetch(_PLACE, group)
                if taken:
                    self._wakeups.wake_everywhere(Topic.FEED)
                    self._placed.set()
                has_more |= taken >= _BATCH
                was_locked |= held < len(group)
        if was_locked and not has_more:
            await woken(self._placed, _LOCKED_PAUSE_S)
        return has_more or was_locked  # The lock's holder may have begun before the latest change.
