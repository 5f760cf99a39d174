"""Priority is `start + per_hour x age`. It is worked out on reading and never stored."""

from datetime import datetime
from math import floor

from cordboard.policy.structure import Order
from cordboard.policy.task import Task

_NEVER_DUE = 1e18


def hours(moment: datetime) -> float:
    return moment.timestamp() / 3600


def shown_priority(task: Task, now: datetime) -> int:
    age_h = ((task.ended_at or now) - task.created_at).total_seconds() / 3600
    return floor(task.start_priority + task.per_hour * max(age_h, 0))


def priority_at(start: int, per_hour: float, created_at: datetime, now: datetime) -> float:
    return start + per_hour * (now - created_at).total_seconds() / 3600


def rank_of(task: Task, order: Order) -> float:
    """A key that never changes with time. Lower goes first, and then the older task."""
    if order == "priority":
        return task.per_hour * hours(task.created_at) - task.start_priority
    if order == "due":
        return task.due_at.timestamp() if task.due_at else _NEVER_DUE
    return 0.0


def equal_rank(rank: float, per_hour: float, other_per_hour: float, now: datetime) -> float:
    """The rank that has the same priority now in a line that ages at another rate."""
    return rank + (other_per_hour - per_hour) * hours(now)
