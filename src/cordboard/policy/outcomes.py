"""How a task counts, in a live report and in a replay alike."""

from datetime import datetime
from typing import Protocol

from cordboard.policy.task import ABANDONED, EXPIRED


class Standing(Protocol):
    """As much of a task as that takes."""

    @property
    def status(self) -> str: ...
    @property
    def reason(self) -> str | None: ...
    @property
    def due_at(self) -> datetime | None: ...
    @property
    def assigned_at(self) -> datetime | None: ...
    @property
    def ended_at(self) -> datetime | None: ...


def was_lost(task: Standing) -> bool:
    """It ended because nobody took it in time, and not because someone withdrew it."""
    return task.status == "canceled" and task.reason in (ABANDONED, EXPIRED)


def waited_until(task: Standing) -> datetime | None:
    return task.assigned_at or (task.ended_at if was_lost(task) else None)


def met_deadline(task: Standing) -> bool | None:
    """None while it is open, and if it had no deadline or was withdrawn."""
    if task.due_at is None or task.ended_at is None:
        return None
    if task.status == "completed":
        return task.ended_at <= task.due_at
    return False if was_lost(task) else None
