"""Reads a log of calls for a backtest, from any file that an import reads."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from cordboard.base import limits
from cordboard.base.errors import Invalid
from cordboard.insight.simulation.habits import Call, doubts_of_handling
from cordboard.policy.durations import DAY_S
from cordboard.tasks import imports
from cordboard.tasks.imports import BadRow, Field, Kind, Row

_FIELDS = {
    "created_at": Field(Kind.TIME),
    **dict.fromkeys(("wait_s", "handle_s", "priority"), Field(Kind.NUMBER)),
    **dict.fromkeys(("process", "agent"), Field(Kind.TEXT)),
}
_NAMES_OF_PROCESS = ("type", "call_type", "queue", "skill")
_BAD_ROWS_TOLD = 5


@dataclass(slots=True)
class CallLog:
    calls: list[Call | None] = field(default_factory=list)  # in the file's order. None: a bad row
    notices: list[str] = field(default_factory=list)


def read_call_log(path: Path, mapping: Mapping[str, str], **flags: Any) -> CallLog:
    options = imports.Options(ZoneInfo("UTC"), mapping, _FIELDS, **flags)
    survey, notices = imports.survey(path, options), []
    kinds = [each for each in survey.data_columns if each.lower() in _NAMES_OF_PROCESS]
    if kinds and "process" not in survey.mapping:
        survey = imports.survey(path, replace(options, mapping={**mapping, "process": kinds[0]}))
        notices.append(f"The column {kinds[0]} is read as the process.")
    for name in ("created_at", "wait_s", "handle_s"):
        if name in survey.data_columns:
            kind = "a date and time" if name == "created_at" else "a plain number of seconds"
            raise Invalid(
                " ".join([f"Each {name} of {path.name} must be {kind}.", *survey.notices])
            )
        if name not in survey.mapping:
            raise Invalid(
                f"{path.name} has no column that reads as {name}. Name it: --map {name}=COLUMN. "
                f"Its other columns: {', '.join(survey.data_columns[:30]) or 'none'}."
            )
    log, bad = CallLog(notices=[*notices, *survey.notices]), 0
    for row in imports.read(survey):
        call = row if isinstance(row, BadRow) else _call_of(row)
        log.calls.append(None if isinstance(call, BadRow) else call)
        if isinstance(call, BadRow) and (bad := bad + 1) <= _BAD_ROWS_TOLD:
            log.notices.append(f"Line {call.line} is left out: {call.cause}")
    if bad > _BAD_ROWS_TOLD:
        log.notices.append(f"In all, {bad:,} rows are left out.")
    log.notices += doubts_of_handling([each.handle_s for each in log.calls if each])
    if not any(log.calls):
        raise Invalid(" ".join([f"{path.name} has no call.", *log.notices]))
    return log


def _call_of(row: Row) -> Call | BadRow:
    fields: dict[str, Any] = row.fields
    for name in ("created_at", "wait_s"):
        if fields.get(name) is None:
            return BadRow(row.line, f"it has no {name}.")
    for name in ("wait_s", "handle_s"):
        if not 0 <= (fields.get(name) or 0) <= limits.DURATION_DAYS * DAY_S:
            return BadRow(row.line, f"{name} must be from 0 to ten years, and is {fields[name]}.")
    return Call(
        *(fields["created_at"].timestamp(), fields["wait_s"], fields.get("handle_s")),
        *(fields.get("priority") or 0, fields.get("agent"), fields.get("process")),
    )
