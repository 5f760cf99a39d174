"""Live task events. A node reads the feed once, and hands each event to those who may see it."""

import asyncio
from collections import defaultdict
from collections.abc import AsyncGenerator, Callable, Collection
from dataclasses import dataclass, field
from datetime import datetime

from cordboard.base.database import Database
from cordboard.base.wakeups import woken
from cordboard.config.directory import Directory
from cordboard.identity.access import User
from cordboard.policy.task import TaskEvent
from cordboard.tasks import history
from cordboard.tasks.feed.progress import HEAD, Progress, read_progress

_PAGE = 1_000
_BACKLOG = 5_000  # A follower further behind than this reads from the table instead.
_ANY_TENANT = 0  # that of the events which were stored before the feed had tenants
_EVENTS = f"""
    SELECT own.*
    FROM unnest($1::integer[], $2::bigint[], $3::bigint[]) AS span (tenant, after, upto), LATERAL (
        SELECT {history.COLUMNS}, position, tasks.tenant_id, capture_id, solution_id
        FROM task_feed JOIN task_history USING (task_id, version) JOIN tasks ON tasks.id = task_id
        WHERE task_feed.tenant_id = tenant AND position > after AND position <= upto
        ORDER BY position LIMIT {_PAGE}
    ) AS own ORDER BY position LIMIT {_PAGE}
"""


@dataclass(frozen=True, slots=True)
class FeedItem:
    position: int
    tenant_id: int
    capture_id: str | None
    event: TaskEvent
    solution_id: int = 0


@dataclass(slots=True)
class Bookmark:
    """Where to go on from. It moves past others' events too, which need not be read again."""

    position: int  # of the last item that its owner has dealt with
    passed: Callable[[], int] = int

    def latest(self) -> int:
        self.position = max(self.position, self.passed())
        return self.position


@dataclass(eq=False)
class _Follower:
    user: User
    sees_all: bool
    inbox: dict[int, FeedItem] = field(default_factory=dict)  # by position
    is_behind: bool = True
    is_idle: bool = False  # It has been through all that the node has read.
    wake: asyncio.Event = field(default_factory=asyncio.Event)

    def may_see(self, item: FeedItem) -> bool:
        user = self.user
        if item.event.agent_id == user.id:
            return item.tenant_id in user.tenant_ids
        return self.sees_all and user.covers(item.tenant_id, item.solution_id)

    def deliver(self, item: FeedItem) -> None:
        self.inbox[item.position] = item
        if len(self.inbox) > _BACKLOG:
            self.inbox, self.is_behind = {}, True
        self.rouse()

    def rouse(self) -> None:
        self.is_idle = False
        self.wake.set()

    def take(self, after: int, upto: int) -> list[FeedItem]:
        """The rest stay, as another of the user's tenants may yet have an event before them."""
        taken = [self.inbox.pop(position) for position in sorted(self.inbox) if position <= upto]
        return [item for item in taken if item.position > after]


class Feed:
    def __init__(self, database: Database, directory: Directory) -> None:
        self._database = database
        self._directory = directory
        # By agent id, with supervisors under None.
        self._followers: defaultdict[int | None, set[_Follower]] = defaultdict(set)
        self._waiting: set[_Follower] = set()  # for one of their tenants to catch up
        self._progress: Progress | None = None  # of what has been read. None while nobody follows.
        self._tenant_ids: set[int] = set()  # of those who follow, or have lately
        self._closed = False
        self._version = 0  # of the catalog, when the followers' users were last looked at

    async def head(self) -> int:
        async with self._database.connection() as connection:
            return int(await connection.fetchval(HEAD))

    async def follow(
        self, user: User, after: int, quiet_s: float, bookmark: Bookmark | None = None
    ) -> AsyncGenerator[list[FeedItem], None]:
        """Yields what the user may see after a position, and an empty list in a quiet spell.

        With a bookmark, a supervisor too gets only their own work.
        """
        if self._progress is None:
            async with self._database.connection() as connection:
                progress = await read_progress(connection)
            self._progress = self._progress or progress
        follower = _Follower(user, sees_all=user.supervises and not bookmark)
        if bookmark is not None:
            bookmark.passed = lambda: self._reached(follower) if follower.is_idle else 0
        group = self._followers[None if follower.sees_all else user.id]
        group.add(follower)
        self._tenant_ids |= user.tenant_ids
        try:
            while not self._closed:
                follower.wake.clear()
                follower.user = self._directory.catalog.users[user.id]
                if follower.user.roles != user.roles or not follower.user.active:
                    return
                fresh = await self._next_items(follower, after)
                after = fresh[-1].position if fresh else after
                if visible := [item for item in fresh if follower.may_see(item)]:
                    yield visible
                if fresh or follower.wake.is_set():
                    continue
                if follower.is_behind or follower.inbox:
                    self._waiting.add(follower)
                else:
                    follower.is_idle = True
                is_woken = await woken(follower.wake, quiet_s)
                follower.is_idle = False
                if not is_woken:
                    yield []
        finally:
            follower.is_idle = False
            group.discard(follower)

    async def _next_items(self, follower: _Follower, after: int) -> list[FeedItem]:
        if not follower.is_behind:
            return follower.take(after, self._reached(follower))
        follower.is_behind, tenant_ids = False, follower.user.tenant_ids
        items, progress = await self._read(Progress(after), tenant_ids)
        follower.inbox.update((item.position, item) for item in items)
        follower.is_behind |= len(items) == _PAGE
        if self._progress and not follower.is_behind:
            progress = progress.at_least(self._progress)  # The node has delivered the rest.
        return follower.take(after, progress.of_all(tenant_ids))

    def _reached(self, follower: _Follower) -> int:
        return self._progress.of_all(follower.user.tenant_ids) if self._progress else 0

    def close(self) -> None:
        """Ends every stream, so that the server can stop."""
        self._closed = True
        for group in self._followers.values():
            for follower in group:
                follower.wake.set()

    def _wake_changed_users(self) -> None:
        catalog = self._directory.catalog
        for group in self._followers.values() if catalog.version != self._version else ():
            for each in group:
                user = catalog.users[each.user.id]
                if not user.active or user.roles != each.user.roles:
                    each.wake.set()
                each.user = user
                self._tenant_ids |= user.tenant_ids
        self._version = catalog.version

    async def run_once(self, now: datetime) -> bool:
        self._wake_changed_users()
        if self._progress is None or not any(self._followers.values()):
            self._progress, self._tenant_ids, self._waiting = None, set(), set()
            return False
        followed = set(self._tenant_ids)
        items, self._progress = await self._read(self._progress, followed)
        # One who has come meanwhile may have another tenant, and reads up for themselves.
        for group in self._followers.values() if followed != self._tenant_ids else ():
            for follower in group:
                follower.is_behind = True
                follower.rouse()
        for item in items:
            for key in {None, item.event.agent_id}:
                for follower in self._followers.get(key, ()):
                    if item.tenant_id in follower.user.tenant_ids:
                        follower.deliver(item)
        while self._waiting:
            self._waiting.pop().rouse()
        return len(items) == _PAGE

    async def _read(
        self, after: Progress, tenant_ids: Collection[int]
    ) -> tuple[list[FeedItem], Progress]:
        """With the positions up to which these tenants have no other event."""
        async with self._database.connection() as connection:
            upto = (await read_progress(connection)).at_least(self._progress or Progress())
            spans = [
                (each, after.of(each), upto.of(each))
                for each in (_ANY_TENANT, *tenant_ids)
                if upto.of(each) > after.of(each)
            ]
            found = await connection.fetch(_EVENTS, *zip(*spans, strict=True)) if spans else []
            events = await history.to_events(self._directory, connection, found)
        items = [
            FeedItem(
                row["position"], row["tenant_id"], row["capture_id"], event, row["solution_id"]
            )
            for row, event in zip(found, events, strict=True)
        ]
        if len(items) == _PAGE:
            upto = upto.at_most(items[-1].position)
        return items, upto.at_least(after)
