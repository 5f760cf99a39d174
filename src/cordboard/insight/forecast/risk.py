"""Runs the present backlog and staff forward, to see what will be late and what would save it."""

import random
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Literal

from cordboard.insight.simulation.draws import usual_handling_s
from cordboard.insight.simulation.engine import Replay
from cordboard.insight.simulation.scenario import Scenario
from cordboard.insight.simulation.trace import Arrival
from cordboard.policy.agents import Agent
from cordboard.policy.clocks import awaits_response
from cordboard.policy.drafts import TaskDraft
from cordboard.policy.structure import Process, Solution
from cordboard.policy.task import Task

HORIZON = timedelta(hours=4)
RECENT = timedelta(hours=1)

_RUNS, _RUNS_FOR_A_CHANGE = 11, 3
_MOST_CHANGES, _MOST_CANDIDATES = 3, 8
_FEWEST_SAMPLES = 5


@dataclass(frozen=True, slots=True)
class Present:
    now: datetime
    scenario: Scenario  # Its schedules say who is at work from now on.
    open: Sequence[Task]
    recent: Sequence[Task]  # what arrived in the last hour, as more like it will
    ended: Sequence[Task]  # lately, for handling times and patience
    horizon: timedelta = HORIZON


@dataclass(frozen=True, slots=True)
class Step:
    action: Literal["lend", "bring_in"]
    agent: str
    process: str | None


@dataclass(slots=True)
class Outlook:
    chances: dict[int, float] = field(default_factory=dict)  # by task: that it will be late
    steps: list[Step] = field(default_factory=list)
    saved: int = 0  # by those steps, less what they make late


def look_ahead(present: Present, *, with_remedy: bool = True) -> Outlook:
    runs = [_late(present, present.scenario, seed) for seed in range(_RUNS)]
    counts = Counter(task_id for each in runs for task_id in each)
    outlook = Outlook({id: count / _RUNS for id, count in counts.items() if 2 * count > _RUNS})
    at_risk = Counter(each.process_id for each in present.open if each.id in outlook.chances)
    scenario = present.scenario
    left = before = sum(map(len, runs[:_RUNS_FOR_A_CHANGE])) / _RUNS_FOR_A_CHANGE
    while with_remedy and at_risk and len(outlook.steps) < _MOST_CHANGES and left > before / 2:
        tried = [
            (_mean_late(present, changed), number, step, changed)
            for number, (step, changed) in enumerate(_changes(present, scenario, at_risk))
        ]
        if not tried or min(tried)[0] > left - 1:
            break
        # One who is at work is the smaller change, where that is enough.
        enough = [each for each in tried if each[2].action == "lend" and each[0] <= before / 2]
        left, _, step, scenario = min(enough or tried)
        outlook.steps.append(step)
    outlook.saved = min(round(before - left), len(outlook.chances))
    return outlook


def _mean_late(present: Present, scenario: Scenario) -> float:
    runs = range(_RUNS_FOR_A_CHANGE)
    return sum(len(_late(present, scenario, seed)) for seed in runs) / _RUNS_FOR_A_CHANGE


def _changes(
    present: Present, scenario: Scenario, at_risk: Counter[int | None]
) -> list[tuple[Step, Scenario]]:
    """For the worst processes, one agent of each sort: to lend if at work, or else to bring in."""
    found: dict[object, tuple[Step, Scenario]] = {}
    for process_id, _ in at_risk.most_common(2):
        process, start = scenario.solution.processes[process_id], len(found)
        media_types = {each.media_type for each in present.open if each.process_id == process_id}
        for agent in sorted(
            scenario.agents, key=lambda a: not _is_at_work(a, scenario, present.now)
        ):
            if agent.id in scenario.lent or not any(map(agent.capacity_for, media_types)):
                continue
            is_there = _is_at_work(agent, scenario, present.now)
            sort = (process_id, is_there, agent.groups, *sorted(agent.skills.items()))
            if (is_there or _is_able(agent, process)) and len(found) - start < _MOST_CANDIDATES:
                schedules = dict(scenario.schedules)
                if not is_there:
                    del schedules[agent.id]
                lent = {**scenario.lent, agent.id: process_id}
                step = Step("lend" if is_there else "bring_in", agent.name, process.name)
                found.setdefault(sort, (step, replace(scenario, schedules=schedules, lent=lent)))
    return list(found.values())


def _is_at_work(agent: Agent, scenario: Scenario, now: datetime) -> bool:
    schedule = scenario.schedules.get(agent.id)
    first = next(iter(schedule(now)), None) if schedule else (now, now)
    return first is not None and first[0] <= now


def _late(present: Present, scenario: Scenario, seed: int) -> set[int]:
    now, chance = present.now, random.Random(seed)
    watched = {each.id: deadlines_ahead(each, now, present.horizon) for each in present.open}
    until = max((at for each in watched.values() for at in each.values()), default=now)
    coming = list(_arrivals(present, scenario.solution, until, chance))
    draws = _Draws(present.ended, present.scenario.solution, chance)
    lengths = [draws.lengths(task, 0) for _, task in coming] + [
        draws.lengths(task, (now - (task.assigned_at or now)).total_seconds())
        for task in present.open
    ]
    replay = Replay(scenario, [arrival for arrival, _ in coming], lengths, start=now)
    copies = {}
    for number, task in enumerate(present.open, len(coming) + 1):
        copies[task.id] = _plain(task, number)
        replay.resume(copies[task.id])
    replay.run(until)
    return {id for id, deadlines in watched.items() if _misses(copies[id], deadlines)}


def deadlines_ahead(task: Task, now: datetime, horizon: timedelta = HORIZON) -> dict[str, datetime]:
    """The replay takes an agent to answer on accepting, so it cannot judge one who has not."""
    respond_by = task.respond_by if awaits_response(task) and task.status != "assigned" else None
    named = {"taken": respond_by, "done": task.due_at}
    return {name: at for name, at in named.items() if at and now < at <= now + horizon}


def _misses(task: Task, deadlines: dict[str, datetime]) -> bool:
    when = {
        "taken": task.assigned_at,
        "done": task.ended_at if task.outcome == "completed" else None,
    }
    return any((moment := when[name]) is None or moment > at for name, at in deadlines.items())


def _plain(task: Task, number: int) -> Task:
    """Without what the replay knows nothing of: strategies, refusals and other tasks."""
    return replace(
        task,
        id=number,
        steering=None,
        customer_id=None,
        declined_by=[],
        declined_until=None,
        kept_behind=None,
        reserved_for=None,
        reserved_until=None,
    )


def _arrivals(
    present: Present, solution: Solution, until: datetime, chance: random.Random
) -> Iterator[tuple[Arrival, Task]]:
    """At the last hour's rate. What came in one moment is a batch, and may not come again."""
    like = list({each.captured_at: each for each in present.recent}.values())
    at = present.now
    while like and (at := at + RECENT * chance.expovariate(len(like))) < until:
        task = chance.choice(like)
        process = solution.processes[task.process_id].name
        draft = TaskDraft.model_construct(
            solution=solution.name,
            media_type=task.media_type,
            data=task.data,
            process=process if process in solution.process_by_name else None,
            priority=task.given.get("priority"),
            requested_skills=task.requested_skills,
            requested_group=task.requested_group,
            due_at=task.due_at and at + (task.due_at - task.clock_start),
        )
        yield Arrival(at, draft), task


def _processes_of(agent: Agent, solution: Solution) -> list[int | None]:
    return [id for id, process in solution.processes.items() if _is_able(agent, process)]


def _is_able(agent: Agent, process: Process) -> bool:
    return any(each.target.shortfall(agent) is None for each in process.route if not each.personal)


class _Draws:
    def __init__(self, ended: Sequence[Task], solution: Solution, chance: random.Random) -> None:
        self._chance = chance
        agents, finishers = solution.roster.by_id, {each.assigned_to or 0 for each in ended}
        able = {id: _processes_of(agents[id], solution) for id in finishers & agents.keys()}
        self._handling: defaultdict[object, list[float]] = defaultdict(list)
        self._lost: Counter[str] = Counter()
        self._waited_s: defaultdict[str, float] = defaultdict(float)
        for task in ended:
            assert task.ended_at is not None
            if task.assigned_at and task.outcome == "completed":
                # A process with too few of its own goes by what its agents have done.
                alike = (("agents of", each) for each in able.get(task.assigned_to or 0, ()))
                handle_s = (task.ended_at - task.assigned_at).total_seconds()
                for key in (task.process_id, *alike):
                    self._handling[key, task.media_type].append(handle_s)
            self._lost[task.media_type] += task.outcome == "abandoned"
            waited = (task.assigned_at or task.ended_at) - task.clock_start
            self._waited_s[task.media_type] += max(waited.total_seconds(), 0)

    def lengths(self, task: Task, spent_s: float) -> tuple[float, float | None]:
        """What is left of its handling, and its customer's patience."""
        media_type, chance = task.media_type, self._chance
        known = (
            self._handling[key, media_type]
            for key in (task.process_id, ("agents of", task.process_id))
        )
        sample = next((each for each in known if len(each) >= _FEWEST_SAMPLES), None)
        handle_s = chance.choice(sample) if sample else usual_handling_s(chance)
        if spent_s and (longer := [each for each in sample or () if each > spent_s]):
            handle_s = chance.choice(longer) - spent_s
        elif sample:  # It has outlasted all that are known, so they say little of it.
            handle_s = max(handle_s, spent_s * chance.random())
        rate = self._lost[media_type] / (self._waited_s[media_type] + 1)
        return handle_s, chance.expovariate(rate) if rate else None
