"""Answers how long the wait is, and how good such answers have been."""

import asyncio
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from cordboard.base.errors import Invalid
from cordboard.config.channels import Channel
from cordboard.insight.forecast.learning import EVERY_S
from cordboard.insight.forecast.queue_state import read_state
from cordboard.insight.reports.links import name_of
from cordboard.insight.reports.tallies import catch_up
from cordboard.policy import intake
from cordboard.policy.drafts import DEFAULT_MEDIA_TYPE, TaskDraft
from cordboard.policy.forecast import Accuracy
from cordboard.policy.queues import QueueState
from cordboard.policy.structure import Process, Solution
from cordboard.policy.task import SYSTEM, Task
from cordboard.policy.waits import NEWEST_ID, Wait, arriving_now
from cordboard.tasks.store import TaskStore

_PUBLIC_AGE = timedelta(seconds=EVERY_S / 2)


@dataclass(frozen=True, slots=True)
class ExpectedWait:
    process: str | None
    media_type: str
    waiting: int
    expected_s: float | None
    low_s: float | None
    high_s: float | None
    solution: str


@dataclass(frozen=True, slots=True)
class ProcessAccuracy:
    process: str
    media_type: str
    accuracy: Accuracy


@dataclass(frozen=True, slots=True)
class DayAccuracy:
    day: date
    accuracy: Accuracy


@dataclass(frozen=True, slots=True)
class ForecastAccuracy:
    overall: Accuracy | None
    processes: list[ProcessAccuracy]
    days: list[DayAccuracy]


class WaitTimes:
    def __init__(self, store: TaskStore) -> None:
        self._store, self._waits = store, store.directory.waits
        self._public: dict[int, QueueState] = {}
        self._reading = asyncio.Lock()

    async def of_solutions(self, solutions: list[Solution]) -> list[ExpectedWait]:
        await catch_up(self._store)
        states = {each: await self._read(each) for each in {s.tenant_id for s in solutions}}
        return [each for own in solutions for each in self._listed(own, states[own.tenant_id])]

    async def of_task(self, task: Task, *, is_public: bool = False) -> Wait | None:
        """None unless it waits in a line."""
        if task.line_id is None:
            return None
        state = await (self._recent if is_public else self._read)(task.tenant_id)
        return self._wait_of(task, state)

    async def of_service(self, channel: Channel[Any]) -> Wait:
        """For a contact that comes now, and says nothing that a rule could go by."""
        spec, solution = channel.spec, self._store.directory.catalog.solution_of(channel)
        state, media_type = await self._recent(channel.tenant_id), _media_of(channel)
        draft = TaskDraft(solution=solution.name, process=spec.process, media_type=media_type)
        with suppress(Invalid):
            change = intake.capture(NEWEST_ID, draft, solution, self._store.clock(), SYSTEM)
            if change.task.status == "queued":
                task = arriving_now(solution, change.process, media_type, change.now)
                task.start_priority = change.task.priority or task.start_priority
                return self._wait_of(task, state)
        return Wait(1, None, None, None)

    def accuracy(self, solution: Solution) -> ForecastAccuracy:
        own = {
            key: each.scores for key, each in self._waits.learners.items() if key[0] == solution.id
        }
        processes = [
            ProcessAccuracy(name_of(solution.processes[process_id or None]), media_type, found)
            for (_, process_id, media_type), scores in sorted(own.items())
            if (found := Accuracy.of(scores.values()))
        ]
        days = [
            DayAccuracy(day, found)
            for day in sorted({day for each in own.values() for day in each}, reverse=True)
            if (found := Accuracy.of(each[day] for each in own.values() if day in each))
        ]
        overall = Accuracy.of(score for each in own.values() for score in each.values())
        return ForecastAccuracy(overall, processes, days)

    def _wait_of(self, task: Task, state: QueueState) -> Wait:
        solution = self._store.directory.catalog.solutions[task.solution_id]
        return self._waits.wait_of(task, solution, state)

    def _listed(self, solution: Solution, state: QueueState) -> Iterator[ExpectedWait]:
        waiting: dict[int | None, dict[str, int]] = {each: {} for each in solution.processes}
        for each in (each for each in state.lines if each.line.solution_id == solution.id):
            own = waiting.setdefault(each.line.process_id, {})
            own[each.line.media_type] = own.get(each.line.media_type, 0) + each.count
        for process in solution.processes.values():
            own = waiting[process.id]
            for media_type in sorted({*own, *self._usual_media(solution, process)}):
                task = arriving_now(solution, process, media_type, self._store.clock())
                wait = self._waits.wait_of(task, solution, state)
                times, count = (wait.expected_s, wait.low_s, wait.high_s), own.get(media_type, 0)
                yield ExpectedWait(process.name, media_type, count, *times, solution.name)

    def _usual_media(self, solution: Solution, process: Process) -> set[str]:
        """Those of its services and of its past tasks, and plain work if anyone takes that."""
        if solution.process_by_name.get(process.name or "") is not process:
            return set()
        found = {key[2] for key in self._waits.learners if key[:2] == (solution.id, process.id)}
        found |= {
            _media_of(each)
            for each in self._store.directory.catalog.channels.all_open()
            if (each.tenant_id, each.spec.solution) == (solution.tenant_id, solution.name)
            and (each.spec.process or solution.default_process) == process.name
        }
        is_taken = any(a.capacity_for(DEFAULT_MEDIA_TYPE) for a in solution.roster.by_id.values())
        return found | {DEFAULT_MEDIA_TYPE} if is_taken or not found else found

    async def _read(self, tenant_id: int) -> QueueState:
        catalog, now = self._store.directory.catalog, self._store.clock()
        async with self._store.database.connection() as connection:
            return await read_state(connection, catalog, catalog.tenants[tenant_id], now)

    async def _recent(self, tenant_id: int) -> QueueState:
        """However many of the public ask, a node reads once a second."""
        async with self._reading:
            state = self._public.get(tenant_id)
            if state is None or self._store.clock() - state.at >= _PUBLIC_AGE:
                state = self._public[tenant_id] = await self._read(tenant_id)
        return state


def _media_of(channel: Channel[Any]) -> str:
    return str(channel.spec.media_type or DEFAULT_MEDIA_TYPE)
