"""A tenant's ready agents, kept from one of the router's rounds to the next.

Whoever gives an agent work, or frees a ready one, writes their presence row. So a round reads only
the agents whose row was written since the last. An offer is still checked under lock.
"""

from collections.abc import Iterable, Set
from datetime import datetime, timedelta

from cordboard.base.database import Connection
from cordboard.config.catalog import Catalog
from cordboard.policy.matching import Workload
from cordboard.routing.workloads import to_workloads

# A few changes write no row, such as work that ends just as its agent becomes ready.
_READ_ALL_EVERY = timedelta(seconds=2)

# Every transaction that this statement cannot see yet is as young as `mark`, or younger.
_WRITTEN = """
    SELECT mark, user_id, state, readiness, idle_since,
           EXISTS (SELECT FROM tasks WHERE reserved_for = user_id) AS has_reserved
    FROM CAST(pg_snapshot_xmin(pg_current_snapshot()) AS xid) AS mark
    LEFT JOIN presence ON user_id = ANY($1)
        AND ($2::xid IS NULL OR age(presence.xmin) <= age($2) OR user_id = ANY($3))
"""


class ReadyAgents:
    def __init__(self, catalog: Catalog, tenant_id: int, now: datetime) -> None:
        self._catalog, self._since = catalog, now
        self._agent_ids = list(catalog.tenants[tenant_id].roster.by_id)
        self._mark: int | None = None
        self._workloads: dict[int, Workload] = {}
        self._unsure: set[int] = set()  # Their places can change with no write to their row.
        self._media_types: Set[str] = set()
        self._maybe_roomy: dict[int, Workload] = {}

    def is_current(self, catalog: Catalog, now: datetime) -> bool:
        return catalog.version == self._catalog.version and abs(now - self._since) < _READ_ALL_EVERY

    async def read(self, connection: Connection) -> list[Workload]:
        found = await connection.fetch(_WRITTEN, self._agent_ids, self._mark, self._unsure)
        self._mark = found[0]["mark"]
        self._unsure = {row["user_id"] for row in found if row["has_reserved"]}
        for row in found:
            self._workloads.pop(row["user_id"], None)
            self._maybe_roomy.pop(row["user_id"], None)
        ready = (row for row in found if row["state"] == "ready")
        made = await to_workloads(connection, ready, self._catalog)
        self._workloads |= made
        self._maybe_roomy |= made
        return list(self._workloads.values())

    def with_room(self, media_types: Set[str]) -> list[Workload]:
        looked_at = self._maybe_roomy if media_types == self._media_types else self._workloads
        self._media_types = media_types
        self._maybe_roomy = {
            id: each for id, each in looked_at.items() if any(map(each.room_for, media_types))
        }
        return list(self._maybe_roomy.values())

    def note_filled(self, workloads: Iterable[Workload]) -> None:
        """What a match has put into these may never be stored."""
        self._unsure.update(each.agent.id for each in workloads)
