"""Evaluates an action's attributes. A wrong value is a script error, even if it is ignored."""

import json
import re
from typing import Any

from cordboard.base.errors import quote
from cordboard.scxml import ActionCall, ScriptError
from cordboard.scxml.nodes import Node

_DURATION = re.compile(r"P(?:(\d{1,5})D)?(?:T(?:(\d{1,6})H)?(?:(\d{1,7})M)?(?:(\d{1,9})S)?)?")
_LATEST_MS = 32_503_680_000_000  # the year 3000


def wrong(call: ActionCall, name: str, expected: str, value: object) -> ScriptError:
    shown = "" if name == "password" else f", got {quote(value)}"
    return ScriptError(f"{call.element.place}: {name} must be {expected}{shown}", "TypeError")


def text(
    call: ActionCall, name: str, element: Node | None = None, *, required: bool = False
) -> str | None:
    value = call.evaluate(name, element)
    if isinstance(value, dict | list) or (required and value in (None, "")):
        raise wrong(call, name, "text", value)
    return None if value is None else as_text(value)


def choice(call: ActionCall, name: str, *choices: str) -> str:
    """The first is the default."""
    value = (text(call, name) or choices[0]).lower()
    if value not in choices:
        raise wrong(call, name, f"one of {', '.join(choices)}", value)
    return value


def flag(call: ActionCall, name: str, default: bool) -> bool:
    return choice(call, name, *(("true", "false") if default else ("false", "true"))) == "true"


def number(
    call: ActionCall, name: str, element: Node | None = None, most: int = 10**9
) -> int | None:
    value = text(call, name, element)
    if value and not (
        value.isascii() and value.isdigit() and len(value) < 20 and int(value) <= most
    ):
        raise wrong(call, name, f"a whole number from 0 to {most}", value)
    return int(value) if value else None


def seconds_of(value: str) -> int | None:
    """A number of seconds, or an XML duration such as PT5M."""
    found = _DURATION.fullmatch(f"PT{value}S" if value.isdigit() else value)
    units = zip(found.groups(), (86_400, 3_600, 60, 1), strict=True) if found else ()
    return sum(int(count or 0) * unit for count, unit in units) if found else None


def schedule(call: ActionCall) -> dict[str, Any]:
    windows = {name: text(call, name) for name in ("prewindow", "postwindow")}
    for name, value in windows.items():
        if value and seconds_of(value) is None:
            raise wrong(call, name, "seconds, or a duration such as PT5M", value)
    after = windows["postwindow"]
    return {
        "ideal_ms": number(call, "idealtime", most=_LATEST_MS),
        "after_s": after and seconds_of(after),
    }


def as_text(value: Any) -> str:
    """As JavaScript's String()."""
    if isinstance(value, list):
        return ",".join("" if each is None else as_text(each) for each in value)
    if isinstance(value, dict):
        return "[object Object]"
    return value if isinstance(value, str) else json.dumps(value)


def children(element: Node, tag: str) -> list[Node]:
    return [each for each in element.walk() if each.tag == tag]
