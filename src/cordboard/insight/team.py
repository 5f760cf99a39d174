"""What a tenant's agents are doing, and what waits for them."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from cordboard.base.database import Connection
from cordboard.config.catalog import Catalog, Tenant
from cordboard.identity.access import User
from cordboard.insight.reports import tallies
from cordboard.insight.reports.links import link, name_of
from cordboard.insight.reports.spans import moment_of
from cordboard.routing.workloads import logged_in_workloads
from cordboard.tasks.store import TaskStore


@dataclass(frozen=True, slots=True)
class HeldTask:
    id: str
    status: Literal["offered", "assigned"]
    media_type: str
    process: str | None
    subject: str | None
    since: datetime | None
    customer: str | None = None


@dataclass(frozen=True, slots=True)
class TeamMember:
    name: str
    state: Literal["ready", "pulling", "paused", "away"]
    pause_reason: str | None
    since: datetime | None
    skills: dict[str, int]
    tasks: list[HeldTask]


@dataclass(frozen=True, slots=True)
class TeamLine:
    solution: str
    process: str
    waiting: int
    oldest_since: datetime | None
    filter: str


@dataclass(frozen=True, slots=True)
class Team:
    at: datetime
    agents: list[TeamMember]
    lines: list[TeamLine]


async def read_team(store: TaskStore, user: User, tenant: Tenant) -> Team:
    user.require("supervisor")
    catalog, now = store.directory.catalog, store.clock()
    await tallies.catch_up(store)
    async with store.database.connection() as connection:
        return Team(
            now,
            await _members(connection, catalog, user, tenant, now),
            await _lines(connection, catalog, user, tenant),
        )


async def _members(
    connection: Connection, catalog: Catalog, user: User, tenant: Tenant, now: datetime
) -> list[TeamMember]:
    ids = [*tenant.roster.by_id]
    present = await logged_in_workloads(connection, catalog, tenant, now)
    found = await connection.fetch(
        "SELECT user_id, state, since, seen_at FROM presence WHERE user_id = ANY($1)", ids
    )
    rows, held = {row["user_id"]: row for row in found}, defaultdict(list)
    for user_id, task_id, status, media, process_id, *rest in await connection.fetch(
        """
        SELECT assigned_to, id::text, status, media_type, process_id,
               left(data ->> 'Subject', 200), assigned_at,
               left(coalesce(data ->> 'Nickname', data ->> 'FromPersonal'), 200)
        FROM tasks WHERE assigned_to = ANY($1) AND slot IS NOT NULL
          AND ($2::integer[] IS NULL OR solution_id = ANY($2)) ORDER BY assigned_at
        """,
        *(ids, user.solution_ids),
    ):
        process = catalog.process_facts.get(process_id, {}).get("process")
        held[user_id].append(HeldTask(task_id, status, media, process, *rest))
    members = []
    for agent in sorted(tenant.roster.by_id.values(), key=lambda each: each.name):
        row, workload = rows.get(agent.id), present.get(agent.id)
        state: Literal["ready", "pulling", "paused", "away"] = "away"
        reason, since = None, row["seen_at"] if row else None
        if row and workload:
            state, since = "paused" if row["state"] == "offline" else row["state"], row["since"]
            reason = workload.readiness.pause_reason
        members.append(
            TeamMember(agent.name, state, reason, since, dict(agent.skills), held[agent.id])
        )
    return members


async def _lines(
    connection: Connection, catalog: Catalog, user: User, tenant: Tenant
) -> list[TeamLine]:
    lines = []
    for solution in catalog.visible_solutions(user):
        if solution.tenant_id != tenant.id:
            continue
        waiting = await tallies.waiting_by_process(connection, solution.id)
        for process_id, process in solution.processes.items():
            count, minute = waiting.get(process_id or 0, (0, None))
            if count or (process.name in solution.process_by_name and not solution.retired):
                oldest = None if minute is None else moment_of(minute)
                lines.append(
                    TeamLine(
                        solution.name,
                        name_of(process),
                        count,
                        oldest,
                        link(process, status=["queued", "offered"]),
                    )
                )
    return lines
