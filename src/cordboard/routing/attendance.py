"""Notices that agents have come, left, fallen silent or been removed, and passes their work on."""

from collections.abc import Callable
from datetime import datetime, timedelta

from cordboard.base.errors import Unavailable
from cordboard.base.wakeups import Topic
from cordboard.directory.access import User
from cordboard.policy import lifecycle
from cordboard.policy.readiness import AWAY, NOT_READY, READY, Readiness
from cordboard.routing import presence
from cordboard.work.store import TaskStore

# After a start or an outage, the time that agents' clients get to come back before silence counts.
_GRACE = timedelta(seconds=30)


class Attendance:
    def __init__(self, store: TaskStore) -> None:
        self._store = store
        self._seen: set[int] = set()
        self._first_run: datetime | None = None
        self._checked_version = 0

    def note_seen(self, user: User) -> None:
        """Any request shows that an agent is still there. They are stored together, later."""
        if user.agent is not None:
            self._seen.add(user.id)

    async def set_ready(self, user: User, ready: bool, now: datetime) -> None:
        """For every media type."""
        await self.change_readiness(user, lambda _: READY if ready else NOT_READY, now)

    async def change_readiness(
        self, user: User, edit: Callable[[Readiness], Readiness], now: datetime
    ) -> None:
        agent = user.as_agent()
        async with self._store.database.transaction() as connection:
            readiness = await presence.change_readiness(connection, agent, edit, now)
        self._store.wakeups.wake_everywhere(Topic.DESK.about(agent.id))
        if readiness.takes_any:
            self._store.wakeups.wake_everywhere(Topic.ROUTING)
        if readiness != READY:
            await self._pass_on(agent.id, "the agent is no longer ready", readiness)

    async def readiness(self, user: User) -> Readiness:
        async with self._store.database.connection() as connection:
            return (await presence.read_readiness(connection, [user.id]))[user.id]

    async def run_once(self, now: datetime) -> bool:
        self._first_run = self._first_run or now
        try:
            await self._take_back_from_removed()
            await self._sign_off_silent(now, now - self._first_run)
        except Unavailable:
            self._first_run = None
            raise
        async with self._store.database.connection() as connection:
            owing = await connection.fetch("SELECT user_id FROM presence WHERE owes_work")
        for row in owing:
            await self._pass_on(row["user_id"], "the agent is no longer there")
        return False

    async def _sign_off_silent(self, now: datetime, uptime: timedelta) -> None:
        seen, self._seen = self._seen, set()
        silent_before = [
            {"user_id": agent_id, "before": now - tenant.presence_timeout}
            for tenant in self._store.directory.catalog.tenants.values()
            if uptime >= min(tenant.presence_timeout, _GRACE)
            for agent_id in tenant.roster.by_id
            if agent_id not in seen
        ]
        async with self._store.database.connection() as connection:
            # Never waits: the agent's next request will be noted if their row is in use now.
            await connection.execute(
                """
                UPDATE presence SET seen_at = $2 WHERE user_id = ANY(ARRAY(
                    SELECT user_id FROM presence WHERE user_id = ANY($1)
                    FOR NO KEY UPDATE SKIP LOCKED
                ))
                """,
                *(seen, now),
            )
            await connection.execute(
                """
                UPDATE presence SET state = 'offline', owes_work = true WHERE user_id = ANY(ARRAY(
                    SELECT user_id FROM presence
                    JOIN jsonb_to_recordset($1) AS agents (user_id integer, before timestamptz)
                        USING (user_id)
                    WHERE state <> 'offline' AND seen_at < before
                    FOR NO KEY UPDATE OF presence SKIP LOCKED
                ))
                """,
                silent_before,
            )

    async def _pass_on(self, agent_id: int, reason: str, readiness: Readiness = AWAY) -> None:
        """Their offers, and tasks kept for them as last agent. Accepted work stays theirs."""
        async with self._store.editing() as editor:
            offers = await editor.lock(
                "assigned_to = $1 AND slot IS NOT NULL AND status = 'offered' ORDER BY id",
                agent_id,
                wait=True,
            )
            kept = await editor.lock(
                "preferred_agent_id = $1 AND requested_agent_id IS NULL",
                agent_id,
                wait=True,
            )
            for change in offers:
                if change.task.status == "offered" and not readiness.takes(change.task.media_type):
                    lifecycle.take_back(change, reason)
            await editor.save(offers + kept)
            editor.wake_after(Topic.DESK.about(agent_id))
            await editor.connection.execute(
                "UPDATE presence SET owes_work = false WHERE user_id = $1", agent_id
            )

    async def _take_back_from_removed(self) -> None:
        """Whoever is no longer an agent of a task's tenant can never finish it."""
        catalog = self._store.directory.catalog
        if catalog.version == self._checked_version:
            return
        async with self._store.editing() as editor:
            held = await editor.connection.fetch(
                "SELECT id, tenant_id, assigned_to FROM tasks WHERE slot IS NOT NULL"
            )
            catalog = await self._store.directory.refresh(editor.connection)
            stranded = {
                task_id: agent_id
                for task_id, tenant_id, agent_id in held
                if agent_id not in catalog.tenants[tenant_id].roster.by_id
            }
            changes = await editor.lock("id = ANY($1) ORDER BY id", list(stranded), wait=True)
            for change in changes:
                task = change.task
                if task.slot is not None and task.assigned_to == stranded[task.id]:
                    lifecycle.take_back(change, "the agent was removed or disabled")
            await editor.save(changes)
            await editor.connection.execute(
                """
                UPDATE presence SET state = 'offline', owes_work = true
                WHERE state <> 'offline' AND user_id = ANY($1)
                """,
                [user.id for user in catalog.users.values() if user.agent is None],
            )
        self._checked_version = catalog.version
        self._store.wakeups.wake_here(Topic.ROUTING)  # Skills or capacity may have grown.
