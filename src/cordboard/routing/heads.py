"""Reads the fronts of the lines. Each read is an index probe, whatever waits behind."""

from collections.abc import Sequence

from cordboard.base.database import Connection, Row
from cordboard.policy.lines import Line
from cordboard.policy.matching import Desk, Waiting
from cordboard.policy.task import Task
from cordboard.work import lines as line_rows

IN_TURN = "ORDER BY rank, created_at, id"
_FRONT = "SELECT id, rank, created_at, start_priority, preferred_agent_id, declined_by FROM tasks"

_FOR_ONE_AGENT = f"""
    SELECT {line_rows.COLUMNS}, head.* FROM lines, LATERAL (
        ({_FRONT} WHERE line_id = lines.id AND $2 <> ALL(declined_by) {IN_TURN} LIMIT 1)
        UNION
        ({_FRONT} WHERE preferred_agent_id = $2 AND line_id = lines.id {IN_TURN} LIMIT 1)
    ) AS head
    WHERE lines.tenant_id = $1
"""

_FOR_MANY_AGENTS = f"""
    WITH preferred AS MATERIALIZED (
        SELECT agent_id, room
        FROM jsonb_to_recordset($2) AS agents (agent_id integer, room integer),
        LATERAL (SELECT FROM tasks WHERE preferred_agent_id = agent_id LIMIT 1) AS any_task
    )
    SELECT line, head.*
    FROM jsonb_to_recordset($1) AS wanted (line bigint, takers integer[], room integer), LATERAL (
        {_FRONT} WHERE line_id = line AND NOT declined_by @> takers {IN_TURN} LIMIT room
    ) AS head
    UNION
    SELECT line, head.*
    FROM preferred, jsonb_to_recordset($1) AS wanted (line bigint), LATERAL (
        {_FRONT} WHERE preferred_agent_id = agent_id AND line_id = line {IN_TURN} LIMIT room
    ) AS head
"""


async def heads_for_pull(connection: Connection, tenant_id: int, desk: Desk) -> list[Waiting]:
    found = await connection.fetch(_FOR_ONE_AGENT, tenant_id, desk.agent.id)
    heads = (_to_waiting(row, line_rows.to_line(row)) for row in found)
    return [head for head in heads if head.obstacle(desk) is None]


async def heads_for_offers(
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
    found = await connection.fetch(_FOR_MANY_AGENTS, wanted, agents)
    return [_to_waiting(row, by_id[row["line"]]) for row in found]


def as_waiting(task: Task, line: Line) -> Waiting:
    assert task.rank is not None
    return Waiting(
        task.id,
        line,
        task.rank,
        task.created_at,
        task.start_priority,
        task.preferred_agent_id,
        task.declined_by,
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
