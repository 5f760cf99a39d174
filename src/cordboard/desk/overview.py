"""An agent's work at a glance, and who else is free."""

from dataclasses import dataclass
from typing import Literal

from cordboard.channels.interface import Case
from cordboard.identity.access import User
from cordboard.policy.matching import Workload
from cordboard.policy.queues import is_willing, places_of
from cordboard.routing.workloads import logged_in_workloads
from cordboard.tasks.store import TaskStore

_SAID = """
    SELECT task_id, count(*), (array_agg(left(text, 200) ORDER BY index DESC))[1]
    FROM chat_events
    WHERE task_id = ANY($1) AND kind IN ('message', 'file_uploaded')
      AND party ->> 'kind' = 'customer'
    GROUP BY task_id
"""


@dataclass(frozen=True, slots=True)
class Colleague:
    name: str
    display_name: str
    state: Literal["free", "busy", "paused", "away"]
    in_hand: int


async def customers_words(store: TaskStore, cases: list[Case]) -> dict[int, tuple[int, str]]:
    """For each chat, how many messages its customer has sent, and the last."""
    if not (ids := [case.task.id for case in cases if case.chat]):
        return {}
    async with store.database.connection() as connection:
        return {row[0]: (row[1], row[2] or "") for row in await connection.fetch(_SAID, ids)}


async def colleagues(
    store: TaskStore, user: User, tenant_id: int, media_type: str
) -> list[Colleague]:
    """Those who take this media type, the free ones first."""
    catalog = store.directory.catalog
    tenant = catalog.tenants[tenant_id]
    async with store.database.connection() as connection:
        present = await logged_in_workloads(connection, catalog, tenant, store.clock())
    found = []
    for agent in tenant.roster.by_id.values():
        if agent.id == user.id or not agent.capacity_for(media_type):
            continue
        spec, workload = catalog.users[agent.id].spec, present.get(agent.id)
        name = " ".join(filter(None, map(spec.get, ("first_name", "last_name")))) or agent.name
        if workload is None:
            found.append(Colleague(agent.name, name, "away", 0))
        else:
            state = _state_of(workload, media_type)
            found.append(Colleague(agent.name, name, state, len(workload.filled)))
    order = ["free", "busy", "paused", "away"]
    return sorted(found, key=lambda each: (order.index(each.state), each.in_hand, each.name))


def _state_of(workload: Workload, media_type: str) -> Literal["free", "busy", "paused"]:
    if not is_willing(workload, media_type):
        return "paused"
    places, filled = places_of([workload], media_type)
    return "free" if filled < places else "busy"
