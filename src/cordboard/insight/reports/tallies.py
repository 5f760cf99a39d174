"""Folds the moves of tasks into running totals, and reads those."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from enum import IntEnum, StrEnum
from functools import partial
from typing import NamedTuple

from cordboard.base.database import Connection, Lock, hold_lock
from cordboard.base.errors import Unavailable
from cordboard.base.loop_health import Item
from cordboard.insight.reports.histogram import bin_of
from cordboard.insight.reports.spans import SIZES, cover, minute_of
from cordboard.policy.calendars import Calendar, seconds_between
from cordboard.policy.outcomes import met_deadline, waited_until
from cordboard.policy.task import STATUSES
from cordboard.tasks.store import TaskStore

_BATCH = 2_000
_MOVE = "count"


class Measure(StrEnum):
    ARRIVED = "arrived"  # by creation
    OPEN = "open"  # by when its clock starts. The bin is its Stage.
    DUE = "due"  # open, by deadline. The bin is 1 once it is breached.
    LINE = "line"  # queued, with no time. The bin is its line.
    STATUS = "status"  # with no time. The bin is its place in STATUSES.
    TAKEN = "taken"  # the waits of tasks that an agent accepted, by that moment
    LOST = "lost"  # the waits of those that were abandoned or expired
    HANDLED = "handled"  # by completion
    ENDED = "ended"  # The bin is its End.
    JUDGED = "judged"  # by its end. The bin is 1 if it met its deadline.


class Stage(IntEnum):
    WAITING, WITH_AGENT, HELD, SCHEDULED = range(4)


class End(IntEnum):
    COMPLETED, ABANDONED, EXPIRED, OTHER = range(4)


STAGE_OF = {
    **dict.fromkeys(("new", "captured"), Stage.SCHEDULED),
    **dict.fromkeys(("queued", "offered"), Stage.WAITING),
    "assigned": Stage.WITH_AGENT,
    **dict.fromkeys(("held", "error_held"), Stage.HELD),
}
_STATUS_BINS: dict[str, int] = {status: bin for bin, status in enumerate(STATUSES)}
_END_OF = {"completed": End.COMPLETED, "abandoned": End.ABANDONED, "expired": End.EXPIRED}


class _Standing(NamedTuple):
    """The SQL type of that name."""

    solution_id: int
    process_id: int | None
    status: str
    outcome: str | None
    line_id: int | None
    is_breached: bool
    created_at: datetime
    clock_start: datetime
    due_at: datetime | None
    assigned_at: datetime | None
    ended_at: datetime | None


def _marks(task: _Standing, calendar: Calendar | None) -> Iterator[tuple[Measure, int, int, float]]:
    """Each as measure, minute, bin and seconds."""
    yield Measure.ARRIVED, minute_of(task.created_at), 0, 0
    yield Measure.STATUS, 0, _STATUS_BINS[task.status], 0
    if until := waited_until(task):
        waited = seconds_between(task.clock_start, until, calendar)
        measure = Measure.TAKEN if task.assigned_at else Measure.LOST
        yield measure, minute_of(until), bin_of(waited), waited
    if task.ended_at is None:
        yield Measure.OPEN, minute_of(task.clock_start), STAGE_OF[task.status], 0
        if task.due_at is not None:
            yield Measure.DUE, minute_of(task.due_at), task.is_breached, 0
        if task.line_id is not None:
            yield Measure.LINE, 0, task.line_id, 0
        return
    minute, is_done = minute_of(task.ended_at), task.outcome == "completed"
    yield Measure.ENDED, minute, _END_OF.get(task.outcome or "", End.OTHER), 0
    if (is_met := met_deadline(task)) is not None:
        yield Measure.JUDGED, minute, is_met, 0
    if is_done and task.assigned_at is not None:
        handled = seconds_between(task.assigned_at, task.ended_at, calendar)
        yield Measure.HANDLED, minute, bin_of(handled), handled


_NEXT = f"""
    SELECT id, (standing).solution_id FROM task_moves WHERE id <> ALL($1) ORDER BY id LIMIT {_BATCH}
"""
_TAKE = "DELETE FROM task_moves WHERE id = ANY($1) RETURNING count, (standing).*"
_ADD = f"""
    MERGE INTO tallies USING (
        SELECT solution_id, measure, size, minute - (minute % size + size) % size AS minute,
               process_id, bin, sum(count) AS count, sum(seconds) AS seconds
        FROM unnest($1::integer[], $2::integer[], $3::text[], $4::integer[], $5::bigint[],
                    $6::bigint[], $7::float8[])
                 AS given (solution_id, process_id, measure, minute, bin, count, seconds),
             unnest(ARRAY{list(SIZES)}) AS size
        GROUP BY 1, 2, 3, 4, 5, 6
    ) AS new
    ON (tallies.solution_id, tallies.measure, tallies.size, tallies.minute, tallies.process_id,
        tallies.bin) = (new.solution_id, new.measure, new.size, new.minute, new.process_id, new.bin)
    WHEN MATCHED AND tallies.count + new.count = 0 THEN DELETE
    WHEN MATCHED THEN
        UPDATE SET count = tallies.count + new.count, seconds = tallies.seconds + new.seconds
    WHEN NOT MATCHED AND new.count <> 0 THEN
        INSERT VALUES (new.solution_id, new.measure, new.size, new.minute, new.process_id, new.bin,
                       new.count, new.seconds)
"""


class Tallier:
    def __init__(self, store: TaskStore) -> None:
        self._store = store
        self.health = store.health.loop("reports")

    async def run_once(self, now: datetime) -> bool:
        async with self._store.database.connection() as connection:
            found = await connection.fetch(_NEXT, self.health.resting(_MOVE))
        tenant_of = {s.id: s.tenant_id for s in self._store.directory.catalog.solutions.values()}
        moves = [Item(_MOVE, move_id, tenant_of.get(solution_id)) for move_id, solution_id in found]
        solution_of = {row["id"]: row["solution_id"] for row in found}
        for solution_id in dict.fromkeys(solution_of.values()):
            own = [each for each in moves if solution_of[each.id] == solution_id]
            await self.health.work_on(own, partial(self._fold, solution_id))
        return len(moves) == _BATCH

    async def _fold(self, solution_id: int, move_ids: list[int]) -> None:
        async with self._store.database.transaction() as connection:
            await hold_lock(connection, Lock.TALLIES, solution_id)
            moves = await connection.fetch(_TAKE, move_ids)
            solutions = (await self._store.directory.refresh(connection)).solutions
            totals: dict[tuple[int, int, str, int, int], tuple[int, float]] = {}
            for count, *fields in moves:
                task = _Standing(*fields)
                calendar = solutions[task.solution_id].processes[task.process_id].calendar
                for measure, minute, bin, seconds in _marks(task, calendar):
                    key = (task.solution_id, task.process_id or 0, measure, minute, bin)
                    had, had_s = totals.get(key, (0, 0.0))
                    totals[key] = had + count, had_s + count * seconds
            if changed := [(*key, *sums) for key, sums in totals.items() if any(sums)]:
                await connection.execute(_ADD, *zip(*changed, strict=True))


async def catch_up(store: TaskStore) -> bool:
    """For a reader, who wants the latest changes counted. True if some are still not."""
    try:
        return await Tallier(store).run_once(store.clock())
    except Unavailable:  # A database that takes no writes can still be read.
        return True


class Ask(NamedTuple):
    measure: Measure
    start: int
    end: int
    process_id: int | None = None  # None: all


class Total(NamedTuple):
    process_id: int
    bin: int
    tasks: int
    seconds: float


_READ = """
    SELECT place, process_id, bin, sum(count)::bigint, sum(seconds)
    FROM unnest($2::integer[], $3::text[], $4::integer[], $5::integer[], $6::integer[],
                $7::integer[]) AS asked (place, measure, process, size, start, until),
    LATERAL (
        SELECT process_id, bin, count, seconds FROM tallies
        WHERE solution_id = $1 AND measure = asked.measure AND size = asked.size
          AND minute >= start AND minute < until AND coalesce(process_id = process, true)
        OFFSET 0
    ) AS found
    GROUP BY place, process_id, bin
"""


async def read(
    connection: Connection, solution_id: int, asks: Iterable[Ask]
) -> Sequence[list[Total]]:
    """The totals for each, in one statement and so of one moment."""
    answers: list[list[Total]] = []
    pieces = []
    for place, ask in enumerate(asks):
        answers.append([])
        pieces += [
            (place, ask.measure, ask.process_id, *span) for span in cover(ask.start, ask.end)
        ]
    if pieces:
        for place, *total in await connection.fetch(_READ, solution_id, *zip(*pieces, strict=True)):
            answers[place].append(Total(*total))
    return answers


async def waiting_by_process(
    connection: Connection, solution_id: int
) -> dict[int, tuple[int, int]]:
    """How many wait, and the minute in which the oldest began to."""
    found = await connection.fetch(
        """
        SELECT process_id, sum(count)::bigint, min(minute) FROM tallies
        WHERE solution_id = $1 AND measure = $2 AND size = 1 AND bin = $3 GROUP BY process_id
        """,
        *(solution_id, Measure.OPEN, Stage.WAITING),
    )
    return {process_id: (count, minute) for process_id, count, minute in found}


async def count_by_status(store: TaskStore) -> Counter[str]:
    """From the totals, so it reads no task, and counts those that retention has deleted."""
    async with store.database.connection() as connection:
        found = await connection.fetch(
            """
            SELECT ($3::text[])[bin + 1], count FROM tallies
            WHERE solution_id = ANY($1) AND measure = $2 AND size = 1
            UNION ALL
            SELECT (standing).status, sum(count) FROM task_moves GROUP BY 1
            """,
            *(list(store.directory.catalog.solutions), Measure.STATUS, STATUSES),
        )
    counts: Counter[str] = Counter()
    for status, count in found:
        counts[status] += count
    return counts
