"""How the tasks that arrived in a period were served, by agent, channel, tag and hour.

It reads those tasks, so it costs more than a report, which reads running totals.
"""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from cordboard.base.database import Connection, Row
from cordboard.config.catalog import Catalog
from cordboard.identity.access import User
from cordboard.insight.periods import Period
from cordboard.insight.reports.links import link
from cordboard.insight.reports.report import Scope
from cordboard.policy.structure import Solution
from cordboard.tasks.search.selection import Selection
from cordboard.tasks.search.task_filter import TaskFilter
from cordboard.tasks.store import TaskStore

BreakdownPart = Literal["totals", "agents", "channels", "tags", "dispositions", "hours"]

_MOST_GROUPS = 1000
_GROUPED_BY = {
    "agents": "assigned_to",
    "channels": "media_type",
    "tags": "tag",
    "dispositions": "disposition",
}
_FIGURES = """
    count(*), count(*) FILTER (WHERE outcome = 'completed'), count(ended_late),
    count(response_s), percentile_disc(0.5) WITHIN GROUP (ORDER BY response_s),
    avg(handle_s), count(rating), avg(rating)::float8, count(reopened)
"""
_BEHIND = {
    "tasks": {},
    "completed": {"outcome": "completed"},
    "late": {"ended_late": "true"},
    "answered": {"answered": "true"},
    "rated": {"rated": "true"},
    "reopened": {"reopened": "true"},
}


@dataclass(frozen=True, slots=True)
class GroupFigures:
    name: str
    tasks: int
    completed: int
    late: int
    answered: int
    first_response_s: float | None
    mean_handle_s: float | None
    rated: int
    satisfaction: float | None
    reopened: int
    filters: dict[str, str]


@dataclass(frozen=True, slots=True)
class HourOfWeek:
    weekday: int
    hour: int
    tasks: int
    filter: str


@dataclass(frozen=True, slots=True)
class Breakdown:
    start: datetime
    end: datetime
    totals: list[GroupFigures]
    agents: list[GroupFigures]
    channels: list[GroupFigures]
    tags: list[GroupFigures]
    dispositions: list[GroupFigures]
    hours: list[HourOfWeek]
    groups_before: dict[str, list[GroupFigures]] = field(default_factory=dict)


async def make_breakdown(store: TaskStore, user: User, scope: Scope) -> Breakdown:
    catalog, now = store.directory.catalog, store.clock()
    solution, period = scope.resolve(catalog, user, now)
    before = period.before()
    async with store.database.read_only() as connection:
        found, earlier = [
            await _read(connection, catalog, solution, each, now) for each in (period, before)
        ]

    arrived = {"created_from": period.start, "created_before": period.end}
    hours = sorted((int(row["key"]), row[2]) for row in found if row["field"] == "hour_of_week")
    totals = [
        _figures(name, next(row for row in rows if row["field"] == "all"), span)
        for name, rows, span in (("period", found, period), ("before", earlier, before))
    ]
    return Breakdown(
        period.start,
        period.end,
        totals,
        **_groups(found, period),
        groups_before=_groups(earlier, before),
        hours=[
            HourOfWeek(hour // 24, hour % 24, tasks, link(None, hour_of_week=str(hour), **arrived))
            for hour, tasks in hours
        ],
    )


def _groups(found: list[Row], period: Period) -> dict[str, list[GroupFigures]]:
    return {
        part: [
            _figures(row["key"], row, period, **{name: row["key"]})
            for row in [row for row in found if row["field"] == name][:_MOST_GROUPS]
        ]
        for part, name in _GROUPED_BY.items()
    }


async def _read(
    connection: Connection, catalog: Catalog, solution: Solution, period: Period, now: datetime
) -> list[Row]:
    """With the expressions of the task list's own filters, so that a link finds what is counted."""
    selection = Selection(catalog, now, [solution])
    arrived = TaskFilter.model_construct(created_from=period.start, created_before=period.end)
    selection.require(arrived.as_query([solution]))
    value = selection.value
    return await connection.fetch(
        f"""
        WITH facts AS MATERIALIZED (
            SELECT {value("assigned_to")} AS assigned_to, media_type, disposition, tags, outcome,
                   rating, {value("ended_late")} AS ended_late, {value("reopened")} AS reopened,
                   {value("hour_of_week")}::integer::text AS hour_of_week,
                   date_part('epoch', {value("first_response_at")} - created_at) AS response_s,
                   date_part('epoch', ended_at - assigned_at) AS handle_s
            FROM tasks WHERE {selection.sql}
        )
        SELECT field, key, {_FIGURES} FROM facts, LATERAL (
            VALUES ('assigned_to', assigned_to), ('media_type', media_type),
                   ('disposition', disposition), ('hour_of_week', hour_of_week)
            UNION ALL SELECT 'tag', unnest(tags)
        ) AS grouped (field, key)
        WHERE key IS NOT NULL GROUP BY field, key
        UNION ALL SELECT 'all', '', {_FIGURES} FROM facts
        ORDER BY 3 DESC, 2
        """,
        *selection.arguments,
    )


def _figures(name: str, row: Row, period: Period, **narrowed: str) -> GroupFigures:
    arrived = {"created_from": period.start, "created_before": period.end}
    filters = {key: link(None, **arrived, **narrowed, **more) for key, more in _BEHIND.items()}
    _, _, tasks, completed, late, answered, response_s, handle_s, rated, rating, reopened = row
    response_s, handle_s, rating = (
        each and round(each, 2) for each in (response_s, handle_s, rating)
    )
    return GroupFigures(
        name,
        tasks,
        completed,
        late,
        answered,
        response_s,
        handle_s,
        rated,
        rating,
        reopened,
        filters,
    )
