"""Tells of each trouble once, when it begins. It is over after two minutes without it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from cordboard.base import jobs
from cordboard.base.database import Connection, Row
from cordboard.base.parts import cause_of
from cordboard.base.settings import Settings
from cordboard.channels.email.notices import send_notice
from cordboard.config.catalog import Catalog
from cordboard.identity.access import User
from cordboard.insight.forecast.troubles import AlertKind, troubles_of
from cordboard.insight.reports.links import link, name_of
from cordboard.policy.queues import QueueState
from cordboard.policy.structure import Solution
from cordboard.policy.task import OPEN
from cordboard.tasks.isolation import tenant_item
from cordboard.tasks.store import TaskStore
from cordboard.tasks.webhooks.deliveries import enqueue_notice

JOB = "alert_mail"

_QUIET, _KEPT = timedelta(minutes=2), timedelta(days=90)
_ATTEMPTS = 6
_WORDS: dict[AlertKind, str] = {
    "breach": "Past the deadline",
    "response_breach": "Past the time for a first response",
    "risk": "At risk of being late",
    "long_wait": "A long wait",
    "unserved": "Nobody at work can serve",
}
_SEE = """
    INSERT INTO alerts (solution_id, process_id, kind, tasks, began_at, seen_at)
    VALUES ($1, $2, $3, $4, $5, $5)
    ON CONFLICT (solution_id, process_id, kind) WHERE ended_at IS NULL
    DO UPDATE SET tasks = $4, seen_at = greatest(alerts.seen_at, $5)
    RETURNING *, xmax = 0 AS is_new
"""
_END = """
    UPDATE alerts SET ended_at = $2
    WHERE solution_id = $1 AND ended_at IS NULL AND seen_at <= $2::timestamptz - $3::interval
    RETURNING *
"""


@dataclass(frozen=True, slots=True)
class Alert:
    id: str
    kind: AlertKind
    tenant: str
    solution: str
    process: str
    tasks: int
    began_at: datetime
    ended_at: datetime | None
    filter: str
    mail_problem: str | None


def _alert_of(row: Row, catalog: Catalog) -> Alert:
    solution, kind = catalog.solutions[row["solution_id"]], row["kind"]
    process = solution.processes[row["process_id"] or None]
    found = link(process, status=["queued"] if kind in ("long_wait", "unserved") else OPEN)
    if kind == "breach":
        found = link(process, status=OPEN, breached="true")
    elif kind == "response_breach":
        found = link(process, status=OPEN, response_overdue="true")
    return Alert(
        *(str(row["id"]), kind, catalog.tenants[solution.tenant_id].name, solution.name),
        *(name_of(process), row["tasks"], row["began_at"], row["ended_at"]),
        *(found, row["mail_problem"]),
    )


async def read_alerts(store: TaskStore, user: User, limit: int) -> list[Alert]:
    """Those that last first, and then the newest."""
    async with store.database.searching() as connection:
        ids = [each.id for each in store.directory.catalog.visible_solutions(user)]
        found = await connection.fetch(
            """
            SELECT * FROM alerts WHERE solution_id = ANY($1)
            ORDER BY ended_at IS NOT NULL, id DESC LIMIT $2
            """,
            *(ids, limit),
        )
        catalog = await store.directory.refresh(connection)
    return [_alert_of(row, catalog) for row in found]


class Alerts:
    def __init__(self, store: TaskStore, settings: Settings) -> None:
        self._store, self._settings = store, settings
        self.health = store.health.loop("alerts")

    async def run_once(self, now: datetime) -> bool:
        directory = self._store.directory
        for solution in list(directory.catalog.solutions.values()):
            if state := directory.waits.states.get(solution.tenant_id):
                with self.health.isolating(tenant_item(solution.tenant_id)):
                    await self._watch(solution, state, now)
        return False

    async def _watch(self, solution: Solution, state: QueueState, now: datetime) -> None:
        async with self._store.database.transaction() as connection:
            troubles = await troubles_of(connection, solution, state)
            for (process_id, kind), count in sorted(troubles.items()):
                [row] = await connection.fetch(_SEE, solution.id, process_id, kind, count, now)
                if row["is_new"]:
                    await self._tell(connection, row, now)
            for row in await connection.fetch(_END, solution.id, now, _QUIET):
                await self._tell(connection, row, now)
                old = "DELETE FROM alerts WHERE solution_id = $1 AND ended_at < $2"
                await connection.execute(old, solution.id, now - _KEPT)

    async def _tell(self, connection: Connection, row: Row, now: datetime) -> None:
        catalog = self._store.directory.catalog
        alert = _alert_of(row, catalog)
        tenant = catalog.tenants[catalog.solutions[row["solution_id"]].tenant_id]
        kind = "alert.cleared" if alert.ended_at else "alert.raised"
        await enqueue_notice(connection, tenant, kind, now, {"alert": alert})
        if tenant.alert_mail and not alert.ended_at:
            subject = f"{_WORDS[alert.kind]}: {alert.process}"
            text = f"{subject}, in {alert.solution}. Tasks: {alert.tasks:,}.\n"
            if self._settings.public_url:
                text += f"\n{self._settings.public_url}{self._settings.base_path}/outlook\n"
            mail = {"alert": row["id"], "subject": subject, "text": text}
            await jobs.enqueue(connection, JOB, [mail | {"to": to} for to in tenant.alert_mail])

    async def deliver(self, job: Mapping[str, Any], earlier_attempts: int) -> timedelta | None:
        again = None
        try:
            problem = await send_notice(self._settings, job["to"], job["subject"], job["text"])
        except Exception as error:
            problem = cause_of(error)
            if earlier_attempts + 1 < _ATTEMPTS:
                again = timedelta(seconds=self._settings.smtp_first_retry_s * 2**earlier_attempts)
        if problem or earlier_attempts:
            async with self._store.database.connection() as connection:
                await connection.execute(
                    "UPDATE alerts SET mail_problem = $2 WHERE id = $1",
                    *(job["alert"], problem and f"{job['to']}: {problem}"),
                )
        return again
