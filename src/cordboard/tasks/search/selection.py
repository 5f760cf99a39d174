"""Finds the tasks that a user may see."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from cordboard.base.database import Connection
from cordboard.base.errors import Invalid
from cordboard.base.values import parse_row_id
from cordboard.config.catalog import Catalog
from cordboard.identity.access import User
from cordboard.policy.structure import Solution
from cordboard.policy.task import Task
from cordboard.tasks import rows
from cordboard.tasks.capture import SMALLEST_RANDOM_ID
from cordboard.tasks.search.query import Query, Translator
from cordboard.tasks.search.task_filter import TaskFilter
from cordboard.tasks.store import TaskStore

ListOrder = Literal["oldest", "newest"]


@dataclass(frozen=True, slots=True)
class Page:
    tasks: list[Task]
    total: int
    next_cursor: str | None


class Selection:
    """A WHERE clause over some solutions' tasks. Values only ever go in as arguments."""

    def __init__(self, catalog: Catalog, now: datetime, solutions: Sequence[Solution]) -> None:
        self.arguments: list[object] = []
        self.solutions = solutions
        self._conditions: list[str] = []
        self._translator = Translator(catalog, now, self.bind)
        if len(solutions) == 1:  # Only then does an index give its order.
            self.add("solution_id = {}", solutions[0].id)
        else:
            self.add("solution_id = ANY({})", [each.id for each in solutions])

    @property
    def sql(self) -> str:
        return " AND ".join(self._conditions)

    def add(self, condition: str, value: object) -> None:
        self._conditions.append(condition.format(self.bind(value)))

    def require(self, query: Query) -> None:
        self._conditions.append(self._translator.condition(query))

    def value(self, field: str) -> str:
        return self._translator.value(field)[0]

    def order(self, field: str, descending: bool) -> str:
        """Tasks with no value come last either way, and the id settles ties."""
        direction = "DESC" if descending else "ASC"
        nulls = "" if field in ("created_at", "id") else " NULLS LAST"
        return f"ORDER BY {self.value(field)} {direction}{nulls}, id {direction}"

    def bind(self, value: object) -> str:
        self.arguments.append(value)
        return f"${len(self.arguments)}"


def select(store: TaskStore, user: User, wanted: TaskFilter) -> Selection:
    user.require("supervisor", "agent")
    catalog = store.directory.catalog
    if wanted.solution is not None:
        solutions = catalog.find_solutions(user, wanted.solution, wanted.tenant)
    else:
        solutions = catalog.visible_solutions(user)
        if wanted.tenant is not None:
            tenant = catalog.find_tenant(user, wanted.tenant)
            solutions = [each for each in solutions if each.tenant_id == tenant.id]
    selection = Selection(catalog, store.clock(), solutions)
    if not user.supervises:
        selection.add("assigned_to = {}", user.id)
    selection.require(wanted.as_query(solutions))
    return selection


async def read_tasks(store: TaskStore, ids: Sequence[int]) -> list[Task]:
    """In the order given. The caller has already checked who may see them."""
    async with store.database.connection() as connection:
        found = await connection.fetch(f"SELECT {rows.COLUMNS} FROM tasks WHERE id = ANY($1)", ids)
        by_id = {task.id: task for task in await store.to_tasks(connection, found)}
    return [by_id[each] for each in ids if each in by_id]


async def find_by_capture_id(store: TaskStore, solution: Solution, capture_id: str) -> Task | None:
    async with store.database.connection() as connection:
        found = await connection.fetch(
            f"""
            SELECT {rows.COLUMNS} FROM tasks,
                (VALUES ($1::integer, $2::text)) AS wanted (solution_id, capture_id)
            WHERE tasks.id = ({rows.WITH_CAPTURE_ID})
            """,
            *(solution.id, capture_id),
        )
        return next(iter(await store.to_tasks(connection, found)), None)


async def list_tasks(
    store: TaskStore,
    user: User,
    wanted: TaskFilter,
    *,
    limit: int,
    cursor: str | None = None,
    order: ListOrder = "oldest",
) -> Page:
    """In the order of capture. The cursor is the last id seen, so changes never shift a page."""
    selection = select(store, user, wanted)
    matching, arguments = selection.sql, list(selection.arguments)
    sign, direction = (">", "ASC") if order == "oldest" else ("<", "DESC")
    in_order = ", ".join(f"{each} {direction}" for each in rows.CAPTURE_ORDER)
    # Two reads, so that each can go by its index: the key for most tasks, and one for random ids.
    counted = f"id < {SMALLEST_RANDOM_ID}"
    drawn = "sequence IS NOT NULL"
    database = store.database
    async with database.read_only() if database.replica else database.searching() as connection:
        if cursor is not None:
            number, at, last_id = map(selection.bind, await _place_of(connection, cursor))
            past = f"{sign} ({number}::bigint, {at}::timestamptz, {last_id}::bigint)"
            counted += f" AND id {sign}= {number}::bigint AND (id, captured_at, id) {past}"
            drawn += f" AND (sequence, captured_at, id) {past}"
        total = await connection.fetchval(
            f"SELECT count(*) FROM tasks WHERE {matching}", *arguments
        )
        page = f"LIMIT {limit + 1:d}"
        found = await connection.fetch(
            f"""
            SELECT {rows.COLUMNS} FROM (
                (SELECT * FROM tasks WHERE {matching} AND {counted} ORDER BY id {direction} {page})
                UNION ALL
                (SELECT * FROM tasks WHERE {matching} AND {drawn}
                 ORDER BY sequence {direction}, captured_at {direction}, id {direction} {page})
            ) AS tasks ORDER BY {in_order} {page}
            """,
            *selection.arguments,
        )
        tasks = await store.to_tasks(connection, found[:limit])
    return Page(tasks, total, str(tasks[-1].id) if len(found) > limit else None)


async def _place_of(connection: Connection, cursor: str) -> Iterable[object]:
    """The `capture_order` of the task with that id."""
    if (last_id := parse_row_id(cursor)) is None:
        raise Invalid("cursor: use the `next_cursor` of the page before.")
    statement = f"SELECT {', '.join(rows.CAPTURE_ORDER)} FROM tasks WHERE id = $1"
    return await connection.fetchrow(statement, last_id) or (last_id, datetime.max, last_id)


async def tasks_in_hand(store: TaskStore, user: User) -> list[Task]:
    async with store.database.connection() as connection:
        found = await connection.fetch(
            f"SELECT {rows.COLUMNS} FROM tasks WHERE assigned_to = $1 AND slot IS NOT NULL", user.id
        )
        return sorted(await store.to_tasks(connection, found), key=lambda task: task.capture_order)
