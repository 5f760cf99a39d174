"""A supervisor's action as data, so that it can be stored and applied to many tasks."""

from typing import Literal

import orjson
from pydantic import Field

from cordboard.base.errors import Invalid, quote
from cordboard.base.models import Input, validate
from cordboard.base.values import Name, Note, Score
from cordboard.policy import lifecycle
from cordboard.policy.drafts import TaskUpdate
from cordboard.policy.priority import shown_priority
from cordboard.policy.task import Change

_PLAIN = {
    "hold": lifecycle.hold,
    "resume": lifecycle.resume,
    "cancel": lifecycle.cancel,
    "restart": lifecycle.restart,
}


class Operation(Input):
    """In `changes`, `priority` is what the task is to show now, whatever its age has added."""

    action: Literal["hold", "resume", "cancel", "restart", "complete", "transfer", "modify"]
    reason: Note | None = None
    agent: Name | None = None
    process: Name | None = None
    changes: TaskUpdate = TaskUpdate()
    increments: dict[Literal["priority", "business_value"], Score] = Field(default_factory=dict)
    then_restart: bool = False

    def apply(self, change: Change) -> None:
        if self.action in _PLAIN:
            _PLAIN[self.action](change, self.reason)
        elif self.action == "complete":
            lifecycle.complete(change, force=True)
        elif self.action == "transfer":
            lifecycle.transfer(change, self.agent, self.process, self.reason)
        else:
            lifecycle.update(change, self._changes_for(change), even_if_ended=self.then_restart)
            if self.then_restart:
                lifecycle.restart(change, self.reason)

    def _changes_for(self, change: Change) -> TaskUpdate:
        task, changes = change.task, self.changes
        if changes.priority is None and not (self.increments or changes.data):
            return changes
        values = changes.model_dump(exclude_unset=True)
        for key, value in (changes.data or {}).items():
            values["data"][key] = _of_same_type(key, value, task.data.get(key))
        if changes.priority is not None:
            values["priority"] -= shown_priority(task, change.now) - task.start_priority
        present = {"priority": task.start_priority, "business_value": task.business_value or 0}
        values |= {name: present[name] + step for name, step in self.increments.items()}
        return validate(TaskUpdate, values)


def _of_same_type(key: str, value: object, present: object) -> object:
    """Forms send all as text, and a number that became text would fail the rules that read it."""
    if not isinstance(value, str) or not isinstance(present, int | float):
        return value
    if not value.strip():
        return None
    try:
        parsed = orjson.loads(value)
    except ValueError:
        parsed = None
    if isinstance(parsed, int | float) and isinstance(parsed, bool) == isinstance(present, bool):
        return parsed
    kind = "true or false" if isinstance(present, bool) else "a number"
    raise Invalid(f"data.{key} is {kind}, and {quote(value)} is not.")
