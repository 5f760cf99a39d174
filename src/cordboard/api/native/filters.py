"""Saved filters, which the iWD API shares."""

from dataclasses import dataclass
from datetime import UTC

from fastapi import Response
from pydantic import Field

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForSupervisors
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base.languages import translator
from cordboard.base.models import Input
from cordboard.base.values import Name, Note
from cordboard.identity.preferences import read_profile
from cordboard.tasks.search.summaries import data_keys
from cordboard.tasks.search.vocabulary import criteria
from cordboard.tasks.search.vocabulary.attributes import ATTRIBUTES, data_attributes
from cordboard.tasks.search.vocabulary.cells import choices
from cordboard.tasks.search.vocabulary.saving import filters_of, save_filter

router = NativeRouter("lists")


class Criterion(Input):
    template: Note
    values: dict[Name, Note] = Field(default_factory=dict)


class NewFilter(Input):
    name: Name
    public: bool = False
    columns: list[Name]
    criteria: list[Criterion] = Field(default_factory=list)
    replaces: Name | None = Field(None, description="The filter that this one is an edit of.")


@dataclass(frozen=True, slots=True)
class SavedFilter:
    name: str
    owner: str | None
    public: bool
    columns: list[str]
    criteria: list[Criterion]


@dataclass(frozen=True, slots=True)
class SavedFilterList:
    items: list[SavedFilter]


@dataclass(frozen=True, slots=True)
class AttributeView:
    name: str
    label: str
    type: str
    field: str | None
    choices: list[str]


@dataclass(frozen=True, slots=True)
class CriterionTemplate:
    template: str
    choices: dict[str, list[str]]
    types: list[str]


@dataclass(frozen=True, slots=True)
class Vocabulary:
    attributes: list[AttributeView]
    templates: list[CriterionTemplate]


@router.get("/filters", response_model=SavedFilterList)
async def list_filters(call: ForSupervisors[Call], tenant: Name | None = None) -> Response:
    """The caller's own, and the public ones."""
    items = [
        SavedFilter(
            *(each.name, call.catalog.user_name(each.owner_id), each.is_public),
            *(each.definition["columns"], each.definition["criteria"]),
        )
        for each in await filters_of(call.core.tasks, call.caller, call.tenant(tenant)).usable()
    ]
    return json_response(SavedFilterList(items))


@router.put("/filters", status_code=204)
async def put_filter(
    call: ForSupervisors[Call], body: NewFilter, tenant: Name | None = None
) -> Response:
    """Adds one, or with `replaces` changes one."""
    written = [
        {
            "template_expression": each.template,
            "elements": [{"name": name, "value": value} for name, value in each.values.items()],
        }
        for each in body.criteria
    ]
    await save_filter(
        *(call.core.tasks, call.caller, call.tenant(tenant), UTC),
        name=body.name,
        is_public=body.public,
        columns=body.columns,
        written=written,
        replacing=body.replaces,
    )
    return Response(status_code=204)


@router.delete("/filters", status_code=204)
async def delete_filter(
    call: ForSupervisors[Call], name: Name, tenant: Name | None = None
) -> Response:
    """Only its owner or an administrator may."""
    await filters_of(call.core.tasks, call.caller, call.tenant(tenant)).delete(name)
    return Response(status_code=204)


@router.get("/filters/vocabulary", response_model=Vocabulary)
async def get_vocabulary(call: ForSupervisors[Call], tenant: Name | None = None) -> Response:
    """What columns and criteria are made of, with labels in the caller's language."""
    tenant_id = call.tenant(tenant).id
    solutions = [s for s in call.catalog.visible_solutions(call.caller) if s.tenant_id == tenant_id]
    translate = translator(
        (await read_profile(call.core.database, call.caller)).preferences.language
    )
    attributes = [
        AttributeView(
            *(
                each.qualified,
                each.labels_in(translate)[0].replace(" D/T", ""),
                each.type,
                each.field,
            ),
            [c["value"] for c in choices(each, call.catalog, solutions, str).get("values", ())],
        )
        for each in (*ATTRIBUTES, *data_attributes(await data_keys(call.core.tasks, solutions)))
    ]
    templates = [
        CriterionTemplate(
            each["template_expression"],
            {e["name"]: [c["value"] for c in e["values"]] for e in each["elements"] if e["values"]},
            list(each["elements"][0]["supported_types"]),
        )
        for each in criteria.templates()
    ]
    return json_response(Vocabulary(attributes, templates))
