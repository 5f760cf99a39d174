"""Open Media: create, get, update and stop."""

from collections.abc import Callable
from typing import Any

from cordboard.api.gms.call import Call, Routes
from cordboard.api.gms.fields import read_fields
from cordboard.api.gms.refusals import NO_SUCH_INTERACTION, Fault, Refused, missing
from cordboard.base.errors import NotFound
from cordboard.base.models import validate
from cordboard.conversations import open_media
from cordboard.directory.channels import OpenMediaSpec
from cordboard.policy import lifecycle
from cordboard.policy.drafts import TaskUpdate
from cordboard.policy.task import Change, Task

routes = Routes("openmedia")

_BASE = "/genesys/2/openmedia/{service}"


@routes.on(_BASE, _BASE + "/")
async def create(call: Call) -> dict[str, Any]:
    fields = await read_fields(call)
    spec: OpenMediaSpec = call.channel.spec

    def choose(default: str | None, *names: str) -> str:
        asked = fields.get(*names) if spec.allow_overwrite or not default else None
        return asked or default or ""

    values = {
        "mediaType": choose(spec.media_type, "mediaType"),
        "interactionType": choose(spec.interaction_type, "interactionType"),
        "interactionSubtype": choose(
            spec.interaction_subtype, "interactionSubtype", "interactionSubType"
        ),
    }
    if faults := [missing(name) for name, value in values.items() if not value]:
        raise Refused(*faults)
    call.gate.start(call, call.channel)
    facts = {
        "InteractionType": values["interactionType"],
        "InteractionSubtype": values["interactionSubtype"],
        "ExternalId": fields.get("externalId"),
    }
    data = fields.data | {key: value for key, value in facts.items() if value}
    return _answer(
        await open_media.create(call.core.tasks, call.channel, values["mediaType"], data)
    )


@routes.on(_BASE + "/{id}", method="GET")
async def get(call: Call) -> dict[str, Any]:
    task = await _change(call, None)
    return _answer(task) | {
        "mediaType": task.media_type,
        "interactionType": task.data.get("InteractionType"),
        "interactionSubtype": task.data.get("InteractionSubtype"),
        "state": task.status,
        "userData": task.data,
    }


@routes.on(_BASE + "/{id}/update")
async def update(call: Call) -> dict[str, Any]:
    fields = await read_fields(call)
    data = dict.fromkeys(fields.all("keys", "keys[]")) | fields.data
    if not data:
        raise Refused(missing("userData"))
    patch = validate(TaskUpdate, {"data": data})
    return _answer(await _change(call, lambda change: lifecycle.update(change, patch)))


@routes.on(_BASE + "/{id}/stop")
async def stop(call: Call) -> dict[str, Any]:
    return _answer(
        await _change(call, lambda change: lifecycle.cancel(change, "stopped by its source"))
    )


async def _change(call: Call, action: Callable[[Change], None] | None) -> Task:
    try:
        return await open_media.change(
            call.core.tasks, call.channel, call.path_params["id"], action
        )
    except NotFound:
        raise Refused(Fault(NO_SUCH_INTERACTION, "interactionId", "not found")) from None


def _answer(task: Task) -> dict[str, Any]:
    return {"statusCode": 0, "interactionId": str(task.id)}
