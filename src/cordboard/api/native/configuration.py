"""Applying a configuration file, and reading the business structure."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Query, Response
from pydantic import AfterValidator, Field

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForStaff, ForTenantAdmins
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base.models import Input
from cordboard.base.values import Name, Note, check_text
from cordboard.config.apply import Report, apply_file
from cordboard.config.catalog import Catalog
from cordboard.config.skills import create_skill, remove_skill
from cordboard.config.source import ConfigFile
from cordboard.policy.structure import Order, Solution

router = NativeRouter("configuration")

_Text = Annotated[str, AfterValidator(check_text)]


class Application(Input):
    text: str = Field(description="The YAML.")
    file_name: Note = Field("configuration", description="For error messages.")
    variables: dict[str, _Text] = Field(default_factory=dict, description="For each ${NAME}.")
    dry_run: bool = False
    prune: bool = Field(False, description="Also retire tenants that the file does not name.")
    base_version: int | None = Field(
        None,
        ge=0,
        lt=2**31,
        description="For an edit of `GET /config`: its version. 409 if another change came first.",
    )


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
class SolutionPart:
    kind: str
    name: str
    dbid: int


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
    parts: list[SolutionPart]


@dataclass(frozen=True, slots=True)
class TenantList:
    items: list[TenantView]


@dataclass(frozen=True, slots=True)
class SolutionList:
    items: list[SolutionView]


@router.post("/config/apply", response_model=Report)
async def apply_configuration(call: ForTenantAdmins[Call], body: Application) -> Response:
    """Makes the server match a configuration file, all or nothing."""
    file = ConfigFile(body.file_name, body.text, body.variables)
    how = body.model_dump(include={"dry_run", "prune", "base_version"})
    return json_response(await apply_file(call.core.directory, file, actor=call.caller, **how))


@router.get("/tenants", response_model=TenantList)
async def list_tenants(call: ForStaff[Call]) -> Response:
    """The tenants that the caller can see."""
    visible = (call.catalog.tenants[each] for each in sorted(call.caller.tenant_ids))
    items = [
        TenantView(t.name, t.parent, t.dbid, sorted(t.roster.skills), sorted(t.roster.groups))
        for t in visible
        if not t.retired
    ]
    return json_response(TenantList(items))


@router.post("/skills", status_code=204)
async def add_skill(call: ForTenantAdmins[Call], body: SkillName) -> Response:
    """`apply` never removes a skill that was made here."""
    tenant = call.catalog.find_tenant(call.caller, body.tenant)
    await create_skill(call.core.directory, call.caller, tenant, body.name)
    return Response(status_code=204)


@router.delete("/skills", status_code=204)
async def delete_skill(
    call: ForTenantAdmins[Call], query: Annotated[SkillName, Query()]
) -> Response:
    """Removes a skill that was made through an API."""
    tenant = call.catalog.find_tenant(call.caller, query.tenant)
    await remove_skill(call.core.directory, call.caller, tenant, query.name)
    return Response(status_code=204)


@router.get("/solutions", response_model=SolutionList)
async def list_solutions(call: ForStaff[Call]) -> Response:
    """The solutions that the caller can see, with their processes."""
    visible = call.catalog.visible_solutions(call.caller)
    return json_response(
        SolutionList([_view(each, call.catalog) for each in visible if not each.retired])
    )


@router.get("/solutions/{key:path}", response_model=SolutionView)
async def get_solution(call: ForStaff[Call], key: str, tenant: str | None = None) -> Response:
    """By name or id."""
    return json_response(
        _view(call.catalog.find_open_solution(call.caller, key, tenant), call.catalog)
    )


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
        parts=[
            SolutionPart(p.kind.replace(" ", "_"), p.name, p.dbid)
            for p in catalog.parts[solution.id]
            if not p.retired
        ],
    )
