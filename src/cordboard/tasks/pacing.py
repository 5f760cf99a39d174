"""Keeps one tenant's imports and bulk jobs from slowing down the agents of another."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager

from cordboard.policy.task import Change

_AT_WORK_S = 30  # since a task was last handed to one of a tenant's agents
_REST_FOR_EACH_SECOND = 1.5
_LONGEST_REST_S = 2  # A slow batch may only have waited for a lock.


class Pacing:
    """It knows this process alone, whose time is what the tenants share most."""

    def __init__(self) -> None:
        self._at_work_until: dict[int, float] = {}
        self._rests_until = 0.0

    def note(self, saved: Iterable[Change]) -> None:
        for task in (each.task for each in saved if each.task.slot is not None):
            self._at_work_until[task.tenant_id] = time.monotonic() + _AT_WORK_S

    @asynccontextmanager
    async def batch(self) -> AsyncIterator[set[int]]:
        """Put it around the transaction, and add the tenants worked for. It rests afterwards."""
        began, tenant_ids = time.monotonic(), set[int]()
        yield tenant_ids
        now = time.monotonic()
        others = (until for id, until in self._at_work_until.items() if id not in tenant_ids)
        if tenant_ids and max(others, default=0) > now:
            rest_s = min((now - began) * _REST_FOR_EACH_SECOND, _LONGEST_REST_S)
            ends = self._rests_until = max(self._rests_until, now + rest_s)
            await asyncio.sleep(ends - now)
            # Batches that ran meanwhile rest too, or they would take turns and leave no gap.
            await asyncio.sleep(self._rests_until - time.monotonic())
