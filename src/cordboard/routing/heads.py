"""Reads the fronts of the lines. Each read is an index probe, whatever waits behind."""

from collections.abc import Sequence

from cordboard.base.database import Connection, Row
from cordboard.policy.lines import Line
from cordboard.policy.matching import Desk, Waiting
from cordboard.policy.task import Change
from cordboard.work.store import Editor

_IN_TURN = "ORDER BY rank, created_at, id"
_FRONT = "SELECT id, rank, created_at, start_priority, preferred_agent_id, declined_by FROM tasks"

_HEADS = f"""
    WITH preferred AS MATERIALIZED (
        SELECT agent_id, room
        FROM jsonb_to_recordset($2) AS agents (agent_id integer, room integer),
        LATERAL (SELECT FROM tasks WHERE preferred_agent_id = agent_id LIMIT 1) AS any_task
    )
    SELECT line, head.*
    FROM jsonb_to_recordset($1) AS wanted (line bigint, takers integer[], room integer), LATERAL (
        {_FRONT} WHERE line_id = line AND NOT declined_by @> takers {_IN_TURN} LIMIT room
    ) AS head
    UNION
    SELECT line, head.*
    FROM preferred, jsonb_to_recordset($1) AS wanted (line bigint), LATERAL (
        {_FRONT} WHERE preferred_agent_id = agent_id AND line_id = line {_IN_TURN} LIMIT room
    ) AS head
"""


async def read_heads(
    connection: Connection, lines: Sequence[Line], desks: Sequence[Desk], limit: int
) -> list[Waiting]:
    """From each line, as many tasks as the agents who may take them have room for."""
    rooms = {
        media_type: {desk: room for desk in desks if (room := desk.room_for(media_type))}
        for media_type in {line.media_type for line in lines}
    }
    most_room: dict[int, int] = {}
    for by_desk in rooms.values():
        for desk, room in by_desk.items():
            most_room[desk.agent.id] = min(limit, max(room, most_room.get(desk.agent.id, 0)))
    if not most_room:
        return []
    wanted = []
    for line in lines:
        room_of = rooms[line.media_type]
        takers = {desk.agent.id: room for desk, room in room_of.items() if line.admits(desk.agent)}
        room = min(limit, sum(takers.values()))
        wanted.append({"line": line.id, "takers": list(takers), "room": room})
    agents = [{"agent_id": agent_id, "room": room} for agent_id, room in most_room.items()]
    by_id = {line.id: line for line in lines}
    found = await connection.fetch(_HEADS, wanted, agents)
    return [_to_waiting(row, by_id[row["line"]]) for row in found]


async def lock_waiting(editor: Editor, tasks: Sequence[Waiting]) -> dict[int, Change]:
    """Heads are read without locks. This takes them, and never waits, so it cannot deadlock."""
    if not tasks:
        return {}
    ids = [task.id for task in tasks]
    changes = await editor.lock("id = ANY($1) AND status = 'queued'", ids, wait=False)
    return {change.task.id: change for change in changes}


def is_as_read(change: Change, read: Waiting) -> bool:
    task = change.task
    return (
        not change.events
        and task.line_id == read.line.id
        and task.preferred_agent_id == read.preferred_agent_id
        and set(task.declined_by) <= set(read.declined_by)
    )


def _to_waiting(row: Row, line: Line) -> Waiting:
    return Waiting(
        row["id"],
        line,
        row["rank"],
        row["created_at"],
        row["start_priority"],
        row["preferred_agent_id"],
        row["declined_by"],
    )
