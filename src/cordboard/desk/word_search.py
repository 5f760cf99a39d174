"""Finds conversations by the words of their messages, mails and notes."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from cordboard.base.database import Connection, Row
from cordboard.identity import audit
from cordboard.identity.access import User
from cordboard.tasks.store import TaskStore

Source = Literal["chat", "mail", "note"]

# By source: its table, the order of its key with the newest first, and its text.
_SOURCES: dict[Source, tuple[str, str, str]] = {
    "chat": ("chat_events", "task_id DESC, index DESC", "text"),
    "mail": ("mails", "id DESC", "subject || ' ' || text"),
    "note": ("task_notes", "task_id DESC, version DESC", "text"),
}
_RECENT_ROWS = 8000
_SHORTEST_PREFIX = 4
_AROUND = 70


@dataclass(frozen=True, slots=True)
class Found:
    task_id: int
    source: Source
    at: datetime
    excerpt: str


async def search_words(store: TaskStore, user: User, text: str, limit: int) -> list[Found]:
    """For each task its latest text that has all the words. An agent finds only their own."""
    user.require("supervisor", "agent")
    async with store.database.searching() as connection:
        words = (await connection.fetchval("SELECT tsvector_to_array(words_of($1))", text))[:20]
        if not words:
            return []
        arguments = (
            " & ".join(map(_term, words)),
            user.tenant_ids,
            user.id,
            user.solution_ids if user.supervises else (),
        )
        found = [
            Found(row["task_id"], source, row["at"], _excerpt(row["text"], words))
            for source in _SOURCES
            for row in await _newest(connection, source, arguments, limit)
        ]
    latest = {each.task_id: each for each in sorted(found, key=lambda each: each.at)}
    shown = sorted(latest.values(), key=lambda each: each.at, reverse=True)[:limit]
    if chat_ids := [each.task_id for each in shown if each.source == "chat"]:
        await _note_live_chats(store, user, chat_ids)
    return shown


async def _note_live_chats(store: TaskStore, user: User, task_ids: list[int]) -> None:
    async with store.database.connection() as connection:
        live = await connection.fetch(
            """
            SELECT id, tenant_id FROM chats JOIN tasks ON id = task_id
            WHERE task_id = ANY($1) AND chats.ended_at IS NULL AND assigned_to IS DISTINCT FROM $2
            """,
            *(task_ids, user.id),
        )
    for task_id, tenant_id in live:
        await audit.note_chat_read(store.database, user, task_id, tenant_id)


async def _newest(
    connection: Connection, source: Source, arguments: tuple[object, ...], limit: int
) -> list[Row]:
    """A common word is found sooner among the last rows, and a rare one through the index."""
    table, order, text = _SOURCES[source]
    recent = f"(SELECT * FROM {table} ORDER BY {order} LIMIT {_RECENT_ROWS}) AS recent"
    for rows in (recent, table):
        found = await connection.fetch(
            f"""
            SELECT task_id, at, left(text, 100000) AS text FROM (
                SELECT DISTINCT ON (task_id) * FROM (
                    SELECT task_id, at, {text} AS text FROM {rows}
                    WHERE words @@ $1::text::tsquery OFFSET 0
                ) AS matching ORDER BY task_id DESC, at DESC
            ) AS latest
            WHERE (SELECT tenant_id = ANY($2) AND (
                       assigned_to = $3 OR $4::integer[] IS NULL OR solution_id = ANY($4))
                   FROM tasks WHERE id = task_id OFFSET 0)
            ORDER BY task_id DESC LIMIT {limit:d}
            """,
            *arguments,
        )
        if len(found) == limit:
            break
    return found


def _term(word: str) -> str:
    quoted = word.replace("\\", "\\\\").replace("'", "''")
    return f"'{quoted}'{':*' if len(word) >= _SHORTEST_PREFIX else ''}"


def _excerpt(text: str, words: list[str]) -> str:
    found = re.search("|".join(rf"\b{re.escape(each)}" for each in words), text, re.IGNORECASE)
    start = max(found.start() - _AROUND, 0) if found else 0
    end = start + 3 * _AROUND
    return f"{'…' * (start > 0)}{' '.join(text[start:end].split())}{'…' * (end < len(text))}"
