"""Keeps each solution's list of tasks at risk. One node works it out, and all read it."""

import asyncio
import pickle
import signal
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from pydantic import TypeAdapter

from cordboard.base.database import Connection
from cordboard.base.errors import TooLarge
from cordboard.base.processes import answer_to, running
from cordboard.config.entries import TENANT
from cordboard.insight.forecast.risk import HORIZON, RECENT, Outlook, Step, deadlines_ahead
from cordboard.insight.forecast.risk_worker import Order, main
from cordboard.policy.calendars import is_open
from cordboard.policy.readiness import AWAY
from cordboard.policy.structure import Solution
from cordboard.policy.task import Task
from cordboard.routing.workloads import logged_in_workloads
from cordboard.tasks import rows
from cordboard.tasks.isolation import tenant_item
from cordboard.tasks.lines import occupied_lines
from cordboard.tasks.store import TaskStore

EVERY = timedelta(minutes=1)

KILLED = "was killed, perhaps for taking too much memory or time"
_MOST_TASKS, _MOST_LISTED, _LONGEST_S = 3000, 500, 300
_CLAIM = """
    INSERT INTO risks VALUES ($1, $2) ON CONFLICT (solution_id)
    DO UPDATE SET claimed_at = $2 WHERE risks.claimed_at <= $2::timestamptz - $3::interval
    RETURNING true
"""
_SELECT = f"SELECT {rows.COLUMNS} FROM tasks"
# A deadline is a timer, so the index of timers finds those that are near.
_SOON_DUE = f"""
    {_SELECT} WHERE wake_at <= $3 AND solution_id = $1
      AND (due_at > $2 AND due_at <= $3
           OR respond_by > $2 AND respond_by <= $3 AND assigned_at IS NULL)
      AND status IN ('captured', 'queued', 'offered', 'assigned')
    ORDER BY wake_at LIMIT {_MOST_TASKS}
"""
_FRONTS = f"""
    SELECT front.* FROM unnest($1::bigint[]) AS line, LATERAL (
        {_SELECT} WHERE line_id = line ORDER BY rank, created_at, id LIMIT $2
    ) AS front
"""
_IN_HAND = f"{_SELECT} WHERE slot IS NOT NULL AND solution_id = $1"
_LATELY = f"""
    {_SELECT} WHERE solution_id = $1 AND id IN (
        SELECT task_id FROM task_feed ORDER BY position DESC LIMIT {_MOST_TASKS * 4}
    ) LIMIT {_MOST_TASKS}
"""


@dataclass(frozen=True, slots=True)
class Risk:
    task_id: str
    process: str | None
    due_at: datetime
    chance: float


@dataclass(frozen=True, slots=True)
class Risks:
    at: datetime | None = None
    total: int = 0
    items: list[Risk] = field(default_factory=list)
    remedy: list[Step] = field(default_factory=list)
    saved: int = 0
    is_partial: bool = False
    by_process: dict[str, int] = field(default_factory=dict)


_RISKS = TypeAdapter(Risks)


async def read_risks(store: TaskStore, solution: Solution) -> Risks:
    async with store.database.connection() as connection:
        return await stored_risks(connection, solution)


async def stored_risks(connection: Connection, solution: Solution) -> Risks:
    found = await connection.fetchval("SELECT found FROM risks WHERE solution_id = $1", solution.id)
    return _RISKS.validate_python(found or {})


class RiskWatch:
    def __init__(self, store: TaskStore) -> None:
        self._store = store
        self.health = store.health.loop("risks")

    async def run_once(self, now: datetime) -> bool:
        for solution in list(self._store.directory.catalog.solutions.values()):
            with self.health.isolating(tenant_item(solution.tenant_id)):
                if not solution.retired:
                    await self._look(solution, self._store.clock())
        return False

    async def _look(self, solution: Solution, now: datetime) -> None:
        store = self._store
        async with store.database.connection() as connection:
            if not await connection.fetchval(_CLAIM, solution.id, now, EVERY):
                return
        risks = Risks(now)
        if order := await self._order(solution, now):
            risks = _listed(await _in_a_process(order), order, solution)
        async with store.database.connection() as connection:
            statement = "UPDATE risks SET found = $2 WHERE solution_id = $1"
            await connection.execute(statement, solution.id, risks)

    async def _order(self, solution: Solution, now: datetime) -> Order | None:
        store, catalog = self._store, self._store.directory.catalog
        async with store.database.searching() as connection:

            async def read(statement: str, *arguments: object) -> list[Task]:
                return await store.to_tasks(
                    connection, await connection.fetch(statement, *arguments)
                )

            if not (due := await read(_SOON_DUE, solution.id, now, now + HORIZON)):
                return None
            lines = await occupied_lines(connection, [solution.tenant_id])
            own = [each.id for each in lines if each.solution_id == solution.id]
            others = await read(_FRONTS, own, max(_MOST_TASKS // (len(own) or 1), 20))
            others += await read(_IN_HAND, solution.id)
            lately = await read(_LATELY, solution.id)
            tenant = catalog.tenants[solution.tenant_id]
            present = await logged_in_workloads(connection, catalog, tenant, now)
        is_working = {id: w.readiness.takes_any or w.readiness == AWAY for id, w in present.items()}
        tasks = [
            task
            for task in {each.id: each for each in (*due, *others)}.values()
            if (task.assigned_to is None or task.assigned_to in tenant.roster.by_id)
            # Who will come in the morning is not known.
            and (present or is_open(solution.processes[task.process_id].calendar, now))
        ]
        entries = [
            each
            for each in await store.directory.entries()
            if (each.tenant.kind, each.tenant.id) == (TENANT, solution.tenant_id)
        ]
        recent = [each for each in lately if now - RECENT <= each.created_at]
        ended = [each for each in lately if each.ended_at]
        return (
            Order(now, entries, solution.name, is_working, tasks, recent, ended) if tasks else None
        )


async def _in_a_process(order: Order) -> Outlook:
    async with running(main) as process, asyncio.timeout(_LONGEST_S):
        output = await answer_to(process, await asyncio.to_thread(pickle.dumps, order))
    if process.returncode == -signal.SIGKILL:
        raise TooLarge(f"The replay of {order.solution} {KILLED}.")
    if process.returncode:
        raise TooLarge(f"The replay of {order.solution} failed. The log may have its trace.")
    outlook: Outlook = pickle.loads(output)
    return outlook


def _listed(outlook: Outlook, order: Order, solution: Solution) -> Risks:
    found = [
        Risk(
            str(task.id),
            solution.processes[task.process_id].name,
            min(deadlines_ahead(task, order.now).values()),
            round(chance, 2),
        )
        for task in order.open
        if (chance := outlook.chances.get(task.id))
    ]
    return Risks(
        order.now,
        len(found),
        sorted(found, key=lambda each: each.due_at)[:_MOST_LISTED],
        outlook.steps,
        outlook.saved,
        len(order.open) >= _MOST_TASKS,
        dict(Counter(each.process or "" for each in found)),
    )
