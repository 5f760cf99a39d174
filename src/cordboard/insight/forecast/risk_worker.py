"""The process that `risk_watch` starts, so that no replay takes time from routing."""

import pickle
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import partial

from cordboard.base.processes import become_background_worker, read_order
from cordboard.config.entries import Entry
from cordboard.insight.forecast.risk import HORIZON, Present, look_ahead
from cordboard.insight.simulation.scenario import Scenario, Schedule
from cordboard.policy.calendars import Interval
from cordboard.policy.task import Task

_MEMORY_BYTES, _PROCESSOR_S = 2 << 30, 300
_USUAL_BREAK = timedelta(minutes=15)


@dataclass(frozen=True, slots=True)
class Order:
    now: datetime
    entries: list[Entry]
    solution: str
    is_working: dict[int, bool]  # by agent who is logged in. False for one who has paused.
    open: list[Task]
    recent: list[Task]
    ended: list[Task]


def main() -> None:
    become_background_worker(_MEMORY_BYTES, _PROCESSOR_S)
    pickle.dump(look_ahead(present_of(read_order())), sys.stdout.buffer)


def present_of(order: Order) -> Present:
    scenario = Scenario.of("The configuration", order.entries, order.solution)
    schedules = {
        each.id: partial(_from_now, scenario.schedules.get(each.id), order.is_working.get(each.id))
        for each in scenario.agents
    }
    scenario = replace(scenario, schedules=schedules)
    return Present(order.now, scenario, order.open, order.recent, order.ended)


def _from_now(
    shifts: Schedule | None, is_working: bool | None, now: datetime
) -> Iterator[Interval]:
    """Who is there stays until their shift ends. Who is not comes only for a later shift."""
    planned = iter(shifts(now) if shifts else ())
    first = next(planned, None)
    is_on_shift = first is not None and first[0] <= now
    if is_working is not None:
        begins, ends = now + _USUAL_BREAK * (not is_working), now + 2 * HORIZON
        ends = first[1] if first and is_on_shift else ends
        yield from [(begins, ends)] * (begins < ends)
    if first and not is_on_shift:
        yield first
    yield from planned
