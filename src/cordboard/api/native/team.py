"""Watching a team, stepping into its work, and finding what was said."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated

from fastapi import Query, Response

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForStaff, ForSupervisors
from cordboard.api.native.desk import NewNote
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base.models import Input
from cordboard.base.values import Name, Note
from cordboard.config.spec_types import Count
from cordboard.config.users import set_skills
from cordboard.desk import supervising
from cordboard.desk.word_search import Source, search_words
from cordboard.insight.team import Team, read_team
from cordboard.tasks.views import TaskView

router = NativeRouter("team")


class SkillLevels(Input):
    skills: dict[Name, Count]


@dataclass(frozen=True, slots=True)
class SearchHit:
    task: TaskView
    found_in: Source
    at: datetime
    excerpt: str


@dataclass(frozen=True, slots=True)
class SearchHits:
    items: list[SearchHit]


@router.get("/team", response_model=Team)
async def get_team(call: ForSupervisors[Call], tenant: Name | None = None) -> Response:
    """Each agent's state and work, and how many wait in each process."""
    return json_response(await read_team(call.core.tasks, call.caller, call.tenant(tenant)))


@router.post("/team/{name:path}/pause", status_code=204)
async def pause_agent(call: ForSupervisors[Call], name: str) -> Response:
    """Sets an agent not ready. Their offers go to others, and accepted work stays theirs."""
    call.caller.require_privilege("modify")
    user = call.catalog.find_user(call.caller, name)
    await call.core.presence.change_readiness(user, lambda old: old.paused(), call.now)
    return Response(status_code=204)


@router.put("/team/{name:path}/skills", status_code=204)
async def put_agent_skills(call: ForSupervisors[Call], name: str, body: SkillLevels) -> Response:
    """Replaces an agent's skills."""
    user = call.catalog.find_user(call.caller, name)
    await set_skills(call.core.directory, call.caller, user, body.skills)
    return Response(status_code=204)


@router.post("/tasks/{task_id}/whisper", status_code=204)
async def whisper(call: ForSupervisors[Call], task_id: str, body: NewNote) -> Response:
    """A message in a live chat that only its agents see."""
    await supervising.whisper(call.core.chats, call.caller, task_id, body.text)
    return Response(status_code=204)


@router.post("/tasks/{task_id}/take-over", response_model=TaskView)
async def take_over(call: ForSupervisors[Call], task_id: str) -> Response:
    """Assigns it to the caller, who must be an agent too."""
    return json_response(
        call.view(await supervising.take_over(call.core.tasks, call.caller, task_id))
    )


@router.get("/search", response_model=SearchHits)
async def search(
    call: ForStaff[Call],
    q: Annotated[Note, Query(description="Words that one text must all have.")],
    limit: Annotated[int, Query(ge=1, le=200)] = 25,
) -> Response:
    """The newest tasks with these words in a chat, a mail or a note. An agent finds their own."""
    found = await search_words(call.core.tasks, call.caller, q, limit)
    tasks = await call.core.tasks.read([each.task_id for each in found])
    return json_response(
        SearchHits(
            [
                SearchHit(call.view(tasks[each.task_id]), each.source, each.at, each.excerpt)
                for each in found
                if each.task_id in tasks
            ]
        )
    )
