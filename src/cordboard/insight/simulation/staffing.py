"""Finds, for each hour of the week, the fewest agents with whom its arrivals meet a target."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from math import ceil, sqrt
from typing import Self

from cordboard.base.errors import Invalid, quote, unknown
from cordboard.insight.simulation import figures
from cordboard.insight.simulation.comparison import collecting_afterwards
from cordboard.insight.simulation.draws import Lengths
from cordboard.insight.simulation.engine import Replay
from cordboard.insight.simulation.scenario import Scenario
from cordboard.insight.simulation.trace import Arrival
from cordboard.policy.agents import ANY_MEDIA, Agent
from cordboard.policy.calendars import Interval
from cordboard.policy.durations import format_seconds, parse_seconds
from cordboard.policy.task import Task

_WEEK, _HOUR = 168, timedelta(hours=1)
_DAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_APART = 3  # Hours this far apart hardly affect each other, and can be tried in one replay.
_MOST_AGENTS = 5_000

_Plan = Counter[int]  # agents, by hour of the week


@dataclass(frozen=True, slots=True)
class Goal:
    share: float
    within_s: float | None  # None: done by the deadline

    @classmethod
    def parse(cls, text: str) -> Self:
        found = re.fullmatch(r"(\d{1,3}(?:\.\d+)?)%?(?:/(.+))?", text.strip())
        if not found or not 1 <= float(found[1]) <= 100:
            raise ValueError(f"expected a percentage, as in 80/20s or 95%, got {quote(text)}")
        time = found[2] and (f"{found[2]}s" if found[2].isdigit() else found[2])
        return cls(float(found[1]) / 100, parse_seconds(time) if time else None)

    def __str__(self) -> str:
        what = self.within_s and f"taken within {format_seconds(self.within_s)}"
        return f"{100 * self.share:g}% {what or 'done by the deadline'}"

    def is_met_by(self, task: Task) -> bool | None:
        return figures.in_time(task, self.within_s) if self.within_s else figures.on_time(task)


@dataclass(frozen=True, slots=True)
class Hour:
    day: str
    hour: int
    tasks: int
    agents: int
    level: float | None
    is_met: bool


class StaffingSearch:
    def __init__(
        self,
        scenario: Scenario,
        arrivals: Sequence[Arrival],
        draws: Sequence[Lengths],
        goal: Goal,
        like: str | None = None,
    ) -> None:
        self._scenario, self._arrivals, self._draws, self._goal = scenario, arrivals, draws, goal
        self._model = _model_agent(scenario, like)
        self._hours = [self._hour_of(each.at) for each in arrivals]
        self._levels: dict[tuple[int, ...], dict[int, float]] = {}

    def run(self) -> list[Hour]:
        loads = self._peak_loads()
        ample = Counter({hour: ceil(2 * load + 4 * sqrt(load) + 2) for hour, load in loads.items()})
        for hour in loads:  # for what spills over
            ample[(hour + 1) % _WEEK] = max(ample[hour], ample[(hour + 1) % _WEEK])
        if max(ample.values()) > _MOST_AGENTS:
            raise Invalid(f"One hour of this trace would need over {_MOST_AGENTS // 2:,} agents.")
        best = self._replay(ample)
        while True:  # A burst needs more than its hour's load suggests.
            more = Counter({h: ample[h] for h, level in best.items() if level < self._goal.share})
            if max((ample + more).values()) > _MOST_AGENTS or self._replay(ample + more) == best:
                break
            best = self._replay(ample := ample + more)
        if not best:
            raise Invalid("No task has a deadline to meet. Give a time too, as in 80/20s.")
        # Where even ample staff falls short, more agents are not what is missing.
        wanted = {hour: min(self._goal.share, level) for hour, level in best.items()}
        plan = Counter({hour: ceil(load * 0.7) for hour, load in loads.items()})
        plan = self._trim(self._grow(plan, ample, wanted), wanted)
        levels, tasks = self._replay(plan), Counter(self._hours)
        return [
            Hour(
                *(_DAYS[hour // 24], hour % 24, tasks[hour], plan[hour], levels.get(hour)),
                is_met=levels.get(hour, 1) >= self._goal.share,
            )
            for hour in sorted(tasks + plan)
        ]

    def _grow(self, plan: _Plan, ample: _Plan, wanted: Mapping[int, float]) -> _Plan:
        while short := self._short(plan, wanted):
            for hour in short:
                near = ((hour + step) % _WEEK for step in (0, -1, 1, *range(-2, -_WEEK, -1)))
                if (room := next((h for h in near if plan[h] < ample[h]), None)) is not None:
                    plan[room] = min(ample[room], plan[room] + 1 + plan[room] // 8)
                # The last minutes' arrivals need someone in the next hour.
                if (after := (hour + 1) % _WEEK) not in wanted and plan[hour] > ample[hour] // 2:
                    plan[after] = min(ample[after], plan[after] + 1)
        return plan

    def _trim(self, plan: _Plan, wanted: Mapping[int, float]) -> _Plan:
        """Each plan that it moves on to has been replayed, and meets the goal in every hour."""
        hopeful = set(+plan)
        while hopeful:
            for part in range(_APART):
                tried = {hour for hour in hopeful if hour % _APART == part}
                hopeful -= tried
                while tried and (short := self._short(plan - Counter(tried), wanted)):
                    tried -= {min(tried, key=partial(_distance, hour)) for hour in short}
                plan -= Counter(tried)
                hopeful |= tried & set(plan)
        return plan

    def _short(self, plan: _Plan, wanted: Mapping[int, float]) -> list[int]:
        levels = self._replay(plan)
        return [hour for hour, share in wanted.items() if levels.get(hour, 1) < share]

    def _replay(self, plan: _Plan) -> dict[int, float]:
        """The level of each hour's arrivals, over all seeds."""
        key = tuple(plan[hour] for hour in range(_WEEK))
        if key not in self._levels:
            first_id = max(self._scenario.solution.roster.by_id, default=0) + 1
            agents = [replace(self._model, id=first_id + n) for n in range(max(key))]
            schedules = {a.id: partial(self._shifts, key, n) for n, a in enumerate(agents)}
            staffed = replace(self._scenario, agents=agents, schedules=schedules)
            counts: Counter[tuple[int, bool | None]] = Counter()
            for lengths in self._draws:
                with collecting_afterwards():
                    tasks = Replay(staffed, self._arrivals, lengths).run().tasks
                counts.update((self._hours[t.id - 1], self._goal.is_met_by(t)) for t in tasks)
            self._levels[key] = {
                hour: counts[hour, True] / (counts[hour, True] + counts[hour, False])
                for hour, is_met in counts
                if is_met is not None
            }
        return self._levels[key]

    def _shifts(self, plan: Sequence[int], number: int, start: datetime) -> Iterator[Interval]:
        local = start.astimezone(self._scenario.solution.zone)
        at = local.replace(minute=0, second=0, microsecond=0).astimezone(UTC)
        while at < self._arrivals[-1].at + _WEEK * _HOUR:
            if plan[self._hour_of(at)] > number:
                yield at, at + _HOUR
            at += _HOUR

    def _hour_of(self, at: datetime) -> int:
        local = at.astimezone(self._scenario.solution.zone)
        return local.weekday() * 24 + local.hour

    def _peak_loads(self) -> dict[int, float]:
        """In agents, for the busiest week."""
        work: Counter[tuple[int, int]] = Counter()
        for arrival, hour, (handle_s, _) in zip(
            self._arrivals, self._hours, self._draws[0], strict=True
        ):
            at_once = self._model.capacity_for(arrival.draft.media_type or "workitem") or 1
            work[hour, arrival.at.toordinal()] += ceil(handle_s / at_once)
        return {hour: seconds / 3600 for (hour, _), seconds in reversed(work.most_common())}


def _distance(short: int, hour: int) -> float:
    """Of two as near, the earlier is to blame."""
    return min((short - hour) % _WEEK, (hour - short) % _WEEK + 0.5)


def _model_agent(scenario: Scenario, like: str | None) -> Agent:
    """Unless one is named: someone who can do all that any of the agents can."""
    roster, agents = scenario.solution.roster, scenario.agents
    if like is not None:
        if like not in roster.by_name:
            raise Invalid(f"--like: {unknown('agent', like, roster.by_name)}")
        return roster.by_name[like]
    if not agents:
        raise Invalid(f"{scenario.name} has no agent to take as a model.")
    skills = {name: max(a.skills.get(name, 0) for a in agents) for name in roster.skills}
    media = {ANY_MEDIA, *(name for each in agents for name in each.capacity)}
    capacity = {name: max(each.capacity_for(name) for each in agents) for name in media}
    return replace(agents[0], skills=skills, groups=frozenset(roster.groups), capacity=capacity)
