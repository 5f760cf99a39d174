"""Writes the tasks that match a filter to a spreadsheet, as of one moment."""

import asyncio
from collections.abc import AsyncIterator
from dataclasses import fields
from datetime import UTC, datetime
from operator import attrgetter
from typing import BinaryIO, Literal

from cordboard.base.database import Connection
from cordboard.identity import audit
from cordboard.identity.access import User
from cordboard.policy.task import Task
from cordboard.tabular.spreadsheets import open_sheet
from cordboard.tasks import rows
from cordboard.tasks.imports.model import START_PRIORITY
from cordboard.tasks.search.selection import Selection
from cordboard.tasks.search.vocabulary.cells import XML_END, XML_START, Presenter, as_xml
from cordboard.tasks.store import TaskStore
from cordboard.tasks.views import TaskView, view_task

ExportFormat = Literal["csv", "xlsx", "xml"]

_LEFT_OUT: tuple[str, ...] = (
    "data",
    "version",
    "tags",
    "held_at",
    "snoozed_until",
    "rating",
    "rating_comment",
)
_LEFT_OUT += ("respond_by", "responded_at", "first_response", "paused_left_s")
_FIELDS = [field.name for field in fields(TaskView) if field.name not in _LEFT_OUT]
_own_cells = attrgetter(*_FIELDS)
_MOST_DATA_COLUMNS = 1_000  # With more keys than this, the data goes in one column, as JSON.
_BATCH = 500


async def export_tasks(
    store: TaskStore,
    user: User,
    selection: Selection,
    format: ExportFormat,
    file: BinaryIO,
    now: datetime,
) -> int:
    """Returns the number of tasks written."""
    await audit.begin_export(store.database, user, f"tasks.{format}", selection.solutions)
    matching = f"FROM tasks WHERE {selection.sql}"
    written = 0
    async with store.database.read_only() as connection:
        if format == "xml":
            presenter = Presenter(store.directory.catalog, UTC, now)
            file.write(XML_START)
            async for tasks in _batches(store, connection, selection):
                file.writelines(as_xml(task, presenter) for task in tasks)
                written += len(tasks)
            file.write(XML_END)
            return written
        found = await connection.fetch(
            f"SELECT DISTINCT jsonb_object_keys(data) {matching} LIMIT {_MOST_DATA_COLUMNS + 1}",
            *selection.arguments,
        )
        keys = sorted(row[0] for row in found)
        spread = len(keys) <= _MOST_DATA_COLUMNS
        header = [*_FIELDS, START_PRIORITY, *([f"data.{k}" for k in keys] if spread else ["data"])]
        sheet = open_sheet(format, file, header)
        async for tasks in _batches(store, connection, selection):
            cells = [
                (
                    *_own_cells(view_task(task, store.directory.catalog, now)),
                    task.start_priority,
                    *(map(task.data.get, keys) if spread else [task.data]),
                )
                for task in tasks
            ]
            await asyncio.to_thread(sheet.write_rows, cells)
            written += len(tasks)
    await asyncio.to_thread(sheet.close)
    return written


async def _batches(
    store: TaskStore, connection: Connection, selection: Selection
) -> AsyncIterator[list[Task]]:
    order = ", ".join(rows.CAPTURE_ORDER)
    statement = f"SELECT {rows.COLUMNS} FROM tasks WHERE {selection.sql} ORDER BY {order}"
    cursor = await connection.cursor(statement, *selection.arguments)
    while tasks := await store.to_tasks(connection, await cursor.fetch(_BATCH)):
        yield tasks
