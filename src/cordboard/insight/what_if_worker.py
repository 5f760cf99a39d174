"""The process that `what_if` starts: one order in, and one answer out."""

import pickle
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cordboard.base.errors import CordboardError
from cordboard.base.processes import become_background_worker, read_order
from cordboard.config.entries import Entry
from cordboard.config.preview import entries_after
from cordboard.config.source import ConfigFile
from cordboard.insight.simulation import learning, presenting
from cordboard.insight.simulation.comparison import compare
from cordboard.insight.simulation.draws import Assumptions, scale
from cordboard.insight.simulation.scenario import Scenario
from cordboard.insight.simulation.staffing import Goal, StaffingSearch
from cordboard.insight.simulation.trace import read_trace
from cordboard.insight.simulation.verdict import verdict_of

_MEMORY_BYTES, _PROCESSOR_S = 3 << 30, 600


@dataclass(frozen=True, slots=True)
class Order:
    trace: Path
    stored: list[Entry]
    changed: ConfigFile | None
    tenant: str
    solution: str
    seeds: int
    within_s: float
    assumptions: Assumptions
    volume: float = 1
    goal: Goal | None = None
    like: str | None = None
    learn: bool = False


def main() -> None:
    become_background_worker(_MEMORY_BYTES, _PROCESSOR_S)
    answer: object
    try:
        answer = _carry_out(read_order())
    except CordboardError as error:
        answer = error
    pickle.dump(answer, sys.stdout.buffer)


def _carry_out(order: Order) -> dict[str, Any]:
    changed = entries_after(order.changed, order.stored) if order.changed else order.stored
    scenarios = [
        Scenario.of(name, entries, order.solution, order.tenant)
        for name, entries in (
            ("Current", order.stored),
            (order.changed.name if order.changed else "Changed", changed),
        )
    ]
    trace = read_trace(order.trace, [each.solution for each in scenarios], {}, to_learn=order.learn)
    assumptions = order.assumptions
    if order.learn:
        scenarios, assumptions = learning.learn(trace.arrivals, scenarios, assumptions)
    comparison = compare(
        trace, scenarios, assumptions, range(1, order.seeds + 1), order.within_s, order.volume
    )
    staffing = None
    if order.goal is not None:
        drawn = assumptions.draw(trace.arrivals, 1)
        arrivals, lengths = scale(trace.arrivals, drawn, order.volume, 1)
        staffing = (
            order.goal,
            StaffingSearch(scenarios[1], arrivals, [lengths], order.goal, order.like).run(),
        )
    body = presenting.body_of(comparison, staffing)
    html = {"body": str(body), "page": presenting.page_of(body)}
    return comparison.as_json() | {
        "html": html,
        "verdict": verdict_of(comparison),
        "staffing": staffing and staffing[1],
    }
