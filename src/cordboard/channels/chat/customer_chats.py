"""The customer's side of a chat. Their only proof is its key."""

import hashlib
import secrets
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from cordboard.base.batching import Batcher
from cordboard.base.errors import NotFound, Unavailable
from cordboard.channels import arrivals
from cordboard.channels.chat.model import Chat, Party
from cordboard.channels.chat.spec import ChatSpec
from cordboard.channels.chat.store import ChatStore
from cordboard.config.channels import Channel
from cordboard.policy import lifecycle
from cordboard.tasks.isolation import Isolation, task_items

_DUE_A_ROUND = 100


class UnknownChat(NotFound):
    def __init__(self) -> None:
        super().__init__("There is no chat with this key.")


class CustomerChats:
    """Also the loop that ends chats which are idle, or whose client has gone."""

    def __init__(self, store: ChatStore) -> None:
        self._store = store
        self._lookups = Batcher(self._find_many)
        self._seen: dict[int, Channel[ChatSpec]] = {}
        self._serving_since: datetime | None = None
        self._isolation = Isolation(store.tasks, "chats")
        self.health = self._isolation.health

    async def start(
        self,
        channel: Channel[ChatSpec],
        nickname: str,
        data: dict[str, Any],
        *,
        is_async: bool = False,
    ) -> tuple[Chat, str]:
        """The key is given once, here."""
        key, tasks = secrets.token_hex(20), self._store.tasks
        async with tasks.transaction() as transaction:
            task = await arrivals.take_in(tasks, transaction, channel, data)
            task_id, now = task.id, task.captured_at
            drop_at = now + channel.spec.time("disconnect_timeout")
            chat = Chat(task_id, channel, _digest(key), now, active_at=now, drop_at=drop_at)
            chat.is_async = is_async and channel.spec.allow_async
            chat.join(Party(0, "customer", nickname))
            self._store.follow_task(chat, task)  # A rule may have rejected it.
            chat.told_index = chat.last_index
            await self._store.insert(transaction, chat)
        return chat, key

    async def find(self, key: str) -> Chat:
        chat = await self._lookups.submit(_digest(key))
        if chat is None:
            raise UnknownChat
        self.note_seen(chat)
        return chat

    def note_seen(self, chat: Chat) -> None:
        self._seen[chat.task_id] = chat.channel

    async def note_told(self, chat: Chat) -> None:
        """The client has been given every event, so an answer without any can point past them."""
        if chat.told_index < chat.last_index:
            async with self._store.tasks.database.connection() as connection:
                await connection.execute(
                    "UPDATE chats SET told_index = $2 WHERE task_id = $1 AND told_index < $2",
                    *(chat.task_id, chat.last_index),
                )

    async def update_data(self, chat: Chat, data: dict[str, Any]) -> None:
        chat.require_open()
        async with self._store.tasks.transaction() as transaction:
            for change in await transaction.lock_tasks([chat.task_id]):
                await arrivals.add_data(transaction, change, chat.channel, data)

    async def leave(
        self, task_id: int, *, only_if_silent: bool = False, has_left_word: bool = False
    ) -> None:
        """One who `has_left_word`, by a message or a callback, has not given up."""
        async with self._store.tasks.transaction() as transaction:
            changes = await transaction.lock_tasks([task_id])
            chat = (await self._store.lock(transaction, [task_id])).get(task_id)
            if chat is None or chat.ended_at or (only_if_silent and chat.drop_at > chat.now):
                return
            [change] = changes
            change.actor = chat.channel.actor
            if has_left_word and change.task.status in ("queued", "offered"):
                lifecycle.cancel(change, "The customer left a message, or asked for a call.")
            else:
                lifecycle.abandon(change)
            chat.customer_leaves()
            await self._store.save(transaction, [chat])
            await transaction.save(changes)

    async def run_once(self, now: datetime) -> bool:
        try:
            return await self._keep_time(now)
        except Unavailable:
            self._serving_since = None
            raise

    async def _keep_time(self, now: datetime) -> bool:
        self._serving_since = self._serving_since or now
        channels = self._store.tasks.directory.catalog.channels.of(ChatSpec).by_id.values()
        # While we were away no client could reach us, so each gets its full time to come back.
        uptime = now - self._serving_since
        judged = [each.id for each in channels if each.spec.time("disconnect_timeout") <= uptime]
        await self._store_seen(now)
        async with self._store.tasks.database.connection() as connection:
            due = await connection.fetch(
                f"""
                SELECT task_id, (SELECT tenant_id FROM channels WHERE id = channel_id), is_silent
                FROM chats, LATERAL (
                    SELECT drop_at <= $1 AND channel_id = ANY($2) AND NOT is_async AS is_silent
                ) AS client
                WHERE ended_at IS NULL AND (wake_at <= $1 OR is_silent) AND task_id <> ALL($3)
                LIMIT {_DUE_A_ROUND}
                """,
                *(now, judged, self._isolation.resting()),
            )
        silent = {row["task_id"] for row in due if row["is_silent"]}

        async def look_after(task_ids: list[int]) -> None:
            for task_id in task_ids:
                if task_id in silent and task_id not in self._seen:
                    await self.leave(task_id, only_if_silent=True)
                else:
                    await self._run_timers(task_id)

        await self._isolation.work_on(task_items(due), look_after)
        return len(due) == _DUE_A_ROUND

    async def _run_timers(self, task_id: int) -> None:
        async with self._store.tasks.transaction() as transaction:
            changes = await transaction.lock_tasks([task_id])
            for chat in (await self._store.lock(transaction, [task_id])).values():
                chat.run_timers()
                await self._store.save(transaction, [chat])
                await transaction.save(changes if chat.ended_at else [])

    async def _store_seen(self, now: datetime) -> None:
        seen, self._seen = self._seen, {}
        if not seen:
            return
        timeouts = {each.id: each.spec.time("disconnect_timeout") for each in seen.values()}
        async with self._store.tasks.database.connection() as connection:
            # A tenth more than the timeout, so that most requests need no write.
            await connection.execute(
                """
                UPDATE chats SET drop_at = $3 + timeout * 1.1 FROM (
                    SELECT task_id, timeout
                    FROM unnest($1::bigint[], $2::interval[]) AS seen (task_id, timeout)
                    JOIN chats USING (task_id)
                    WHERE ended_at IS NULL AND drop_at < $3::timestamptz + timeout
                    ORDER BY task_id FOR NO KEY UPDATE OF chats
                ) AS stale WHERE chats.task_id = stale.task_id
                """,
                *(list(seen), [timeouts[each.id] for each in seen.values()], now),
            )

    async def _find_many(self, digests: Sequence[bytes]) -> list[Chat | None]:
        async with self._store.tasks.database.connection() as connection:
            found = await self._store.find(connection, "key_digest = ANY($1)", digests)
        by_digest = {chat.key_digest: chat for chat in found}
        return [by_digest.get(digest) for digest in digests]


def _digest(key: str) -> bytes:
    return hashlib.sha256(key.encode(errors="replace")).digest()
