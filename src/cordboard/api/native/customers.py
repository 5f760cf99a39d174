"""A customer's timeline, and erasing them."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from fastapi import Response

from cordboard.api.kit.calls import json_response
from cordboard.api.kit.permissions import ForAdmins, ForStaff, ForSupervisors
from cordboard.api.native.route import Call, NativeRouter
from cordboard.base.errors import NotFound
from cordboard.base.models import Input
from cordboard.base.values import Name
from cordboard.config.catalog import Tenant
from cordboard.journeys.records import Record, Service
from cordboard.tasks.customers.erasure import Erased, erase_customer
from cordboard.tasks.customers.journeys import Customers, customers_of

router = NativeRouter("customers")


class Erasure(Input):
    customer_id: Name
    tenant: Name | None = None


@dataclass(frozen=True, slots=True)
class StepView:
    kind: str
    type: str | None
    agent: str | None
    started_at: datetime
    completed_at: datetime | None
    disposition: str | None


@dataclass(frozen=True, slots=True)
class ServiceView:
    id: str
    is_task: bool
    media_type: str | None
    summary: StepView
    steps: list[StepView]
    extensions: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Journey:
    customer_id: str
    tenant: str
    attributes: dict[str, Any]
    extensions: dict[str, Any]
    services: list[ServiceView]


@dataclass(frozen=True, slots=True)
class CustomerMatch:
    id: str
    attributes: dict[str, Any]


@dataclass(frozen=True, slots=True)
class CustomerList:
    items: list[CustomerMatch]


@router.get("/customers", response_model=CustomerList)
async def find_customers(
    call: ForSupervisors[Call], q: Name, tenant: Name | None = None
) -> Response:
    """Those with this id, mail address, phone number or last name."""
    found = await customers_of(call.core.tasks, call.caller, call.tenant(tenant)).search(q)
    return json_response(
        CustomerList([CustomerMatch(each.id, each.primary_values) for each in found])
    )


@router.get("/journey", response_model=Journey)
async def get_journey(
    call: ForSupervisors[Call], customer_id: Name, tenant: Name | None = None
) -> Response:
    """A customer's profile, and their latest services and tasks, oldest first."""
    customers = customers_of(call.core.tasks, call.caller, call.tenant(tenant))
    return json_response(await _view(customers, customer_id))


@router.get("/tasks/{task_id}/journey", response_model=Journey)
async def get_journey_of_task(call: ForStaff[Call], task_id: str) -> Response:
    """The same for a task's customer. An agent may ask while they have the task in hand."""
    task = await call.core.cases.in_hand_or_supervised(call.caller, task_id)
    if task.customer_id is None:
        raise NotFound(f"Task {task.id} has no customer.")
    customers = Customers(call.core.tasks, call.catalog.tenants[task.tenant_id])
    return json_response(await _view(customers, task.customer_id))


@router.post("/erasures", response_model=Erased)
async def erase(call: ForAdmins[Call], body: Erasure) -> Response:
    """Erases a customer's profile, journey, conversations and task data, for good."""
    tenant = call.tenant(body.tenant)
    return json_response(
        await erase_customer(call.core.tasks, call.caller, tenant, body.customer_id)
    )


async def _view(customers: Customers, customer_id: str) -> Journey:
    profile, tenant = await customers.profile(customer_id), customers.tenant
    services = [_view_service(tenant, each) for each in await customers.journey(profile.id)]
    return Journey(profile.id, tenant.name, profile.attributes, profile.extensions, services)


def _view_service(tenant: Tenant, service: Service) -> ServiceView:
    media_type = _name(tenant, "media_type", service.facts["started"].get("media_type"))
    summary, *steps = (_view_step(tenant, each) for each in (service, *service.steps))
    return ServiceView(
        str(service.id), service.is_task, media_type, summary, steps, service.extensions
    )


def _view_step(tenant: Tenant, record: Record) -> StepView:
    started = record.facts["started"]
    is_agent = _name(tenant, "resource_type", started.get("resource_type")) == "agent"
    return StepView(
        kind=record.kind,
        type=_name(tenant, f"{record.kind}_type", record.type),
        agent=_name(tenant, "resource_id", started.get("resource_id")) if is_agent else None,
        started_at=record.started_at,
        completed_at=record.completed_at,
        disposition=_name(tenant, "disposition", record.facts.get("disposition")),
    )


def _name(tenant: Tenant, field: str, value: object) -> str | None:
    return None if value is None else tenant.business_attributes.name_of(field, value)
