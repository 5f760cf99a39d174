"""Who gets which task: the best task first, to the least loaded and then longest idle agent."""

from collections.abc import Callable, Collection, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from cordboard.policy.agents import Agent
from cordboard.policy.lines import Line
from cordboard.policy.priority import priority_at
from cordboard.policy.readiness import READY, Readiness
from cordboard.policy.task import Task

Reason = Literal[
    "not_eligible", "declined", "not_ready", "full", "more_loaded", "less_idle", "not_chosen"
]


@dataclass(slots=True, eq=False)
class Workload:
    """An agent and the work in their hands."""

    agent: Agent
    idle_since: datetime
    filled: set[tuple[str, int]] = field(default_factory=set)  # media type and slot
    readiness: Readiness = READY

    def room_for(self, media_type: str) -> int:
        if not self.readiness.takes(media_type):
            return 0
        room = self.agent.capacity_for(media_type)
        for held, _ in self.filled:
            room -= held == media_type
        return room if room > 0 else 0

    def fill(self, media_type: str, now: datetime) -> int:
        slot = 0
        while (media_type, slot) in self.filled:
            slot += 1
        self.filled.add((media_type, slot))
        self.idle_since = now
        return slot


@dataclass(slots=True, eq=False)
class Waiting:
    """As much of a queued task as matching needs."""

    id: int
    line: Line
    rank: float
    created_at: datetime
    start_priority: int
    preferred_agent_id: int | None = None
    declined_by: Collection[int] = ()

    def is_open_to(self, agent: Agent) -> bool:
        if agent.id == self.preferred_agent_id:
            return agent.tenant_id == self.line.tenant_id
        return self.line.admits_again(agent)

    def obstacle(self, desk: Workload) -> Reason | None:
        media_type = self.line.media_type
        if not (self.is_open_to(desk.agent) and desk.agent.capacity_for(media_type)):
            return "not_eligible"
        if desk.agent.id in self.declined_by:
            return "declined"
        if not desk.readiness.takes(media_type):
            return "not_ready"
        return None if desk.room_for(media_type) else "full"


def as_waiting(task: Task, line: Line) -> Waiting:
    assert task.rank is not None
    return Waiting(
        task.id,
        line,
        task.rank,
        task.created_at,
        task.start_priority,
        task.preferred_agent_id,
        task.declined_by,
    )


@dataclass(frozen=True, slots=True)
class Match:
    task: Waiting
    desk: Workload
    slot: int
    passed_over: list[tuple[int, Reason]]


@dataclass(slots=True)
class Front:
    """The first tasks of a line that were read for some agents. More may wait behind them."""

    agent_ids: set[int]
    tasks: list[Waiting]

    def hides_from(self, desk: Workload, taken: Container[Waiting]) -> bool:
        """Whether the agent's best task could be one that was not read."""
        return (
            desk.agent.id in self.agent_ids
            and desk.room_for(self.tasks[0].line.media_type) > 0
            and all(task in taken or desk.agent.id in task.declined_by for task in self.tasks)
        )


def in_order(tasks: Iterable[Waiting], now: datetime) -> Iterator[Waiting]:
    """Each solution by its own order. Between solutions, the higher priority, then the older."""
    stacks: dict[tuple[int, str], list[Waiting]] = {}
    for task in sorted(tasks, key=lambda task: _by_own_order(task, now), reverse=True):
        stacks.setdefault((task.line.solution_id, task.line.order), []).append(task)
    while any(stacks.values()):
        yield min(filter(None, stacks.values()), key=lambda s: _by_priority(s[-1], now)).pop()


def first_in_order(tasks: Sequence[Waiting], now: datetime) -> Waiting:
    """Of one solution's tasks."""
    return tasks[0] if len(tasks) == 1 else min(tasks, key=lambda task: _by_own_order(task, now))


def _by_priority(task: Waiting, now: datetime) -> tuple[float, datetime, int]:
    priority = priority_at(task.start_priority, task.line.per_hour, task.created_at, now)
    return -priority, task.created_at, task.id


def _by_own_order(task: Waiting, now: datetime) -> tuple[float, datetime, int]:
    if task.line.order == "priority":
        return _by_priority(task, now)
    return task.rank, task.created_at, task.id


# What a strategy may compare agents by. Only the order counts, so a time needs no `now`.
AGENT_ORDERS: dict[str, Callable[[Workload], float]] = {
    "StatAgentLoading": lambda desk: len(desk.filled),
    "StatTimeInReadyState": lambda desk: -desk.idle_since.timestamp(),
}


def next_in_turn(free: Iterable[Workload], choice: str | None = None) -> Workload:
    if choice is None:
        return min(free, key=_turn)
    direction, statistic = choice.split()
    sign, value_of = 1 if direction == "min" else -1, AGENT_ORDERS[statistic]
    return min(free, key=lambda desk: (sign * value_of(desk), _turn(desk)))


def _turn(desk: Workload) -> tuple[int, datetime, int]:
    return len(desk.filled), desk.idle_since, desk.agent.id


def best_for(desk: Workload, tasks: Iterable[Waiting], now: datetime) -> Waiting | None:
    return next(in_order((task for task in tasks if task.obstacle(desk) is None), now), None)


def match(
    tasks: Iterable[Waiting],
    desks: Sequence[Workload],
    now: datetime,
    limit: int,
    fronts: Sequence[Front] = (),
    with_room: Sequence[Workload] | None = None,
) -> list[Match]:
    """Makes up to `limit` matches, and fills the desks accordingly.

    It stops early where the next agent's best task could be hidden behind one of the `fronts`.
    A caller who knows that most desks are full names the others in `with_room`.
    """
    matches: list[Match] = []
    left, taken = list(in_order(tasks, now))[::-1], set[Waiting]()
    # Between solutions with different orders, what comes first depends on who is asking.
    orders = {(task.line.solution_id, task.line.order) for task in left}
    is_mixed = len(orders) > 1 and any(order != "priority" for _, order in orders)
    media_types = {task.line.media_type for task in left}
    candidates = desks if with_room is None else with_room
    roomy = [desk for desk in candidates if any(map(desk.room_for, media_types))]
    while left and len(matches) != limit:
        task = left[-1]
        if (winner := _next_for(task, roomy)) is None:
            left.pop()
            continue
        while is_mixed and (best := best_for(winner, left, now)) and best is not task:
            task, winner = best, _next_for(best, roomy) or winner
        if any(front.hides_from(winner, taken) for front in fronts):
            break
        left.remove(task)
        taken.add(task)
        passed_over = [
            (desk.agent.id, task.obstacle(desk) or _why_second(task, desk, winner))
            for desk in desks
            if desk is not winner
        ]
        matches.append(Match(task, winner, winner.fill(task.line.media_type, now), passed_over))
    return matches


def _next_for(task: Waiting, desks: Iterable[Workload]) -> Workload | None:
    free = [desk for desk in desks if task.obstacle(desk) is None]
    return next_in_turn(free, task.line.choice) if free else None


def _why_second(task: Waiting, desk: Workload, winner: Workload) -> Reason:
    if task.line.choice is not None:
        return "not_chosen"
    return "more_loaded" if len(desk.filled) > len(winner.filled) else "less_idle"
