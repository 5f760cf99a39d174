"""A task, and a change to it with the history that the change leaves."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, get_args

from cordboard.policy.calendars import add_time
from cordboard.policy.durations import duration_of
from cordboard.policy.structure import Process, Solution

Status = Literal[
    "new",
    "captured",
    "queued",
    "offered",
    "assigned",
    "held",
    "error_held",
    "completed",
    "canceled",
    "rejected",
]
STATUSES: tuple[Status, ...] = get_args(Status)
ENDED: tuple[Status, ...] = ("completed", "canceled", "rejected")
OPEN: tuple[Status, ...] = tuple(status for status in STATUSES if status not in ENDED)
WAITING: tuple[Status, ...] = ("captured", "queued")
WITH_AGENT: tuple[Status, ...] = ("offered", "assigned")
HELD: tuple[Status, ...] = ("held", "error_held")

TaskOutcome = Literal["completed", "canceled", "abandoned", "expired", "rejected", "stopped"]
OUTCOMES: tuple[TaskOutcome, ...] = get_args(TaskOutcome)
LOST: tuple[TaskOutcome, ...] = ("abandoned", "expired")  # Nobody got to it in time.
_PLAIN_OUTCOME: dict[str, TaskOutcome] = {each: each for each in OUTCOMES if each in ENDED}

EventName = Literal[
    "created",
    "scheduled",
    "queued",
    "widened",
    "replanned",
    "kept",
    "no_longer_kept",
    "steered",
    "rules_applied",
    "offered",
    "offer_rejected",
    "offer_timed_out",
    "offer_withdrawn",
    "assigned",
    "released",
    "transferred",
    "updated",
    "held",
    "error_held",
    "resumed",
    "restarted",
    "sla_breached",
    "completed",
    "canceled",
    "expired",
    "abandoned",
    "rejected",
    "erased",
    "noted",
    "tagged",
    "rated",
    "response_breached",
]
EVENT_TYPES = tuple(f"task.{name}" for name in get_args(EventName))
ALERT_TYPES = ("alert.raised", "alert.cleared")

CHAT, EMAIL = "chat", "email"  # the media types of conversations
# Reasons, for people to read. Anyone could type them, so only `outcome` says how a task ended.
ABANDONED = "abandoned"
EXPIRED = "It expired before anyone took it."
ANSWERED = "The customer has answered."

# The actor of what no user did. No user may have this name.
SYSTEM = "system"


@dataclass(slots=True)
class Task:
    """One row of the table `tasks`, whose definition explains the fields."""

    id: int
    tenant_id: int
    solution_id: int
    media_type: str
    created_at: datetime
    captured_at: datetime
    version: int = 0
    process_id: int | None = None
    status: Status = "new"
    reason: str | None = None
    capture_id: str | None = None
    capture_point: str | None = None
    customer_id: str | None = None
    priority: int | None = None
    start_priority: int = 0
    per_hour: float = 0.0
    business_value: int | None = None
    activates_at: datetime | None = None
    expires_at: datetime | None = None
    due_at: datetime | None = None
    breached_at: datetime | None = None
    queued_at: datetime | None = None
    assigned_at: datetime | None = None
    held_at: datetime | None = None
    ended_at: datetime | None = None
    disposition: str | None = None
    requested_agent_id: int | None = None
    requested_group: str | None = None
    requested_skills: str | None = None
    step: int = 0
    step_since: datetime | None = None
    line_id: int | None = None
    rank: float | None = None
    preferred_agent_id: int | None = None
    declined_by: list[int] = field(default_factory=list)
    declined_until: datetime | None = None
    assigned_to: int | None = None
    slot: int | None = None
    offer_expires_at: datetime | None = None
    wake_at: datetime | None = None
    later_rules_done: list[str] = field(default_factory=list)
    given: dict[str, Any] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)
    journey: dict[str, Any] | None = None
    steering: dict[str, Any] | None = None
    outcome: TaskOutcome | None = None
    sequence: int | None = None
    kept_behind: int | None = None  # See `keeping`.
    kept_for: int | None = None
    reserved_for: int | None = None  # See `steering.reserve`.
    reserved_slot: int | None = None
    reserved_until: datetime | None = None
    tags: list[str] | None = None
    snoozed_for: int | None = None
    snoozed_until: datetime | None = None
    rating: int | None = None
    rating_comment: str | None = None
    respond_by: datetime | None = None  # See `clocks`.
    responded_at: datetime | None = None
    response_breached_at: datetime | None = None
    paused_left_s: float | None = None

    @property
    def capture_order(self) -> tuple[int, datetime, int]:
        return self.id if self.sequence is None else self.sequence, self.captured_at, self.id

    @property
    def clock_start(self) -> datetime:
        """Deadlines and waits run from here: nobody can be late with work that is not active."""
        return max(self.created_at, self.activates_at) if self.activates_at else self.created_at


@dataclass(slots=True)
class TaskEvent:
    """One row of the table `task_history`."""

    task_id: int
    version: int
    at: datetime
    event: EventName
    status: Status
    actor: str
    agent_id: int | None
    details: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Signal:
    """What a task's strategy is to be told."""

    session: str
    name: str
    data: dict[str, Any]
    if_named: bool = False  # Only a chart that names the event gets it.


class Change:
    """One actor's work on one task at one moment. `placement.settle` finishes it."""

    __slots__ = (
        "actor",
        "events",
        "first_customer_id",
        "freed_agent_id",
        "has_freed_place",
        "has_left_hold",
        "now",
        "signals",
        "solution",
        "task",
    )

    def __init__(self, task: Task, solution: Solution, now: datetime, actor: str = SYSTEM) -> None:
        self.task = task
        self.solution = solution
        self.now = now
        self.actor = actor
        self.events: list[TaskEvent] = []
        self.signals: list[Signal] = []
        self.freed_agent_id: int | None = None
        self.has_left_hold = self.has_freed_place = False
        self.first_customer_id = task.customer_id

    @property
    def process(self) -> Process:
        return self.solution.processes[self.task.process_id]

    def record(self, event: EventName, *, actor: str | None = None, **details: Any) -> None:
        task = self.task
        task.version += 1
        agent_id = task.assigned_to or self.freed_agent_id
        given = {name: value for name, value in details.items() if value is not None}
        by = actor or self.actor
        self.events.append(
            TaskEvent(task.id, task.version, self.now, event, task.status, by, agent_id, given)
        )

    def move_to(
        self, status: Status, reason: str | None = None, outcome: TaskOutcome | None = None
    ) -> None:
        """Sets the status, and drops what belonged to the one before."""
        task = self.task
        if status not in WITH_AGENT:
            if task.status in WITH_AGENT:
                self.freed_agent_id, task.slot = task.assigned_to, None
            if status != "completed":
                task.assigned_to = task.assigned_at = task.disposition = None
        if task.reserved_for is not None:
            self.drop_reservation()
        task.snoozed_for = task.snoozed_until = None
        if task.paused_left_s is not None:
            left, task.paused_left_s = duration_of(task.paused_left_s), None
            task.due_at = task.due_at or add_time(self.now, left, self.process.calendar)
        self.has_left_hold |= task.status in HELD
        task.status, task.reason = status, reason
        task.outcome = outcome or _PLAIN_OUTCOME.get(status)
        task.line_id = task.rank = task.preferred_agent_id = task.offer_expires_at = None
        task.held_at = self.now if status in HELD else None
        task.ended_at = self.now if status in ENDED else None

    def drop_reservation(self) -> None:
        task = self.task
        self.has_freed_place |= task.reserved_for is not None
        task.reserved_for = task.reserved_slot = task.reserved_until = None
