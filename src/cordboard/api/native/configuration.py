"""Applying a configuration file, and reading the business structure."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Query, Response
from pydantic import AfterValidator, Field

from cordboard.api.native.route import NativeRequest, native_router, respond
from cordboard.base.models import Input
from cordboard.base.values import Name, Note, check_text
from cordboard.directory.apply import Report, apply_file
from cordboard.directory.catalog import Catalog
from cordboard.directory.skills import create_skill, remove_skill
from cordboard.directory.source import ConfigFile
from cordboard.policy.structure import Order, Solution

router = native_router("configuration")

_Text = Annotated[str, AfterValidator(check_text)]


class Application(Input):
    text: str = Field(description="The YAML.")
    file_name: Note = Field("configuration", description="For error messages.")
    variables: dict[str, _Text] = Field(default_factory=dict, description="For each ${NAME}.")
    dry_run: bool = False
    prune: bool = Field(False, description="Also retire tenants that the file does not name.")


class SkillName(Input):
    tenant: Name
    name: Name


@dataclass(frozen=True, slots=True)
class TenantView:
    name: str
    parent: str | None
    dbid: int
    skills: list[str]
    groups: list[str]


@dataclass(frozen=True, slots=True)
class ProcessView:
    name: str
    department: str | None
    sla: str | None
    calendar: str | None


@dataclass(frozen=True, slots=True)
class SolutionView:
    id: str
    name: str
    tenant: str
    dbid: int
    timezone: str
    order: Order
    capture_points: list[str]
    processes: list[ProcessView]


@dataclass(frozen=True, slots=True)
class TenantList:
    items: list[TenantView]


@dataclass(frozen=True, slots=True)
class SolutionList:
    items: list[SolutionView]


@router.post("/config/apply", response_model=Report)
async def apply(call: NativeRequest, body: Application) -> Response:
    """Makes the server match a configuration file, all or nothing."""
    call.caller.require("admin")
    file = ConfigFile(body.file_name, body.text, body.variables)
    directory = call.core.directory
    return respond(await apply_file(directory, file, dry_run=body.dry_run, prune=body.prune))


@router.get("/tenants", response_model=TenantList)
async def tenants(call: NativeRequest) -> Response:
    call.caller.require("supervisor", "agent")
    visible = (call.catalog.tenants[each] for each in sorted(call.caller.tenant_ids))
    items = [
        TenantView(t.name, t.parent, t.dbid, sorted(t.roster.skills), sorted(t.roster.groups))
        for t in visible
        if not t.retired
    ]
    return respond(TenantList(items))


@router.post("/skills", status_code=204)
async def add_skill(call: NativeRequest, body: SkillName) -> Response:
    """`apply` never removes a skill that was made here."""
    tenant = call.catalog.find_tenant(call.caller, body.tenant)
    await create_skill(call.core.directory, call.caller, tenant, body.name)
    return Response(status_code=204)


@router.delete("/skills", status_code=204)
async def delete_skill(call: NativeRequest, query: Annotated[SkillName, Query()]) -> Response:
    tenant = call.catalog.find_tenant(call.caller, query.tenant)
    await remove_skill(call.core.directory, call.caller, tenant, query.name)
    return Response(status_code=204)


@router.get("/solutions", response_model=SolutionList)
async def solutions(call: NativeRequest) -> Response:
    call.caller.require("supervisor", "agent")
    visible = call.catalog.visible_solutions(call.caller)
    return respond(
        SolutionList([_view(each, call.catalog) for each in visible if not each.retired])
    )


@router.get("/solutions/{key:path}", response_model=SolutionView)
async def solution(call: NativeRequest, key: str, tenant: str | None = None) -> Response:
    """By name or id."""
    call.caller.require("supervisor", "agent")
    return respond(_view(call.catalog.find_open_solution(call.caller, key, tenant), call.catalog))


def _view(solution: Solution, catalog: Catalog) -> SolutionView:
    processes = [
        ProcessView(
            name,
            process.department,
            process.sla.text if process.sla else None,
            process.calendar.name if process.calendar else None,
        )
        for name, process in solution.process_by_name.items()
    ]
    return SolutionView(
        id=solution.public_id,
        name=solution.name,
        tenant=catalog.tenants[solution.tenant_id].name,
        dbid=solution.dbid,
        timezone=solution.zone.key,
        order=solution.order,
        capture_points=sorted(solution.capture_points),
        processes=processes,
    )
