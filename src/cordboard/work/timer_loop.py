"""Fires tasks' timers: activation, widening, offer timeouts, deadlines, expiry and later rules."""

from datetime import datetime

from cordboard.work.store import TaskStore

_BATCH = 200
# Offers come first, so that a backlog whose timers fall due together delays no agent.
_LAPSED_OFFERS = f"slot IS NOT NULL AND offer_expires_at <= $1 LIMIT {_BATCH}"
_DUE = f"wake_at <= $1 ORDER BY wake_at LIMIT {_BATCH}"


class TimerLoop:
    def __init__(self, store: TaskStore) -> None:
        self._store = store

    async def run_once(self, now: datetime) -> bool:
        async with self._store.database.connection() as connection:
            earliest = await connection.fetchval("SELECT min(wake_at) FROM tasks")
        if earliest is None or earliest > now:
            return False
        more = False
        for selection in (_LAPSED_OFFERS, _DUE):
            async with self._store.editing() as editor:
                changes = await editor.lock(selection, now, wait=False)
                await editor.save(changes)
            more = more or len(changes) == _BATCH
        return more
