"""Finds the tasks that a user may see."""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from cordboard.base.errors import Invalid, unknown
from cordboard.base.models import Input
from cordboard.base.values import Name, parse_row_id
from cordboard.directory.access import User
from cordboard.directory.catalog import Catalog
from cordboard.policy.task import Status, Task
from cordboard.work import rows
from cordboard.work.store import TaskStore

ListOrder = Literal["oldest", "newest"]


class TaskFilter(Input):
    solution: Name | None = Field(None, description="A name or an id.")
    tenant: Name | None = None
    status: list[Status] = Field(default_factory=list, description="Any of these.")
    process: Name | None = None
    capture_id: Name | None = None
    customer_id: Name | None = None
    media_type: Name | None = None
    assigned_to: Name | None = None


@dataclass(frozen=True, slots=True)
class Page:
    tasks: list[Task]
    total: int
    next_cursor: str | None


class Selection:
    """A WHERE clause. Values only ever go in as arguments."""

    def __init__(self, catalog: Catalog, user: User, wanted: TaskFilter) -> None:
        self._conditions: list[str] = []
        self.arguments: list[object] = []
        user.require("supervisor", "agent")
        if wanted.solution is not None:
            solutions = catalog.find_solutions(user, wanted.solution, wanted.tenant)
        else:
            solutions = catalog.visible_solutions(user)
            if wanted.tenant is not None:
                tenant = catalog.find_tenant(user, wanted.tenant)
                solutions = [each for each in solutions if each.tenant_id == tenant.id]
        self.add("solution_id = ANY({})", [each.id for each in solutions])
        if not user.supervises:
            self.add("assigned_to = {}", user.id)
        if wanted.status:
            self.add("status = ANY({})", wanted.status)
        if wanted.process is not None:
            known = [each for solution in solutions for each in solution.processes.values()]
            ids = [each.id for each in known if each.name == wanted.process]
            if not ids:
                raise Invalid(unknown("process", wanted.process, (p.name for p in known if p.name)))
            self.add("process_id = ANY({})", ids)
        if wanted.assigned_to is not None:
            ids = [each.id for each in catalog.users.values() if each.name == wanted.assigned_to]
            self.add("assigned_to = ANY({})", ids)
        for column in ("capture_id", "customer_id", "media_type"):
            if (value := getattr(wanted, column)) is not None:
                self.add(f"{column} = {{}}", value)

    def add(self, condition: str, value: object) -> None:
        self.arguments.append(value)
        self._conditions.append(condition.format(f"${len(self.arguments)}"))

    @property
    def sql(self) -> str:
        return " AND ".join(self._conditions)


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
    selection = Selection(store.directory.catalog, user, wanted)
    matching, arguments = selection.sql, list(selection.arguments)
    if cursor is not None:
        if (last_id := parse_row_id(cursor)) is None:
            raise Invalid("cursor: use the `next_cursor` of the page before.")
        selection.add("id > {}" if order == "oldest" else "id < {}", last_id)
    async with store.database.searching() as connection:
        total = await connection.fetchval(
            f"SELECT count(*) FROM tasks WHERE {matching}", *arguments
        )
        found = await connection.fetch(
            f"""
            SELECT {rows.COLUMNS} FROM tasks WHERE {selection.sql}
            ORDER BY id {"ASC" if order == "oldest" else "DESC"} LIMIT {limit + 1:d}
            """,
            *selection.arguments,
        )
        tasks = await store.to_tasks(connection, found[:limit])
    return Page(tasks, total, str(tasks[-1].id) if len(found) > limit else None)


async def tasks_in_hand(store: TaskStore, user: User) -> list[Task]:
    async with store.database.connection() as connection:
        found = await connection.fetch(
            f"SELECT {rows.COLUMNS} FROM tasks WHERE assigned_to = $1 AND slot IS NOT NULL", user.id
        )
        return sorted(await store.to_tasks(connection, found), key=lambda task: task.id)


async def count_by_status(store: TaskStore) -> dict[str, int]:
    async with store.database.searching() as connection:
        found = await connection.fetch("SELECT status, count(*) FROM tasks GROUP BY status")
    return {row["status"]: row["count"] for row in found}
