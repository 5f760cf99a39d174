"""Replays one trace under each configuration, once for each seed."""

import gc
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from math import sqrt
from statistics import fmean, stdev
from typing import Any

from cordboard.insight.periods import steps_between
from cordboard.insight.reports.links import name_of
from cordboard.insight.simulation import figures
from cordboard.insight.simulation.draws import Assumptions, scale
from cordboard.insight.simulation.engine import Replay, ReplayResult
from cordboard.insight.simulation.figures import Figures
from cordboard.insight.simulation.scenario import Scenario
from cordboard.insight.simulation.trace import Trace

_PARTS = 20  # See `verdict`.
# Student's t at 97.5%, by degrees of freedom. Between two, the larger value is taken.
_T = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776, 5: 2.571, 6: 2.447, 7: 2.365, 8: 2.306, 9: 2.262}
_T |= {12: 2.179, 15: 2.131, 19: 2.093, 29: 2.045, 49: 2.010, 99: 1.984}


@dataclass(frozen=True, slots=True)
class Estimate:
    mean: float
    margin: float | None  # half of its 95% confidence interval. None with one seed.

    @staticmethod
    def of(values: Sequence[float | None]) -> "Estimate | None":
        known = [each for each in values if each is not None]
        if len(known) < 2:
            return Estimate(known[0], None) if known else None
        t = _T[max(each for each in _T if each < len(known))]
        return Estimate(fmean(known), t * stdev(known) / sqrt(len(known)))


@dataclass(slots=True)
class PartTotals:
    """Of one process in one part of the period, over all seeds."""

    late: int = 0
    waits: int = 0
    wait_s: float = 0


@dataclass(slots=True)
class Result:
    scenario: Scenario
    runs: list[Figures] = field(default_factory=list)  # by seed
    processes: defaultdict[str, list[Figures]] = field(default_factory=lambda: defaultdict(list))
    waits: list[list[float | None]] = field(default_factory=list)  # by seed, then by step
    notices: list[str] = field(default_factory=list)
    parts: defaultdict[tuple[int, str], PartTotals] = field(
        default_factory=lambda: defaultdict(PartTotals)
    )

    def estimate(self, key: str, process: str | None = None) -> Estimate | None:
        runs = self.runs if process is None else self.processes.get(process, [])
        return Estimate.of([each.get(key) for each in runs])

    def difference(self, key: str, base: "Result") -> Estimate | None:
        """Seed by seed, as both had the same draws."""
        pairs = ((own[key], other[key]) for own, other in zip(self.runs, base.runs, strict=True))
        return Estimate.of([a - b for a, b in pairs if a is not None and b is not None])


@dataclass(frozen=True, slots=True)
class Comparison:
    results: list[Result]
    seeds: Sequence[int]
    within_s: float
    steps: list[datetime]  # The trace's time is cut at these, for plots.
    notices: list[str]

    def as_json(self) -> dict[str, Any]:
        """The first configuration's figures are at the top too."""
        each = [self._describe(result) for result in self.results]
        about = {"seeds": list(self.seeds), "within_s": self.within_s, "notices": self.notices}
        return each[0] | about | {"configurations": each}

    def _describe(self, result: Result) -> dict[str, Any]:
        keys, base = [each.key for each in figures.MEASURES], self.results[0]
        own = {key: result.estimate(key) for key in keys}
        differences = {key: result.difference(key, base) for key in keys if result is not base}
        return {
            "name": result.scenario.name,
            **{key: _mean(each) for key, each in own.items()},
            "ci95": {key: each and each.margin for key, each in own.items()},
            "difference": {key: _mean(each) for key, each in differences.items()},
            "difference_ci95": {key: each and each.margin for key, each in differences.items()},
            "processes": {
                name: {key: _mean(result.estimate(key, name)) for key in runs[0]}
                for name, runs in result.processes.items()
            },
            "strategies_not_replayed": dict(result.scenario.strategies),
        }


def compare(
    trace: Trace,
    scenarios: Sequence[Scenario],
    assumptions: Assumptions,
    seeds: Sequence[int],
    within_s: float,
    volume: float = 1,
) -> Comparison:
    """All but the first scenario get `volume` times the arrivals."""
    arrivals, results = trace.arrivals, [Result(each) for each in scenarios]
    drawn = assumptions.describe(arrivals)
    if volume != 1:
        drawn.append(
            f"To reach {volume:.0%} of the volume, arrivals are dropped or repeated at random."
        )
    if not drawn and len(seeds) > 1:
        seeds, drawn = seeds[:1], ["No time is drawn at random, so one run is enough."]
    steps = steps_between(arrivals[0].at, arrivals[-1].at, scenarios[0].solution.zone)
    cuts = [arrivals[len(arrivals) * part // _PARTS].at for part in range(1, _PARTS)]
    for seed in seeds:
        as_it_was = arrivals, assumptions.draw(arrivals, seed)
        scaled = scale(*as_it_was, volume, seed)
        for result in results:
            with collecting_afterwards():
                outcome = Replay(
                    result.scenario, *(as_it_was if result is results[0] else scaled)
                ).run()
                if len(results) > 1:
                    _note_parts(result, outcome, cuts)
                _note(result, outcome, steps, within_s)
    own = [f"{each.scenario.name}: {notice}" for each in results for notice in each.notices]
    return Comparison(results, seeds, within_s, steps, [*trace.notices, *drawn, *own])


@contextmanager
def collecting_afterwards() -> Iterator[None]:
    """A replay keeps every task. Searching those for cycles would cost a third of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _note(
    result: Result, outcome: ReplayResult, steps: Sequence[datetime], within_s: float
) -> None:
    result.runs.append(figures.overall(outcome, within_s))
    for name, each in figures.by_process(outcome, result.scenario.solution, within_s).items():
        result.processes[name].append(each)
    waits: list[list[float]] = [[] for _ in steps[1:]]
    step = 0
    for task in outcome.tasks:
        while step < len(waits) - 1 and task.created_at >= steps[step + 1]:
            step += 1
        if (waited := figures.wait_s(task)) is not None:
            waits[step].append(waited)
    result.waits.append([fmean(each) if each else None for each in waits])
    if len(result.runs) == 1:
        result.notices = list(notices_of(result.scenario, outcome))


def _note_parts(result: Result, outcome: ReplayResult, cuts: Sequence[datetime]) -> None:
    processes = result.scenario.solution.processes
    for task in outcome.tasks:
        totals = result.parts[bisect(cuts, task.created_at), name_of(processes[task.process_id])]
        totals.late += figures.on_time(task) is False
        if (waited := figures.wait_s(task)) is not None:
            totals.waits += 1
            totals.wait_s += waited


def notices_of(scenario: Scenario, outcome: ReplayResult) -> Iterator[str]:
    for process, strategy in scenario.strategies.items():
        yield f"the strategy {strategy} is not replayed. {process} follows its own route instead."
    if scenario.solution.reads_journey:
        yield "rules see journeys as the trace alone shows them, with no profiles."
    if outcome.refusals:
        line, cause = outcome.refusals[0]
        yield f"some tasks ({len(outcome.refusals):,}) are refused. On line {line}: {cause}"
    if failed := [task for task in outcome.tasks if task.status == "error_held"]:
        yield f"a rule fails for some tasks ({len(failed):,}). For the first, {failed[0].reason}"
    if left := sum(task.status == "queued" for task in outcome.tasks):
        yield (
            f"some tasks ({left:,}) are never taken: no agent has the skills, the capacity or a "
            "later shift. They miss their deadlines, and have no wait."
        )


def _mean(estimate: Estimate | None) -> float | None:
    if estimate is None:
        return None
    mean = round(estimate.mean, 6)
    return int(mean) if mean == int(mean) else mean
