"""Writes a period's arrivals as JSON Lines, which `simulate` and `import` read."""

from typing import IO, Any

import orjson

from cordboard.base.database import Database, Row
from cordboard.insight.periods import Period
from cordboard.policy.structure import Solution
from cordboard.policy.task import LOST

_BATCH = 2_000
_FIELDS = ("created_at", "capture_id", "capture_point", "customer_id", "media_type", "data")
# An earlier agent's time with the task counts too, and time in a workbin or a queue does not.
_ARRIVALS = f"""
    SELECT {", ".join(_FIELDS)}, given, process_id,
           CASE WHEN outcome = 'abandoned' THEN date_part('epoch', ended_at - created_at)
           END AS patience_s,
           CASE WHEN $5 AND outcome IN ('completed', 'abandoned') THEN date_part(
               'epoch', coalesce(assigned_at, ended_at) - created_at
           ) END AS wait_s,
           CASE WHEN $5 THEN (SELECT name FROM users WHERE id = assigned_to) END AS agent,
           CASE WHEN status = 'completed' THEN (
               SELECT date_part('epoch', sum(lasted) FILTER (WHERE status = 'assigned')) FROM (
                   SELECT status, lead(at) OVER (ORDER BY version) - at AS lasted
                   FROM task_history WHERE task_id = tasks.id
               ) AS spell
           ) END AS handle_s
    FROM tasks
    WHERE solution_id = $1 AND created_at >= $2 AND created_at < $3
      AND (status <> 'canceled' OR outcome = ANY($4))
      AND (status <> 'completed' OR assigned_at IS NOT NULL)
    ORDER BY created_at, id
"""


async def write_trace(
    database: Database,
    solution: Solution,
    period: Period,
    file: IO[bytes],
    most: int | None = None,
    *,
    to_learn: bool = False,
) -> int:
    """Work that was withdrawn, or done elsewhere, is left out. It stops soon after `most`."""
    written = 0
    async with database.read_only() as connection:
        arguments = (solution.id, period.start, period.end, LOST, to_learn)
        cursor = await connection.cursor(_ARRIVALS, *arguments)
        while written <= (most or written) and (found := await cursor.fetch(_BATCH)):
            file.writelines(
                orjson.dumps(_line(row, solution), option=orjson.OPT_APPEND_NEWLINE)
                for row in found
            )
            written += len(found)
    return written


def _line(row: Row, solution: Solution) -> dict[str, Any]:
    values = {name: row[name] for name in (*_FIELDS, "agent")} | row["given"]
    # One name that has gone since would make a reader take its whole column for data.
    if values.get("process") not in (None, *solution.process_by_name):
        values["process"] = solution.processes[row["process_id"]].name
    for name, known in (
        ("process", solution.process_by_name),
        ("capture_point", solution.capture_points),
        ("requested_agent", solution.roster.by_name),
        ("requested_group", solution.roster.groups),
    ):
        if values.get(name) not in known:
            values.pop(name, None)
    values |= {
        name: max(row[name], 0)
        for name in ("handle_s", "patience_s", "wait_s")
        if row[name] is not None
    }
    return {name: value for name, value in values.items() if value not in (None, {})}
