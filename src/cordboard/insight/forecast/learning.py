"""Feeds the forecasters from the event feed. Each node does so, and so each can answer alone."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

from pydantic import TypeAdapter, ValidationError

from cordboard.base.database import Connection
from cordboard.insight.forecast.queue_state import read_state
from cordboard.policy.queues import QueueState
from cordboard.policy.task import LOST, Task
from cordboard.policy.waits import Key, Learner, key_of
from cordboard.tasks import rows
from cordboard.tasks.feed.progress import Progress, read_progress
from cordboard.tasks.isolation import tenant_item
from cordboard.tasks.store import TaskStore

EVERY_S = 2

# More events than this in one round are passed over. The rest are sample enough.
_MOST_EVENTS = 1000
_STORE_EVERY, _OLD = timedelta(minutes=2), timedelta(minutes=5)
_LEARNER = TypeAdapter(Learner)
_EVENTS = f"""
    SELECT event, at, history.status, {rows.WITHOUT_DATA}
    FROM task_feed JOIN task_history AS history USING (task_id, version)
    JOIN tasks ON tasks.id = task_id
    WHERE position > $1 AND position <= $2
      AND (event = 'queued' OR history.status NOT IN ('new', 'queued', 'offered'))
    ORDER BY position
"""
_Event = tuple[str, datetime, str, Task]


class Learning:
    def __init__(self, store: TaskStore) -> None:
        self._store, self._waits = store, store.directory.waits
        self._progress: Progress | None = None
        self._changed: set[Key] = set()
        self._stored_at = store.clock()
        self.health = store.health.loop("forecasts")

    async def run_once(self, now: datetime) -> bool:
        async with self._store.database.connection() as connection:
            events = await self._new_events(connection)
        catalog = self._store.directory.catalog
        for tenant in (each for each in catalog.tenants.values() if not each.retired):
            with self.health.isolating(tenant_item(tenant.id)):
                # Leased inside, so that an outage is known as one, and no tenant is blamed.
                async with self._store.database.connection() as connection:
                    state = await read_state(connection, catalog, tenant, now)
                earlier = self._waits.states.get(tenant.id, state)
                self._waits.states[tenant.id] = state
                for event in events[tenant.id]:
                    self._note(event, earlier, state)
        if now - self._stored_at >= _STORE_EVERY:
            await self.save()
        return False

    async def save(self) -> None:
        changed, self._changed, self._stored_at = self._changed, set(), self._store.clock()
        learners = {key: self._waits.learners[key] for key in changed & self._waits.learners.keys()}
        for key, learner in sorted(learners.items()):
            async with self._store.database.connection() as connection:
                # Their events may have been passed over, or have come while no node ran.
                statement = """
                    SELECT id FROM unnest($1::bigint[]) AS asked (id) LEFT JOIN tasks USING (id)
                    WHERE status IN ('queued', 'offered') IS NOT TRUE
                """
                for row in await connection.fetch(statement, list(learner.open)):
                    learner.open.pop(row["id"], None)
                await connection.execute(
                    """
                    INSERT INTO forecasters VALUES ($1, $2, $3, $4)
                    ON CONFLICT (solution_id, process_id, media_type)
                    DO UPDATE SET learnt = excluded.learnt
                    """,
                    *(*key, _LEARNER.dump_json(learner).decode()),
                )

    async def _new_events(self, connection: Connection) -> defaultdict[int, list[_Event]]:
        progress = await read_progress(connection)
        if self._progress is None:
            for *key, learnt in await connection.fetch("SELECT * FROM forecasters"):
                with suppress(ValidationError):  # That of another release is learnt again.
                    self._waits.learners[key[0], key[1], key[2]] = _LEARNER.validate_json(learnt)
            self._progress = Progress(progress.head)
        before, self._progress = self._progress, progress.at_least(self._progress)
        head = self._progress.of_all()
        after = max(before.of_all(), head - _MOST_EVENTS)
        found = await connection.fetch(_EVENTS, after, head) if head > after else []
        if found:
            await self._store.directory.refresh(connection)
        events: defaultdict[int, list[_Event]] = defaultdict(list)
        for event, at, status, *fields in found:
            task = Task(*fields)
            events[task.tenant_id].append((event, at, status, task))
        return events

    def _note(self, event: _Event, earlier: QueueState, state: QueueState) -> None:
        name, at, status, task = event
        waits, solution = self._waits, self._store.directory.catalog.solutions[task.solution_id]
        self._changed.add(key_of(task))
        if name in ("queued", "assigned") and at < earlier.at - _OLD:
            waits.note_gone(task, at, has_given_up=False)  # What it found is not known.
        elif name == "queued" and task.line_id is not None:
            waits.note_queued(task, solution, state)
        elif name == "queued":  # It has left the queue already, so it found what was there before.
            waits.note_queued(replace(task, step=0, step_since=at), solution, earlier)
        elif name == "assigned":
            waits.note_taken(task, solution, at)
        elif status != "assigned":
            waits.note_gone(task, at, has_given_up=name in LOST)
            if name == "completed":
                waits.note_completed(task, solution, state)
