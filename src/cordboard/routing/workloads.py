"""Reads what agents have in hand. It is counted from the tasks, so it cannot drift."""

from collections.abc import Collection, Iterable
from datetime import datetime

from cordboard.base.database import Connection, Row
from cordboard.config.catalog import Catalog, Tenant
from cordboard.policy.matching import Workload
from cordboard.routing.presence import readiness_of

# An agent's places: those in hand, and those that are kept for a strategy's redirect.
_PLACES = """
    SELECT assigned_to AS user_id, media_type, slot, id FROM tasks WHERE slot IS NOT NULL
    UNION ALL
    SELECT reserved_for, media_type, reserved_slot, id FROM tasks WHERE reserved_for IS NOT NULL
"""
_PRESENCE = "SELECT user_id, state, readiness, seen_at, idle_since FROM presence"
_PLACES_OF = f"SELECT user_id, media_type, slot FROM ({_PLACES}) AS places WHERE user_id = ANY($1)"


async def ready_workloads(
    connection: Connection, catalog: Catalog, tenant_ids: Collection[int] | None = None
) -> dict[int, Workload]:
    tenants = (catalog.tenants[each] for each in tenant_ids or catalog.tenants)
    ids = [agent_id for each in tenants for agent_id in each.roster.by_id]
    found = await connection.fetch(f"{_PRESENCE} WHERE state = 'ready' AND user_id = ANY($1)", ids)
    return await to_workloads(connection, found, catalog)


async def logged_in_workloads(
    connection: Connection, catalog: Catalog, tenant: Tenant, now: datetime
) -> dict[int, Workload]:
    """Also of those who pause, or who only pull."""
    found = await connection.fetch(f"{_PRESENCE} WHERE user_id = ANY($1)", [*tenant.roster.by_id])
    present = (
        row
        for row in found
        if row["state"] != "offline"
        or (readiness_of(row).is_signed_in and now - row["seen_at"] <= tenant.presence_timeout)
    )
    return await to_workloads(connection, present, catalog)


async def filled_slots(
    connection: Connection, agent_ids: Collection[int], but_by: Collection[int] = ()
) -> dict[int, set[tuple[str, int]]]:
    """`but_by` has tasks that are about to be saved as ended."""
    found = await (
        connection.fetch(f"{_PLACES_OF} AND id <> ALL($2)", agent_ids, but_by)
        if but_by
        else connection.fetch(_PLACES_OF, agent_ids)
    )
    filled: dict[int, set[tuple[str, int]]] = {agent_id: set() for agent_id in agent_ids}
    for agent_id, media_type, slot in found:
        filled[agent_id].add((media_type, slot))
    return filled


async def to_workloads(
    connection: Connection, found: Iterable[Row], catalog: Catalog
) -> dict[int, Workload]:
    rows = {row["user_id"]: row for row in found}
    filled = await filled_slots(connection, list(rows)) if rows else {}
    return {
        id: Workload(agent, row["idle_since"], filled[id], readiness_of(row))
        for id, row in rows.items()
        if (agent := catalog.users[id].agent)
    }
