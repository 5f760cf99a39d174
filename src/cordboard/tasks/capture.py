"""Takes in new tasks. A capture id that its solution already has gives the first task back."""

import asyncio
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from cordboard.base import limits
from cordboard.base.batching import Batcher
from cordboard.base.database import Connection
from cordboard.base.errors import CordboardError, Invalid, TooLarge, unknown
from cordboard.base.models import validate
from cordboard.identity.access import User
from cordboard.policy.drafts import TaskDraft
from cordboard.policy.structure import Solution
from cordboard.policy.task import Change, Task
from cordboard.tasks import rows
from cordboard.tasks.customers.lookup import CustomerLookup
from cordboard.tasks.store import TaskStore, TaskTransaction

SMALLEST_RANDOM_ID = 10**15
_TASKS_BEFORE_YIELDING = 100  # so that other requests get a turn

_KNOWN_OR_NEW_ID = f"""
    SELECT known.id AS known_id, CASE WHEN known.id IS NULL THEN nextval('task_ids') END AS new_id
    FROM unnest($1::integer[], $2::text[])
        WITH ORDINALITY AS wanted (solution_id, capture_id, place)
    LEFT JOIN LATERAL ({rows.WITH_CAPTURE_ID}) AS known ON true
    ORDER BY place
"""


@dataclass(frozen=True, slots=True)
class Captured:
    """A new task, or the first one with the draft's capture id."""

    task_id: int
    is_new: bool
    task: Task | None = None  # None only for a first task that the caller did not ask to read


CapturedOrRefused = Captured | CordboardError


@dataclass(frozen=True, slots=True)
class _Wanted:
    draft: TaskDraft
    solution: Solution
    actor: str


class Capturing:
    """A draft is a TaskDraft, or the JSON of one."""

    def __init__(self, store: TaskStore) -> None:
        self._store = store
        self._batcher = Batcher(self._capture)

    async def one(self, user: User, draft: object, *, dry_run: bool = False) -> tuple[Task, bool]:
        """The task, and whether it is new."""
        user.require_privilege("modify")
        wanted = self._check(user, draft)
        if dry_run:
            [outcome] = await self._capture([wanted], dry_run=True)
        else:
            outcome = await self._batcher.submit(wanted)
        if isinstance(outcome, CordboardError):
            raise outcome
        assert outcome.task is not None
        return outcome.task, outcome.is_new

    async def many(
        self, user: User, drafts: Sequence[object], *, dry_run: bool, read_first_tasks: bool
    ) -> list[CapturedOrRefused]:
        """An outcome for each. A bad draft does not stop the others."""
        user.require_privilege("modify")
        if len(drafts) > limits.BATCH_TASKS:
            raise TooLarge(f"Send at most {limits.BATCH_TASKS} tasks at once, not {len(drafts)}.")
        checked: list[_Wanted | Invalid] = []
        for draft in drafts:
            try:
                checked.append(self._check(user, draft))
            except Invalid as error:
                checked.append(error)
            if len(checked) % _TASKS_BEFORE_YIELDING == 0:
                await asyncio.sleep(0)
        wanted = [each for each in checked if isinstance(each, _Wanted)]
        async with self._store.pacing.batch() as tenant_ids:
            if len(wanted) > _TASKS_BEFORE_YIELDING:
                tenant_ids.update(each.solution.tenant_id for each in wanted)
            made = iter(await self._capture(wanted, dry_run=dry_run, read_first=read_first_tasks))
        return [next(made) if isinstance(each, _Wanted) else each for each in checked]

    def _check(self, user: User, value: object) -> _Wanted:
        draft = validate(TaskDraft, value)
        catalog = self._store.directory.catalog
        return _Wanted(
            draft, catalog.find_open_solution(user, draft.solution, draft.tenant), user.name
        )

    async def _capture(
        self, wanted: Sequence[_Wanted], *, dry_run: bool = False, read_first: bool = True
    ) -> list[CapturedOrRefused]:
        async with self._store.transaction() as transaction:
            outcomes, changes = await self._classify(transaction, wanted)
            if dry_run:
                await transaction.place(changes)
            elif lost := {each.task.id for each in changes} - await transaction.insert(changes):
                # Another request captured these between our look and our insert.
                for place, (known_id, _) in enumerate(await _look_up(transaction, wanted)):
                    outcome = outcomes[place]
                    if isinstance(outcome, Captured) and outcome.task_id in lost:
                        outcomes[place] = Captured(known_id, is_new=False)
            return await self._with_first_tasks(transaction, outcomes) if read_first else outcomes

    async def _classify(
        self, transaction: TaskTransaction, wanted: Sequence[_Wanted]
    ) -> tuple[list[CapturedOrRefused], list[Change]]:
        outcomes: list[CapturedOrRefused] = []
        changes: list[Change] = []
        in_batch: dict[tuple[int, str | None], Task] = {}
        ids, now = await _look_up(transaction, wanted), self._store.clock()
        customers = CustomerLookup()
        await customers.load(
            transaction.connection, ((each.draft, each.solution) for each in wanted)
        )
        for each, (known_id, new_id) in zip(wanted, ids, strict=True):
            key = (each.solution.id, each.draft.capture_id)
            if known_id:
                outcomes.append(Captured(known_id, False))
            elif each.draft.capture_id is not None and key in in_batch:
                outcomes.append(Captured(in_batch[key].id, False, in_batch[key]))
            else:
                try:
                    change = customers.capture(new_id, each.draft, each.solution, now, each.actor)
                except Invalid as error:
                    outcomes.append(error)
                    continue
                changes.append(change)
                in_batch[key] = change.task
                outcomes.append(Captured(new_id, True, change.task))
                if len(changes) % _TASKS_BEFORE_YIELDING == 0:
                    await asyncio.sleep(0)
        return outcomes, changes

    async def _with_first_tasks(
        self, transaction: TaskTransaction, outcomes: list[CapturedOrRefused]
    ) -> list[CapturedOrRefused]:
        ids = [o.task_id for o in outcomes if isinstance(o, Captured) and o.task is None]
        if not ids:
            return outcomes
        found = await transaction.connection.fetch(
            f"SELECT {rows.COLUMNS} FROM tasks WHERE id = ANY($1)", ids
        )
        tasks = await self._store.to_tasks(transaction.connection, found)
        first = {task.id: Captured(task.id, False, task) for task in tasks}
        return [first.get(o.task_id, o) if isinstance(o, Captured) else o for o in outcomes]


async def capture_for_agent(
    store: TaskStore, user: User, process: str, fields: Mapping[str, object]
) -> Task:
    """Follow-up work, which an agent may leave in any process of their tenant."""
    processes = store.directory.catalog.open_processes(user.as_agent().tenant_id)
    if (solution := processes.get(process)) is None:
        raise Invalid(unknown("process", process, processes))
    draft = validate(TaskDraft, {**fields, "solution": solution.name, "process": process})
    async with store.transaction() as transaction:
        task_id = await next_id(transaction.connection)
        return await capture_in(transaction, task_id, draft, solution, store.clock(), user.name)


async def capture_in(
    transaction: TaskTransaction,
    task_id: int,
    draft: TaskDraft,
    solution: Solution,
    now: datetime,
    actor: str,
) -> Task:
    """One task with no capture id, in a transaction that does more."""
    customers = CustomerLookup()
    await customers.load(transaction.connection, [(draft, solution)])
    change = customers.capture(task_id, draft, solution, now, actor)
    if task_id >= SMALLEST_RANDOM_ID:
        change.task.sequence = await next_id(transaction.connection)
    await transaction.insert([change])
    return change.task


def random_id() -> int:
    """For a task whose id is a secret. JavaScript can still hold it as a number."""
    return SMALLEST_RANDOM_ID + secrets.randbelow(limits.EXACT_IN_JAVASCRIPT - SMALLEST_RANDOM_ID)


async def next_id(connection: Connection) -> int:
    new_id: int = await connection.fetchval("SELECT nextval('task_ids')")
    return new_id


async def _look_up(
    transaction: TaskTransaction, wanted: Sequence[_Wanted]
) -> list[tuple[int, int]]:
    """For each, the id of the task with its capture id, or else 0 and an id for a new task."""
    found = await transaction.connection.fetch(
        _KNOWN_OR_NEW_ID,
        [each.solution.id for each in wanted],
        [each.draft.capture_id for each in wanted],
    )
    return [(row["known_id"] or 0, row["new_id"] or 0) for row in found]
