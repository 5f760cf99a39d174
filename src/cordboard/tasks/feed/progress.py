"""How far the feed is whole for each tenant.

Tenants get their positions side by side, so one's 7 can be visible while another's 6 is still to
commit. Such a writer has deleted rows of `task_feed_pending`, and until it commits everyone else
still sees them. So a tenant with no such row has all its positions up to the highest of anyone,
and any other tenant has all up to its own last.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from cordboard.base.database import Connection

HEAD = "SELECT coalesce(max(position), 0) FROM task_feed"
# One index probe for each tenant, however many rows it has.
WAITING_TENANTS = """
    WITH RECURSIVE found AS (
        SELECT min(tenant_id) AS tenant FROM task_feed_pending
        UNION ALL
        SELECT (SELECT min(tenant_id) FROM task_feed_pending WHERE tenant_id > tenant)
        FROM found WHERE tenant IS NOT NULL
    )
    SELECT tenant FROM found WHERE tenant IS NOT NULL
"""
# One statement, as all of it must be true of the same moment.
_PROGRESS = f"""
    SELECT NULL, ({HEAD})
    UNION ALL
    SELECT tenant, (SELECT max(position) FROM task_feed WHERE tenant_id = tenant)
    FROM ({WAITING_TENANTS}) AS waiting
"""


@dataclass(frozen=True, slots=True)
class Progress:
    """A position for each tenant: `head`, unless the tenant is `behind` it."""

    head: int = 0
    behind: Mapping[int, int] = field(default_factory=dict)

    def of(self, tenant_id: int) -> int:
        return self.behind.get(tenant_id, self.head)

    def of_all(self, tenant_ids: Iterable[int] | None = None) -> int:
        """The position that all these tenants have reached. None stands for every tenant."""
        if not self.behind:
            return self.head
        return min(map(self.of, self.behind if tenant_ids is None else tenant_ids), default=0)

    def at_least(self, other: "Progress") -> "Progress":
        tenant_ids = self.behind.keys() | other.behind.keys()
        positions = {each: max(self.of(each), other.of(each)) for each in tenant_ids}
        return _with_head(max(self.head, other.head), positions)

    def at_most(self, position: int) -> "Progress":
        return _with_head(min(self.head, position), self.behind)


async def read_progress(connection: Connection) -> Progress:
    positions = {tenant: last or 0 for tenant, last in await connection.fetch(_PROGRESS)}
    return _with_head(positions.pop(None), positions)


def _with_head(head: int, positions: Mapping[int, int]) -> Progress:
    return Progress(head, {tenant: at for tenant, at in positions.items() if at < head})
