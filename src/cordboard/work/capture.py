"""Takes in new tasks. A capture id that its solution already has gives the first task back."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from cordboard.base import limits
from cordboard.base.errors import CordboardError, Invalid, TooLarge
from cordboard.base.models import validate
from cordboard.directory.access import User
from cordboard.policy import intake
from cordboard.policy.drafts import TaskDraft
from cordboard.policy.structure import Solution
from cordboard.policy.task import Change, Task
from cordboard.work import rows
from cordboard.work.store import Editor, TaskStore

_BETWEEN_BREATHS = 100  # tasks worked on before other requests get a turn

_KNOWN_OR_NEW_ID = """
    SELECT known.id AS known_id, CASE WHEN known.id IS NULL THEN nextval('task_ids') END AS new_id
    FROM unnest($1::integer[], $2::text[])
        WITH ORDINALITY AS wanted (solution_id, capture_id, place)
    LEFT JOIN tasks AS known USING (solution_id, capture_id)
    ORDER BY place
"""


@dataclass(slots=True)
class Captured:
    """What came of one draft: an error, a new task, or the first task with its capture id."""

    error: CordboardError | None = None
    is_new: bool = False
    task_id: int | None = None
    task: Task | None = None


@dataclass(frozen=True, slots=True)
class _Wanted:
    draft: TaskDraft
    solution: Solution
    result: Captured


async def capture_tasks(
    store: TaskStore,
    user: User,
    drafts: Sequence[object],
    now: datetime,
    *,
    dry_run: bool = False,
    with_first_tasks: bool = True,
) -> list[Captured]:
    """One result for each draft, a TaskDraft or its JSON. A bad one does not stop the others."""
    user.require("supervisor")
    if len(drafts) > limits.BATCH_TASKS:
        raise TooLarge(f"Send at most {limits.BATCH_TASKS} tasks at once, not {len(drafts)}.")
    results = [Captured() for _ in drafts]
    wanted = []
    for number, (value, result) in enumerate(zip(drafts, results, strict=True), 1):
        try:
            draft = validate(TaskDraft, value)
            solution = store.directory.catalog.find_open_solution(
                user, draft.solution, draft.tenant
            )
            wanted.append(_Wanted(draft, solution, result))
        except Invalid as error:
            result.error = error
        if number % _BETWEEN_BREATHS == 0:
            await asyncio.sleep(0)
    if not wanted:
        return results
    async with store.editing() as editor:
        changes = await _classify(editor, wanted, now, user.name)
        if not dry_run and len(inserted := await editor.insert(changes)) < len(changes):
            await _find_winners(editor, wanted, {each.task.id for each in changes} - inserted)
        if with_first_tasks:
            await _load_first_tasks(store, editor, results)
    return results


async def _look_up(editor: Editor, wanted: Sequence[_Wanted]) -> list[tuple[int | None, int]]:
    found = await editor.connection.fetch(
        _KNOWN_OR_NEW_ID,
        [each.solution.id for each in wanted],
        [each.draft.capture_id for each in wanted],
    )
    return [(row["known_id"], row["new_id"]) for row in found]


async def _classify(
    editor: Editor, wanted: Sequence[_Wanted], now: datetime, actor: str
) -> list[Change]:
    changes: list[Change] = []
    in_batch: dict[tuple[int, str | None], Task] = {}
    for each, (known_id, new_id) in zip(wanted, await _look_up(editor, wanted), strict=True):
        result, key = each.result, (each.solution.id, each.draft.capture_id)
        if known_id is not None:
            result.task_id = known_id
        elif each.draft.capture_id is not None and key in in_batch:
            result.task, result.task_id = in_batch[key], in_batch[key].id
        else:
            try:
                changes.append(intake.capture(new_id, each.draft, each.solution, now, actor))
            except Invalid as error:
                result.error = error
                continue
            result.task = in_batch[key] = changes[-1].task
            result.task_id, result.is_new = new_id, True
            if len(changes) % _BETWEEN_BREATHS == 0:
                await asyncio.sleep(0)
    return changes


async def _find_winners(editor: Editor, wanted: Sequence[_Wanted], lost_ids: set[int]) -> None:
    """Another request captured these between our look and our insert."""
    losers = [each for each in wanted if each.result.task_id in lost_ids]
    for each, (known_id, _) in zip(losers, await _look_up(editor, losers), strict=True):
        each.result.task, each.result.task_id, each.result.is_new = None, known_id, False


async def _load_first_tasks(store: TaskStore, editor: Editor, results: Sequence[Captured]) -> None:
    lacking = [result for result in results if result.task_id and result.task is None]
    if lacking:
        found = await editor.connection.fetch(
            f"SELECT {rows.COLUMNS} FROM tasks WHERE id = ANY($1)",
            [result.task_id for result in lacking],
        )
        tasks = {task.id: task for task in await store.to_tasks(editor.connection, found)}
        for result in lacking:
            result.task = tasks[result.task_id or 0]
