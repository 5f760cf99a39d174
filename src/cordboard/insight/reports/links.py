"""The filter, for `GET /api/v1/tasks`, that finds the tasks behind a figure."""

from datetime import datetime
from urllib.parse import urlencode

from cordboard.base.values import format_time
from cordboard.policy.structure import Process

NO_PROCESS = "(no process)"


def name_of(process: Process) -> str:
    return process.name or NO_PROCESS


def link(process: Process | None = None, **filters: object) -> str:
    if process is not None:
        filters |= {"process": process.name} if process.name else {"has_process": "false"}
    given = {k: format_time(v) if isinstance(v, datetime) else v for k, v in filters.items() if v}
    return urlencode(given, doseq=True)
