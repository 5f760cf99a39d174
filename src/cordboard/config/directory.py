"""This node's current Catalog, and the one way to change it."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from datetime import datetime

from cordboard.base.addresses import Network
from cordboard.base.database import Connection, Database
from cordboard.base.host_guard import HostGuard
from cordboard.base.wakeups import Topic, Wakeups
from cordboard.config import delegation, tables, versions
from cordboard.config.catalog import Catalog
from cordboard.config.changes import changes_in, deeds_of
from cordboard.config.entries import Entry
from cordboard.config.versions import Author
from cordboard.identity import audit
from cordboard.policy.waits import Waits

_SYSTEM = Author()
_FOR_OTHER_NODES_S = 0.2  # to catch up, as the caller's next request may go to one of them


class Directory:
    def __init__(
        self,
        database: Database,
        wakeups: Wakeups,
        private_networks: Sequence[Network] = (),
        own_sender: str | None = None,
    ) -> None:
        self.own_sender = own_sender and own_sender.lower()
        self.catalog = Catalog([])
        self.waits = Waits()  # What it has learnt outlasts a catalog.
        self.hosts = HostGuard(private_networks)
        self.database = database
        self._wakeups = wakeups
        self._refreshing = asyncio.Lock()

    async def refresh(self, connection: Connection | None = None) -> Catalog:
        """Catches up with what other nodes changed. Pass the connection, if you hold one."""
        if connection is None:
            async with self.database.connection() as own:
                return await self.refresh(own)
        version = await tables.read_version(connection)
        async with self._refreshing:
            if version > self.catalog.version:
                entries = await tables.read_entries(connection)
                hosts = await tables.read_guarded_hosts(connection)
                self._adopt(Catalog(entries, version), hosts)
        return self.catalog

    def _adopt(self, catalog: Catalog, guarded_hosts: set[str]) -> None:
        if catalog.version > self.catalog.version:
            self.catalog, self.hosts.hosts = catalog, guarded_hosts
            for solution in catalog.solutions.values():
                solution.forecasts = self.waits
            self._wakeups.wake_here(Topic.DIRECTORY)

    async def run_once(self, now: datetime) -> bool:
        await self.refresh()
        return False

    async def until_disabled(self, user_id: int) -> None:
        with self._wakeups.listening(Topic.DIRECTORY) as wake:
            while self.catalog.users[user_id].active:
                await wake.wait()
                wake.clear()

    async def entries(self) -> list[Entry]:
        async with self.database.connection() as connection:
            return await tables.read_entries(connection)

    @asynccontextmanager
    async def changing(
        self, author: Author = _SYSTEM
    ) -> AsyncIterator[tuple[Connection, list[Entry]]]:
        """One writer at a time, all or nothing. This node sees the result when the block ends."""
        async with self.database.transaction() as connection:
            before = await tables.begin_change(connection)
            yield connection, await tables.read_entries(connection)  # The block may alter these.
            entries = await tables.read_entries(connection)
            # A directory that does not compile would stop every node, so it never commits.
            catalog = Catalog(entries)
            changes = changes_in(before, entries)
            if author.user and not author.user.is_admin:
                hosts = await delegation.check_changes(
                    author.user, changes, before, self.hosts, self.own_sender
                )
                await tables.guard_hosts(connection, hosts)
            await audit.record(connection, *deeds_of(author.actor, changes))
            await versions.record(connection, author, versions.snapshot(before), entries)
            catalog.version = await tables.finish_change(connection)
            guarded = await tables.read_guarded_hosts(connection)
        self._adopt(catalog, guarded)
        self._wakeups.wake_everywhere(Topic.DIRECTORY)
        if self._wakeups.has_peers:
            await asyncio.sleep(_FOR_OTHER_NODES_S)
