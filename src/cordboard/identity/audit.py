"""Who did what. An entry is written in the transaction of its change, and never changes."""

from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from datetime import datetime, timedelta
from typing import Any, Literal

from cordboard.base.database import Connection, Database
from cordboard.base.models import Input
from cordboard.base.values import Name, Time
from cordboard.identity.access import User
from cordboard.policy.structure import Solution

Action = Literal[
    "signed_in",
    "sign_in_failed",
    "user_added",
    "user_changed",
    "user_removed",
    "sso_linked",
    "sso_unlinked",
    "link_sent",
    "token_created",
    "token_revoked",
    "configuration_changed",
    "exported",
    "bulk_job_started",
    "customer_erased",
    "chat_read",
]


@dataclass(frozen=True, slots=True)
class Deed:
    """`details` holds names and counts, and never a secret or anything that a customer wrote."""

    actor: str
    action: Action
    target: str | None
    tenant_id: int | None
    details: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class AuditEntry:
    id: str
    at: datetime
    actor: str
    action: Action
    target: str | None
    tenant: str | None
    details: dict[str, Any]


class AuditFilter(Input):
    tenant: Name | None = None
    actor: Name | None = None
    action: Action | None = None
    target: Name | None = None
    since: Time | None = None
    until: Time | None = None


async def record(connection: Connection, *deeds: Deed) -> None:
    if deeds:
        await connection.execute(
            """
            INSERT INTO audit_log (actor, action, target, tenant_id, details)
            SELECT actor, action, target, tenant_id, details
            FROM jsonb_populate_recordset(NULL::audit_log, $1)
            """,
            [asdict(each) for each in deeds],
        )


async def record_apart(database: Database, *deeds: Deed) -> None:
    """For what changes nothing else."""
    async with database.connection() as connection:
        await record(connection, *deeds)


async def begin_export(
    database: Database, user: User, what: str, solutions: Collection[Solution] = ()
) -> None:
    """Raises unless they may. Nothing leaves before its entry is stored."""
    user.require_privilege("export")
    of_tenants: dict[int | None, dict[str, list[str]]] = {} if solutions else {user.tenant_id: {}}
    for each in solutions:
        of_tenants.setdefault(each.tenant_id, {"solutions": []})["solutions"].append(each.name)
    await record_apart(
        database, *(Deed(user.name, "exported", what, *e) for e in of_tenants.items())
    )


async def note_chat_read(database: Database, user: User, task_id: int, tenant_id: int) -> None:
    """A page asks every few seconds, so one entry stands for ten minutes."""
    async with database.connection() as connection:
        await connection.execute(
            """
            INSERT INTO audit_log (actor, action, target, tenant_id, details)
            SELECT $1, 'chat_read', $2, $3, '{}' WHERE NOT EXISTS (
                SELECT FROM audit_log WHERE target = $2 AND action = 'chat_read' AND actor = $1
                  AND at > now() - interval '10 minutes')
            """,
            *(user.name, f"task {task_id}", tenant_id),
        )


async def read_entries(
    database: Database, user: User, wanted: AuditFilter, before: int | None, limit: int
) -> list[AuditEntry]:
    """Newest first. A tenant's administrator gets their tenant's."""
    user.require("tenant_admin")
    given = {
        "tenant_id = {}": None if user.is_admin else user.tenant_id,
        "tenants.name = {}": wanted.tenant,
        "actor = {}": wanted.actor,
        "action = {}": wanted.action,
        "target = {}": wanted.target,
        "at >= {}": wanted.since,
        "at < {}": wanted.until,
        "audit_log.id < {}": before,
    }
    given = {test: value for test, value in given.items() if value is not None}
    tests = [test.format(f"${place}") for place, test in enumerate(given, 1)]
    async with database.searching() as connection:
        found = await connection.fetch(
            f"""
            SELECT audit_log.id::text, at, actor, action, target, tenants.name, details
            FROM audit_log LEFT JOIN tenants ON tenants.id = tenant_id
            WHERE {" AND ".join(["true", *tests])} ORDER BY audit_log.id DESC LIMIT {limit:d}
            """,
            *given.values(),
        )
    return [AuditEntry(*row) for row in found]


class AuditUpkeep:
    """Its age is the operator's setting, so that nobody whom the log watches can shorten it."""

    def __init__(self, database: Database, kept: timedelta) -> None:
        self._database, self._kept = database, kept

    async def run_once(self, now: datetime) -> bool:
        async with self._database.transaction() as connection:
            before = now - self._kept
            allow = "SELECT set_config('cordboard.audit_before', $1, true)"
            await connection.execute(allow, before.isoformat())
            deleted = await connection.fetch(
                """
                DELETE FROM audit_log WHERE at < $1
                  AND id = ANY(ARRAY(SELECT id FROM audit_log ORDER BY id LIMIT 1000))
                RETURNING id
                """,
                before,
            )
        return bool(deleted)
