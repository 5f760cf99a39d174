"""Moves waiting tasks to new lines after the configuration changed how their process waits.

Each line names the plan that it was made under. Comparing plans, and not reacting to the change
itself, also catches a task that a node captured a moment before it heard of the change.
"""

from datetime import datetime

from cordboard.policy import placement
from cordboard.work.lines import occupied_lines
from cordboard.work.store import TaskStore

_BATCH = 200


class Replanner:
    def __init__(self, store: TaskStore) -> None:
        self._store = store

    async def run_once(self, now: datetime) -> bool:
        async with self._store.database.connection() as connection:
            lines = await occupied_lines(connection, list(self._store.directory.catalog.tenants))
            # After the lines, so that no line is newer than the catalog.
            catalog = await self._store.directory.refresh(connection)
        moved = False
        for line in lines:
            if catalog.solutions[line.solution_id].processes[line.process_id].plan == line.plan:
                continue
            async with self._store.editing() as editor:
                selection = f"line_id = $1 ORDER BY rank, created_at, id LIMIT {_BATCH}"
                changes = await editor.lock(selection, line.id, wait=False)
                for change in changes:
                    if change.task.status == "queued":
                        placement.replan(change)
                await editor.save(changes)
            moved = moved or bool(changes)
        return moved
