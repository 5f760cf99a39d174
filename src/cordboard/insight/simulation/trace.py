"""The arrivals to replay, read from any file that an import reads."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from cordboard.base import limits
from cordboard.base.errors import Invalid
from cordboard.base.models import validate
from cordboard.insight.simulation.habits import doubts_of_handling
from cordboard.policy.drafts import TaskDraft
from cordboard.policy.durations import DAY_S
from cordboard.policy.structure import Solution
from cordboard.tasks import imports
from cordboard.tasks.imports import BadRow, Field, Kind, Row

_LENGTHS = ("handle_s", "patience_s")
_DECIDED = ("process", "priority", "due_at")
_EXPORTED = (
    " An export has what the old configuration decided. Remove those columns, or replay the "
    "server's history with --from."
)
_BAD_ROWS_TOLD = 5


@dataclass(slots=True)
class Arrival:
    at: datetime  # in UTC
    draft: TaskDraft
    handle_s: float | None = None
    patience_s: float | None = None
    line: int = 0
    wait_s: float | None = None  # What really happened, to learn from.
    agent: str | None = None


@dataclass(slots=True)
class Trace:
    arrivals: list[Arrival]  # in order
    duplicates: int = 0
    bad_rows: int = 0
    notices: list[str] = field(default_factory=list)


def read_trace(
    path: Path,
    solutions: Sequence[Solution],
    mapping: Mapping[str, str],
    **flags: Any,
) -> Trace:
    """Times with no zone are the first solution's. The flag `to_learn` reads what happened too."""
    to_learn = flags.pop("to_learn", False)
    fields = imports.fields_naming(
        processes={name for each in solutions for name in each.process_by_name},
        capture_points={name for each in solutions for name in each.capture_points},
        agents={name for each in solutions for name in each.roster.by_name},
        groups={name for each in solutions for name in each.roster.groups},
    ) | dict.fromkeys(_LENGTHS, Field(Kind.NUMBER))
    fields |= {"wait_s": Field(Kind.NUMBER), "agent": Field(Kind.TEXT)} if to_learn else {}
    survey = imports.survey(path, imports.Options(solutions[0].zone, mapping, fields, **flags))
    trace = trace_of(imports.read(survey))
    trace.notices[:0] = survey.notices
    if fixed := [name for name in _DECIDED if name in survey.mapping]:
        trace.notices.append(
            f"Where the trace gives {' or '.join(fixed)}, that overrides the configuration."
            + (_EXPORTED if "status" in survey.data_columns else "")
        )
    for name in _LENGTHS:
        likely = [each for each in survey.data_columns if each.startswith(name[:5])]
        if likely and name not in survey.mapping:
            trace.notices.append(f"To use the column {likely[0]}, add --map {name}={likely[0]}.")
    if to_learn:
        trace.notices += doubts_of_handling([each.handle_s for each in trace.arrivals])
    if not trace.arrivals:
        raise Invalid(" ".join([f"{path.name} has no task to replay.", *trace.notices]))
    return trace


def trace_of(rows: Iterable[Row | BadRow]) -> Trace:
    trace, seen = Trace([]), set()
    undated = []
    for row in rows:
        if isinstance(row, Row) and (key := row.fields.get("capture_id")) and key in seen:
            trace.duplicates += 1
            continue
        arrival = row if isinstance(row, BadRow) else _arrival_of(row)
        if isinstance(arrival, BadRow):
            trace.bad_rows += 1
            if trace.bad_rows <= _BAD_ROWS_TOLD:
                trace.notices.append(f"Line {arrival.line} is left out: {arrival.cause}")
            continue
        seen.add(arrival.draft.capture_id)
        trace.arrivals.append(arrival)
        if arrival.draft.created_at is None:
            undated.append(arrival)
    if trace.bad_rows > _BAD_ROWS_TOLD:
        trace.notices.append(f"In all, {trace.bad_rows:,} rows are left out.")
    if trace.duplicates:
        trace.notices.append(f"Rows left out as they repeat a capture_id: {trace.duplicates:,}.")
    if undated:
        dated = (each.at for each in trace.arrivals if each.draft.created_at)
        start = min(dated, default=datetime.now(UTC).replace(microsecond=0))
        for each in undated:
            each.at = start
        trace.notices.append(
            f"Rows with no created_at ({len(undated):,}) all arrive at the start. "
            "--map created_at=COLUMN names the column that has it."
        )
    trace.arrivals.sort(key=lambda each: each.at)
    return trace


def _arrival_of(row: Row) -> Arrival | BadRow:
    fields: dict[str, Any] = row.fields
    lengths = {name: fields.pop(name, None) for name in (*_LENGTHS, "wait_s")}
    agent = fields.pop("agent", None)
    for name, value in lengths.items():
        if value is not None and not 0 <= value <= limits.DURATION_DAYS * DAY_S:
            return BadRow(row.line, f"{name} must be from 0 to ten years, and is {value}.")
    try:
        draft = validate(TaskDraft, {"solution": "replay", "data": row.data, **fields})
    except Invalid as error:
        return BadRow(row.line, str(error))
    return Arrival(draft.created_at or datetime.min, draft, line=row.line, agent=agent, **lengths)
