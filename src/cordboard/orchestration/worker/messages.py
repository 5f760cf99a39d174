"""What passes between a node and its workers."""

import json
from dataclasses import dataclass, field
from typing import Any

TERMINATE = "$terminate"
IDLE = "it had no event for"

Json = dict[str, Any]


@dataclass(slots=True)
class InboxMessage:
    """An event on its way to a session."""

    name: str
    data: Any = None
    sendid: str | None = None
    origin: str | None = None
    to: str | None = None  # a chart that the session has invoked
    fetch: str | None = None  # It is dropped if that fetch is no longer awaited.
    if_named: bool | None = None  # It is dropped unless a transition names it.

    def encode(self) -> str:
        fields = ((name, getattr(self, name)) for name in self.__slots__)
        return json.dumps({name: value for name, value in fields if value is not None})


def reason_of(failure: str, is_ending: bool = False) -> str:
    if failure.startswith(IDLE):
        return "IdleTimeout"
    if "memory" in failure.lower():
        return "MemoryExceeded"
    if is_ending:
        return "TerminationTimeout"
    return "ElementTimeout" if "time" in failure else "ElementCountExceeded"


def terminates(messages: list[str]) -> bool:
    return any(json.loads(each)["name"] == TERMINATE for each in messages)


@dataclass(slots=True)
class Job:
    session_id: str
    chart: str  # its fingerprint
    snapshot: bytes | None  # None for a start
    start_data: str
    memory: str
    messages: list[str]
    now: float
    setting: str  # the key of what its tenants have configured
    facts: Json
    hang_reason: str | None = None  # set if it has hung a worker already
    idle_s: float | None = None  # how long it may have nothing to wait for
    inspect: str | None = None  # "data" or "diagram", in place of a step
    own_folder: str | None = None  # of its tenant's charts


@dataclass(slots=True)
class Batch:
    """A worker is sent each chart and setting once."""

    jobs: list[Job]
    charts: dict[str, str]
    settings: dict[str, str]
    folders: list[str]


@dataclass(slots=True)
class Result:
    snapshot: bytes | None = None
    states: list[str] = field(default_factory=list)
    deadline: float | None = None
    memory: str = "{}"
    outcome: str | None = None  # None while it runs
    stuck_on: str | None = None  # an error that it ignored, with nothing left to wait for
    is_failure: bool = False
    has_run_away: bool = False
    done_data: Any = None
    effects: list[Json] = field(default_factory=list)  # each with its `kind`
    log: str = "[]"
    view: Any = None  # for an inspection
    needs: list[str] = field(default_factory=list)  # Statistics. Run the job again with them.
    last_error: str | None = None  # of a chart that ended by itself, which may have caught it
