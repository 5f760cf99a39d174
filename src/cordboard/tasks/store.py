"""The one way to change tasks: a change, its history and the jobs it causes commit together."""

from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable, Collection, Iterable, Sequence
from contextlib import asynccontextmanager
from datetime import datetime
from typing import Protocol

from cordboard.base.clock import Clock
from cordboard.base.database import Connection, Database, Row
from cordboard.base.features import Eraser
from cordboard.base.health import Health
from cordboard.base.wakeups import Topic, Wakeups
from cordboard.config.directory import Directory
from cordboard.journeys import profiles
from cordboard.policy import placement, timers
from cordboard.policy.lines import Line
from cordboard.policy.task import Change, Task
from cordboard.tasks import responses, rows
from cordboard.tasks.lines import StoredLines, store_lines
from cordboard.tasks.pacing import Pacing
from cordboard.tasks.webhooks.deliveries import enqueue_deliveries


class AgentHooks(Protocol):
    """What saving a task needs from routing, which lies above this package."""

    async def last_agents(self, connection: Connection, tasks: Sequence[Task]) -> dict[int, int]:
        """For each task's id, its customer's last agent, if that agent is at work."""

    async def note_freed(
        self, connection: Connection, agent_ids: Collection[int], now: datetime
    ) -> None: ...


# What a higher package does in the transaction that changes tasks.
Follower = Callable[["TaskTransaction", Sequence[Change]], Awaitable[None]]


class TaskStore:
    def __init__(
        self,
        database: Database,
        directory: Directory,
        wakeups: Wakeups,
        agents: AgentHooks,
        clock: Clock,
    ) -> None:
        self.database = database
        self.directory = directory
        self.wakeups = wakeups
        self.agents = agents
        self.clock = clock
        self.event_counts: Counter[str] = Counter()  # since this node started
        self.stored_lines = StoredLines()
        self.pacing = Pacing()
        self.reviewers: list[Follower] = []  # before a save, which they may add to or refuse
        self.followers: list[Follower] = []  # after it
        self.erasers: list[Eraser] = []
        self.health = Health(clock, database.check)

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator["TaskTransaction"]:
        async with self.database.transaction() as connection:
            transaction = TaskTransaction(self, connection)
            yield transaction
        transaction.announce()

    async def read(
        self, ids: Collection[int], connection: Connection | None = None
    ) -> dict[int, Task]:
        """With no check of rights. Pass the connection, if you hold one."""
        if connection is None:
            async with self.database.connection() as own:
                return await self.read(ids, own)
        found = await connection.fetch(f"SELECT {rows.COLUMNS} FROM tasks WHERE id = ANY($1)", ids)
        return {task.id: task for task in await self.to_tasks(connection, found)}

    async def to_tasks(self, connection: Connection, found: Iterable[Row]) -> list[Task]:
        """Reads rows of `rows.COLUMNS`, and makes sure that the catalog knows all they name."""
        tasks = [Task(*row) for row in found]
        if not all(map(self._is_known, tasks)):
            await self.directory.refresh(connection)
        return tasks

    def _is_known(self, task: Task) -> bool:
        catalog = self.directory.catalog
        solution = catalog.solutions.get(task.solution_id)
        agent_ids = (task.assigned_to, task.requested_agent_id)
        return (
            solution is not None
            and task.process_id in solution.processes
            and all(each is None or each in catalog.users for each in agent_ids)
        )


class TaskTransaction:
    """Lock tasks, change them with `policy`, and save them. A lock fires any due timer."""

    def __init__(self, store: TaskStore, connection: Connection) -> None:
        self.connection = connection
        self._store = store
        self._saved: list[Change] = []
        self._new_lines: set[Line] = set()
        self._topics: set[str] = set()

    async def lock_tasks(self, ids: Collection[int | None]) -> list[Change]:
        """Waits for each, in the order of their ids, so that two callers cannot deadlock."""
        return await self._lock_where("id = ANY($1) ORDER BY id", ids, wait=True) if ids else []

    async def lock_free_tasks(self, ids: Collection[int | None]) -> list[Change]:
        """Passes over those that another transaction holds."""
        return await self._lock_where("id = ANY($1)", ids, wait=False)

    async def lock_free_queued(self, ids: Collection[int]) -> list[Change]:
        return await self._lock_where("id = ANY($1) AND status = 'queued'", ids, wait=False)

    async def lock_in_tenants(
        self, task_id: int | None, tenant_ids: Collection[int]
    ) -> Change | None:
        selection = "id = $1 AND tenant_id = ANY($2)"
        return next(iter(await self._lock_where(selection, task_id, tenant_ids, wait=True)), None)

    async def lock_of_customer(self, tenant_id: int, customer_id: str) -> list[Change]:
        selection = "tenant_id = $1 AND customer_id = $2 ORDER BY id"
        return await self._lock_where(selection, tenant_id, customer_id, wait=True)

    async def lock_unerased(self, ids: Collection[int], ended_before: datetime) -> list[Change]:
        selection = f"id = ANY($1) AND ended_at < $2 AND {rows.IS_UNERASED} ORDER BY id"
        return await self._lock_where(selection, ids, ended_before, wait=True)

    async def lock_as_stored(self, task_id: int) -> Change | None:
        """The only lock that fires no timer."""
        return next(iter(await self._read_locked("id = $1", [task_id], wait=True)), None)

    async def _lock_where(self, selection: str, *arguments: object, wait: bool) -> list[Change]:
        changes = await self._read_locked(selection, arguments, wait=wait)
        for change in changes:
            timers.catch_up(change)
        return changes

    async def _read_locked(
        self, selection: str, arguments: Sequence[object], *, wait: bool
    ) -> list[Change]:
        statement = f"SELECT {rows.COLUMNS} FROM tasks WHERE {selection} FOR NO KEY UPDATE"
        found = await self.connection.fetch(
            statement if wait else f"{statement} SKIP LOCKED", *arguments
        )
        tasks = await self._store.to_tasks(self.connection, found)
        await responses.read_answers(self.connection, tasks)
        solutions = self._store.directory.catalog.solutions
        now = self._store.clock()  # Read under the lock, so that a task's history never runs back.
        return [Change(task, solutions[task.solution_id], now) for task in tasks]

    async def insert(self, changes: Sequence[Change]) -> set[int]:
        """Returns the ids of the tasks that went in."""
        if not changes:
            return set()
        await self.settle(changes)
        inserted = await rows.insert_tasks(self.connection, changes)
        new = [change for change in changes if change.task.id in inserted]
        await enqueue_deliveries(self.connection, self._store.directory.catalog, new)
        # No higher package has rows for a new task yet. Only a strategy's start needs one of them.
        await self._tell_followers([change for change in new if change.signals])
        self._saved += new
        return inserted

    async def save(self, changes: Sequence[Change]) -> None:
        if changes:
            for review in self._store.reviewers:
                await review(self, changes)
            await self.settle(changes)
            await rows.update_tasks(self.connection, changes)
            if freed := {change.freed_agent_id for change in changes if change.freed_agent_id}:
                await self._store.agents.note_freed(self.connection, freed, changes[0].now)
            await enqueue_deliveries(self.connection, self._store.directory.catalog, changes)
            await self._tell_followers(changes)
            self._saved += changes

    @asynccontextmanager
    async def savepoint(self) -> AsyncIterator[None]:
        """An error undoes the block alone."""
        saved, new_lines = list(self._saved), set(self._new_lines)
        try:
            async with self.connection.transaction():
                yield
        except Exception:
            self._saved, self._new_lines = saved, new_lines
            raise

    @property
    def saved(self) -> Sequence[Change]:
        return self._saved

    def wake_after(self, topic: str) -> None:
        self._topics.add(topic)

    def announce(self) -> None:
        """After the commit."""
        store = self._store
        for topic in self._topics:
            store.wakeups.wake_everywhere(topic)
        store.stored_lines.current().update(line.id for line in self._new_lines)
        store.event_counts.update(event.event for each in self._saved for event in each.events)
        store.pacing.note(self._saved)
        if self._saved:
            store.wakeups.wake_everywhere(Topic.HISTORY)
        if any(
            each.task.status == "queued" or each.freed_agent_id or each.has_freed_place
            for each in self._saved
        ):
            store.wakeups.wake_everywhere(Topic.ROUTING)

    async def settle(self, changes: Sequence[Change]) -> None:
        stored = self._store.stored_lines.current()
        if unstored := {line for line in await self.place(changes) if line.id not in stored}:
            await store_lines(self.connection, unstored)
            self._new_lines |= unstored

    async def place(self, changes: Sequence[Change]) -> set[Line]:
        """As `settle`, but it writes nothing."""
        for change in changes:
            timers.catch_up(change)
        await self._follow_merges(changes)
        asking = [change.task for change in changes if placement.needs_last_agent(change)]
        last = await self._store.agents.last_agents(self.connection, asking) if asking else {}
        lines = {placement.settle(change, last.get(change.task.id)) for change in changes}
        return {line for line in lines if line}

    async def _follow_merges(self, changes: Sequence[Change]) -> None:
        """A customer id that a person or a rule has just set may have been merged into another."""
        named = [
            (change.task, (change.task.tenant_id, change.task.customer_id))
            for change in changes
            if change.task.customer_id and change.task.customer_id != change.first_customer_id
        ]
        if named:
            known = await profiles.read_many(self.connection, {who for _, who in named})
            for task, who in named:
                task.customer_id = known[who].id if who in known else task.customer_id

    async def _tell_followers(self, changes: Sequence[Change]) -> None:
        for follow in self._store.followers if changes else ():
            await follow(self, changes)
