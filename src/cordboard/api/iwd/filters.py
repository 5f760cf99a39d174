"""Saved filters, and the attributes and criteria that they are made of."""

from collections.abc import Sequence
from typing import Any

from cordboard.api.iwd.call import Call, Routes
from cordboard.api.kit.permissions import ForSupervisors
from cordboard.base.models import Input, validate
from cordboard.base.values import Name
from cordboard.policy.structure import Solution
from cordboard.tasks.search.filters import Filters
from cordboard.tasks.search.summaries import data_keys
from cordboard.tasks.search.vocabulary import criteria
from cordboard.tasks.search.vocabulary.attributes import ATTRIBUTES, data_attributes, find
from cordboard.tasks.search.vocabulary.cells import choices
from cordboard.tasks.search.vocabulary.saving import filters_of, save_filter

routes = Routes()


class _Column(Input):
    category: Name
    name: Name


class _Written(Input):
    name: Name
    public: bool = False
    columns: list[_Column] | None = None
    criteria: list[Any] | None = None
    owner: Any = None  # as a fetched filter has it; ignored


@routes.on("GET", "/filter/attributes/{tenant}")
async def criteria_attributes(call: ForSupervisors[Call]) -> Any:
    return await _attributes(call, _solutions_of_tenant(call), "filter_label")


@routes.on("GET", "/filter/columns/{tenant}")
async def column_attributes(call: ForSupervisors[Call]) -> Any:
    return await _attributes(call, _solutions_of_tenant(call), "column_label")


@routes.on("GET", "/gtl/attributes/{solution}")
async def query_attributes(call: ForSupervisors[Call]) -> Any:
    return await _attributes(call, [call.solution()], "filter_label")


@routes.on("GET", "/filter/criteria/{tenant}")
async def criteria_templates(call: ForSupervisors[Call]) -> Any:
    call.tenant()
    return criteria.templates()


@routes.on("GET", "/gtl/filters/{tenant}")
async def usable(call: ForSupervisors[Call]) -> Any:
    return await _filters(call).names()


@routes.on("GET", "/filters/{tenant}")
async def accessible(call: ForSupervisors[Call]) -> Any:
    return await _filters(call).names(others_private_too=True)


@routes.on("GET", "/filters/{tenant}/{name:path}")
async def fetch(call: ForSupervisors[Call]) -> Any:
    found = await _filters(call).get(call.path_params["name"])
    columns = map(find, found.definition["columns"])
    return {
        "name": found.name,
        "owner": call.catalog.user_name(found.owner_id) or "system",
        "public": found.is_public,
        "columns": [{"category": each.category, "name": each.name} for each in columns],
        "criteria": [criteria.describe(each) for each in found.definition["criteria"]],
    }


@routes.on("POST", "/filters/{tenant}")
@routes.on("PUT", "/filters/{tenant}/{name:path}")
async def save(call: ForSupervisors[Call]) -> None:
    tenant, replacing = call.tenant(), call.path_params.get("name")
    body = await call.json_object()
    written = validate(_Written, body | {"name": body.get("name") or replacing})
    await save_filter(
        *(call.core.tasks, call.caller, tenant, await call.zone()),
        name=written.name,
        is_public=written.public,
        columns=[f"{each.category}.{each.name}" for each in written.columns or ()],
        written=written.criteria or (),
        replacing=replacing,
    )


@routes.on("DELETE", "/filters/{tenant}/{name:path}")
async def delete(call: ForSupervisors[Call]) -> None:
    await _filters(call).delete(call.path_params["name"])


def _filters(call: Call) -> Filters:
    return filters_of(call.core.tasks, call.caller, call.tenant())


def _solutions_of_tenant(call: Call) -> list[Solution]:
    tenant = call.tenant()
    return [s for s in call.catalog.visible_solutions(call.caller) if s.tenant_id == tenant.id]


async def _attributes(call: Call, solutions: Sequence[Solution], by: str) -> list[dict[str, Any]]:
    everything = [*ATTRIBUTES, *data_attributes(await data_keys(call.core.tasks, solutions))]
    translate = await call.translator()
    described = [
        {
            "name": each.name,
            "column_label": each.labels_in(translate)[0],
            "filter_label": each.labels_in(translate)[1],
            "type": each.type,
            "category": each.category,
            "column_name": each.column,
            "filterable": each.field is not None,
        }
        | choices(each, call.catalog, solutions, translate)
        for each in everything
        if each.field is not None or (by == "column_label" and each.type != "age")
    ]
    return sorted(described, key=lambda each: str(each[by]).casefold())
