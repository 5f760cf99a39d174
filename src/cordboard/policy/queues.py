"""A tenant's agents and lines at one moment, and what a task finds there."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from cordboard.policy.agents import Target
from cordboard.policy.forecast import Queue
from cordboard.policy.lines import Line
from cordboard.policy.matching import Workload
from cordboard.policy.priority import equal_rank, rank_of
from cordboard.policy.readiness import AWAY
from cordboard.policy.structure import Solution
from cordboard.policy.task import Task

Position = tuple[float, float, int]  # rank, creation and id: the order within a line
_CACHED = 10_000
_MOST_POOLS = 3


@dataclass(slots=True)
class LineState:
    """Its size does not grow with the line."""

    line: Line
    count: int
    front: list[Position]
    last: Position
    since: datetime  # when the longest waiting of its front was queued

    def ahead_of(self, position: Position) -> float:
        """Exact within the front. Behind it, tasks are taken to be evenly spread."""
        found, rest = bisect_left(self.front, position), self.count - len(self.front)
        if found < len(self.front) or rest <= 0:
            return found
        if position >= self.last:
            return self.count - (position == self.last)
        by = next(n for n in range(3) if self.last[n] != self.front[-1][n])
        first = self.front[-1][by]
        return found + (rest - 1) * (position[by] - first) / (self.last[by] - first)


def is_willing(workload: Workload, media_type: str) -> bool:
    """Of one who is logged in. With no readiness at all, they take work by pulling it."""
    wants = workload.readiness.takes(media_type) or workload.readiness == AWAY
    return wants and workload.agent.capacity_for(media_type) > 0


def places_of(workloads: Iterable[Workload], media_type: str) -> tuple[int, int]:
    """How many there are, and how many of them are filled."""
    places = busy = 0
    for each in workloads:
        capacity = each.agent.capacity_for(media_type)
        places += capacity
        busy += min(sum(held == media_type for held, _ in each.filled), capacity)
    return places, busy


class QueueState:
    def __init__(self, at: datetime, present: Iterable[Workload], lines: list[LineState]) -> None:
        self.at, self.lines = at, lines
        self.present = {each.agent.id: each for each in present}
        self._takers: dict[object, frozenset[int]] = {}

    def takers(
        self, solution: Solution, targets: tuple[Target, ...], media_type: str
    ) -> frozenset[int]:
        """The agents at work who meet one of the targets."""
        if (key := (targets, media_type)) not in self._takers:
            met = (self.present[each] for each in _meeting(solution, targets) & self.present.keys())
            self._takers[key] = frozenset(w.agent.id for w in met if is_willing(w, media_type))
        return self._takers[key]

    def queue_for(
        self, task: Task, solution: Solution, takers: frozenset[int]
    ) -> tuple[int, Queue]:
        """With the task's place. A backlog for some of these agents does not hold up the rest."""
        found: list[tuple[int, Queue]] = []
        while takers and len(found) < _MOST_POOLS:
            place, queue, most_wanted = self._among(task, solution, takers)
            found.append((place, queue))
            takers = takers - most_wanted if most_wanted else frozenset()
        return min(
            found, key=lambda each: (each[1].ahead + 1 + each[1].busy) / (each[1].places or 1)
        )

    def _among(
        self, task: Task, solution: Solution, takers: frozenset[int]
    ) -> tuple[int, Queue, frozenset[int]]:
        """Another line counts by the share of its agents who are these.

        The set has the agents of the line that puts most ahead, of those that leave some out.
        """
        place = ahead = behind = alike = oldest_s = most = 0.0
        most_wanted: frozenset[int] = frozenset()
        for each in self.lines:
            if each.line.media_type != task.media_type:
                continue
            theirs = self.takers(solution, each.line.targets, task.media_type)
            if not (shared := len(theirs & takers)):
                continue
            share, position = shared / len(theirs), self.position(task, each.line)
            first = each.ahead_of(position)
            others = each.count - (each.line.id == task.line_id)
            place, ahead = place + first, ahead + first * share
            if first * share > most and shared < len(takers):
                most, most_wanted = first * share, theirs
            behind += max(others - first, 0) * share
            alike += others * (each.line.process_id == task.process_id)
            oldest_s = max(oldest_s, (self.at - each.since).total_seconds() if others else 0)
        places, busy = places_of(map(self.present.__getitem__, takers), task.media_type)
        return (
            round(place) + 1,
            Queue(ahead, behind, places, busy, oldest_s, alike=alike),
            most_wanted,
        )

    def position(self, task: Task, line: Line) -> Position:
        """Where the task would stand in that line."""
        rank = rank_of(task, line.order)
        if line.order == "priority":
            rank = equal_rank(rank, task.per_hour, line.per_hour, self.at)
        return rank, task.created_at.timestamp(), task.id


def _meeting(solution: Solution, targets: tuple[Target, ...]) -> frozenset[int]:
    cache = solution.line_cache  # It lasts as long as the roster does.
    if targets not in cache:
        if len(cache) >= _CACHED:
            cache.clear()
        agents = solution.roster.by_id.values()
        cache[targets] = frozenset(
            each.id for each in agents if any(t.shortfall(each) is None for t in targets)
        )
    met: frozenset[int] = cache[targets]
    return met
