"""Which elements and attributes SCXML has, and where each may stand."""

from collections.abc import Iterator

from cordboard.scxml.errors import Problem, nearest
from cordboard.scxml.nodes import Node

ACTIONS = "raise if foreach log assign script send cancel"
_IN_STATE = "onentry onexit transition state parallel history datamodel invoke"

# For each element, its children and its attributes. None stands for any content.
_ELEMENTS: dict[str, tuple[str | None, str]] = {
    "scxml": (
        "state parallel final datamodel script transition initial",
        "initial name version datamodel binding profile exmode id",
    ),
    "state": (f"{_IN_STATE} initial final", "id initial"),
    "parallel": (f"{_IN_STATE} final", "id"),
    "final": ("onentry onexit donedata", "id"),
    "history": ("transition", "id type"),
    "initial": ("transition", "id"),
    "transition": (ACTIONS, "event cond target type"),
    "onentry": (ACTIONS, ""),
    "onexit": (ACTIONS, ""),
    "finalize": (ACTIONS, ""),
    "datamodel": ("data", ""),
    "data": (None, "id src expr"),
    "donedata": ("content param", ""),
    "content": (None, "expr"),
    "param": ("", "name expr location"),
    "invoke": (
        "content param finalize",
        "type typeexpr src srcexpr id idlocation namelist autoforward targettype",
    ),
    "raise": ("param", "event"),
    "if": (f"{ACTIONS} elseif else", "cond"),
    "elseif": ("", "cond"),
    "else": ("", ""),
    "foreach": (ACTIONS, "array item index"),
    "log": ("", "label expr level"),
    "assign": (None, "location expr"),
    "script": ("", "src"),
    "send": (
        "content param",
        "event eventexpr target targetexpr type typeexpr targettype id idlocation delay delayexpr"
        " namelist hints",
    ),
    "cancel": ("", "sendid sendidexpr"),
}
_REQUIRED = {
    "data": ["id"],
    "param": ["name"],
    "raise": ["event"],
    "if": ["cond"],
    "elseif": ["cond"],
    "foreach": ["array", "item"],
    "assign": ["location"],
}
_CHOICES = {
    ("scxml", "datamodel"): ("ecmascript", "null"),
    ("scxml", "binding"): ("early", "late"),
    ("history", "type"): ("shallow", "deep"),
    ("transition", "type"): ("external", "internal"),
}


def is_incomplete(node: Node) -> bool:
    return any(name not in node.attributes for name in _REQUIRED.get(node.kind or "", ()))


def check_grammar(node: Node) -> Iterator[Problem]:
    """Elements of other namespaces are left to whoever compiles the place where they stand."""
    children, attributes = _ELEMENTS[node.tag]
    for name, value in node.attributes.items():
        choices = _CHOICES.get((node.tag, name))
        if choices and value.lower() not in choices:
            yield node.problem(f"{name} must be {' or '.join(choices)}, not {value!r}")
        elif name not in attributes.split() and not name.startswith(("{", "_")):
            advice = nearest(name, attributes.split())
            yield node.problem(f"<{node.tag}> has no attribute {name!r}.{advice}", "warning")
    for name in _REQUIRED.get(node.tag, ()):
        if name not in node.attributes:
            yield node.problem(f"<{node.tag}> needs the attribute {name!r}")
    if children is None:
        return
    for child in node.children:
        if child.kind in children.split():
            yield from check_grammar(child)
        elif child.kind is not None:
            advice = nearest(child.tag, children.split())
            yield child.problem(f"<{child.tag}> is not supported inside <{node.tag}>.{advice}")
        elif not children.startswith(ACTIONS):
            yield child.problem(f"<{child.tag}> of {child.namespace} is ignored here", "warning")
