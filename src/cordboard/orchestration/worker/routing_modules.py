"""The actions of the `queue`, `interaction` and `dialog` modules."""

import re
from typing import Any

from cordboard.orchestration.worker import attributes as read
from cordboard.orchestration.worker.context import Context
from cordboard.scxml import ActionCall
from cordboard.scxml.nodes import Node

_TARGET = re.compile(r"(?:\{[^}]*\})?(?:\[(\d{1,9})\])?(\?)?(.*?)(?:@[^@]*?)?\.([A-Z]{1,2})")
_TYPES = {"A": "agent", "GA": "agentgroup"}
_SPOKEN = ("play", "playsound", "start", "runtreatments")
OFFERED = {
    *(f"queue.{tag}" for tag in ("submit", "update", "cancel", "query", "default")),
    *(f"interaction.{tag}" for tag in ("redirect", "terminate", "attach", "detach", "accept")),
    *(f"dialog.{tag}" for tag in _SPOKEN),
}


def act(context: Context, call: ActionCall, module: str) -> None:
    """What is not offered is answered with its own error event."""
    tag = call.element.tag
    takes_id = module == "queue" and tag in ("cancel", "query", "update")
    details = _details(call, module, tag)
    request_id = read.text(call, "requestid") if takes_id else context.request_id(call)
    interaction = read.text(call, "interactionid")
    context.ask(
        "interaction",
        call,
        action=f"{module}.{tag}",
        id=request_id,
        interaction=interaction,
        **details,
    )


def _details(call: ActionCall, module: str, tag: str) -> dict[str, Any]:
    if module == "queue" and tag in ("submit", "update"):
        return {
            "targets": _targets(call),
            "priority": read.number(call, "priority"),
            "timeout": read.number(call, "timeout"),
            "delivers": read.flag(call, "route", True),
            "clears": read.flag(call, "clearontimeout", True),
            "queue": read.text(call, "queue"),
            "texts": _texts(call),
        }
    if (module, tag) == ("interaction", "redirect"):
        return {"to": call.evaluate("to")}
    if (module, tag) == ("interaction", "terminate"):
        return {"reason": read.text(call, "reason")}
    return {"texts": _texts(call)} if module == "dialog" and tag in _SPOKEN else {}


def _texts(call: ActionCall) -> list[str]:
    spoken = (read.text(call, "text", each) for each in call.element.walk() if each.get("text"))
    return list(filter(None, spoken))


def _targets(call: ActionCall) -> list[dict[str, Any]]:
    targets = [
        _target(call, each, group.get("type"))
        for group in read.children(call.element, "targets")
        for each in read.children(group, "target")
    ]
    for each in read.children(call.element, "targetid"):
        for text in (read.text(call, "expr", each, required=True) or "").split(","):
            if not (found := _TARGET.fullmatch(text.strip())):
                raise read.wrong(call, "a target", "such as Sales@server.GA", text)
            weight, has_skills, name, kind = found.groups()
            name, _, skills = name.partition(":") if has_skills else (name, "", "")
            targets.append(
                {
                    "type": _TYPES.get(kind, kind),
                    "name": name,
                    "skills": skills,
                    "weight": int(weight or 0),
                }
            )
    return targets


def _target(call: ActionCall, element: Node, default_type: str | None) -> dict[str, Any]:
    return {
        "type": (element.get("type") or default_type or "agentgroup").strip("'\""),
        "name": read.text(call, "name", element) or "",
        "skills": read.text(call, "skillexpr", element) or "",
        "weight": read.number(call, "weight", element) or 0,
    }
