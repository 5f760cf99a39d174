"""A tenant's ready agents, kept from one of the router's rounds to the next.

Each round still reads all their rows, so nothing can drift. It only spares making the same
thousand workloads again.
"""

from collections.abc import Iterable, Set
from datetime import UTC, datetime
from typing import Any

import orjson

from cordboard.base.database import Connection
from cordboard.config.catalog import Catalog
from cordboard.policy.matching import Workload
from cordboard.policy.readiness import READY, Readiness
from cordboard.routing.workloads import PLACES_OF

# As columns of plain values, which are read and compared several times faster than rows.
_READ = f"""
    SELECT * FROM (
        SELECT array_agg(user_id), array_agg(date_part('epoch', idle_since)),
               array_agg(readiness::text)
        FROM presence WHERE state = 'ready' AND user_id = ANY($1)
    ) AS ready, (
        SELECT array_agg(user_id), array_agg(media_type), array_agg(slot) FROM ({PLACES_OF}) AS own
    ) AS places
"""


class ReadyAgents:
    def __init__(self, catalog: Catalog, tenant_id: int) -> None:
        self.version = catalog.version
        self._agents = catalog.tenants[tenant_id].roster.by_id
        self._presence: set[tuple[int, float, str | None]] = set()
        self._places: set[tuple[int, str, int]] = set()
        self._workloads: dict[int, Workload] = {}
        self._changed: set[int] = set()
        self._media_types: Set[str] = set()
        self._maybe_roomy: dict[int, Workload] = {}

    async def read(self, connection: Connection) -> list[Workload]:
        [row] = await connection.fetch(_READ, list(self._agents))
        presence, places = _as_rows(row[:3]), _as_rows(row[3:])
        differences = (*(presence ^ self._presence), *(places ^ self._places))
        changed = self._changed | {each[0] for each in differences}
        self._presence, self._places, self._changed = presence, places, set()
        for agent_id in changed:
            self._workloads.pop(agent_id, None)
            self._maybe_roomy.pop(agent_id, None)
        made = {
            agent_id: Workload(
                self._agents[agent_id],
                datetime.fromtimestamp(idle_since, UTC),
                readiness=Readiness(**orjson.loads(readiness)) if readiness else READY,
            )
            for agent_id, idle_since, readiness in sorted(r for r in presence if r[0] in changed)
        }
        for agent_id, media_type, slot in places:
            if agent_id in made:
                made[agent_id].filled.add((media_type, slot))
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
        self._changed.update(each.agent.id for each in workloads)


def _as_rows(columns: tuple[Any, ...]) -> set[Any]:
    return set(zip(*columns, strict=True)) if columns[0] else set()
