"""The charts that run in the server, to look at."""

import json
from dataclasses import dataclass
from datetime import datetime

from fastapi import Response

from cordboard.api.core import Core
from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForSupervisors
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base.errors import NotFound, printable
from cordboard.base.values import Note
from cordboard.identity.access import User
from cordboard.orchestration.rows import DurableSession, Status

router = NativeRouter("sessions")


@dataclass(frozen=True, slots=True)
class ChartSession:
    id: str
    src: str
    status: Status
    outcome: str | None
    states: list[str]
    created_at: datetime
    task_id: str | None
    parent_id: str | None


@dataclass(frozen=True, slots=True)
class ChartSessionList:
    items: list[ChartSession]


@dataclass(frozen=True, slots=True)
class SessionStep:
    at: str
    event: str
    entered: list[str]
    text: str


@dataclass(frozen=True, slots=True)
class SessionDetails:
    session: ChartSession
    data: str
    no_diagram: str | None
    steps: list[SessionStep]


@router.get("/sessions", response_model=ChartSessionList)
async def find_sessions(
    call: ForSupervisors[Call], q: Note = "", status: Status | None = None
) -> Response:
    """The newest 100 whose id, chart, state or task holds `q`."""
    found = await call.core.sessions.search(call.caller, q.strip(), status)
    return json_response(ChartSessionList([_view(each) for each in found]))


@router.get("/sessions/{session_id}", response_model=SessionDetails)
async def get_session(call: ForSupervisors[Call], session_id: str) -> Response:
    """Its data and its latest events, newest first, with no password."""
    sessions = call.core.sessions
    session = await sessions.read(call.caller, session_id)
    diagram = await sessions.inspect(session, "diagram")
    steps = [
        SessionStep(
            *(entry["at"], printable(entry.get("event", "")), entry.get("entered", [])),
            _as_text(entry.get("data", entry.get("log"))),
        )
        for entry in reversed(await sessions.log_of(session))
    ]
    cause = None if isinstance(diagram, str) else diagram.get("error", "It has no chart.")
    data = _as_text(await sessions.inspect(session, "data"), indent=2)
    return json_response(SessionDetails(_view(session), data, cause, steps))


@router.get(
    "/sessions/{session_id}/diagram",
    response_class=Response,
    responses={200: {"content": {"image/svg+xml": {}}}},
)
async def get_session_diagram(call: ForSupervisors[Call], session_id: str) -> Response:
    """Its chart, with the active states lit."""
    return await diagram_of(call.core, call.caller, session_id)


async def diagram_of(core: Core, user: User, session_id: str) -> Response:
    diagram = await core.sessions.inspect(await core.sessions.read(user, session_id), "diagram")
    if not isinstance(diagram, str):
        raise NotFound("This session has no diagram.")
    return Response(diagram, 200, {"Content-Security-Policy": "sandbox"}, "image/svg+xml")


def _view(each: DurableSession) -> ChartSession:
    return ChartSession(
        *(each.id, each.src, each.status, each.outcome, each.states, each.created_at),
        *(str(each.task_id) if each.task_id else None, each.parent_id),
    )


def _as_text(value: object, indent: int | None = None) -> str:
    return printable("" if value is None else json.dumps(value, indent=indent, ensure_ascii=False))
