"""Replays the "Anonymous Bank" calls, and prints simulated beside real figures for each day.

python examples/bank_calls.py bank-calls.csv

It learns the agents' hours and pauses, and the callers' patience, as `simulate --learn` does. See
docs/accuracy.md.
"""

import csv
import json
import sys
from collections import defaultdict
from datetime import UTC, date, datetime
from pathlib import Path
from statistics import fmean

from cordboard.config.preview import entries_after
from cordboard.config.source import ConfigFile
from cordboard.insight.simulation.draws import Assumptions
from cordboard.insight.simulation.engine import Replay
from cordboard.insight.simulation.figures import wait_s
from cordboard.insight.simulation.learning import learn
from cordboard.insight.simulation.scenario import Scenario
from cordboard.insight.simulation.trace import Arrival
from cordboard.policy.drafts import TaskDraft

LAST_DAY = date(1999, 2, 14)  # Two calls come just after it.
SEEDS = range(10)


def read_calls(path):
    with path.open() as file:
        calls = [
            Arrival(
                datetime.fromisoformat(row["arrived_at"]).replace(tzinfo=UTC),
                # A point a second, and 90 more for priority 2, are the bank's head start of 90 s.
                TaskDraft(
                    solution="Bank", process=row["type"], priority=90 * (row["priority"] == "2")
                ),
                handle_s=float(row["handle_s"]) if row["outcome"] == "served" else None,
                wait_s=float(row["wait_s"]),
                agent=row["agent"] or None,
            )
            for row in csv.DictReader(file)
        ]
    return sorted(calls, key=lambda call: call.at)


def bank(calls):
    types = sorted({call.draft.process for call in calls})
    processes = [{"name": each, "priority": {"per_hour": 3600}} for each in types]
    solution = {"name": "Bank", "departments": [{"name": "Phones", "processes": processes}]}
    users = [{"name": each} for each in sorted({call.agent for call in calls if call.agent})]
    text = json.dumps({"tenants": [{"name": "Bank", "users": users, "solutions": [solution]}]})
    return Scenario.of("bank", entries_after(ConfigFile("bank", text, {})))


def by_day(calls, outcomes):
    """Mean wait of all callers, and the share who hung up."""
    days = defaultdict(list)
    for call, outcome in zip(calls, outcomes, strict=True):
        days[min(call.at.date(), LAST_DAY)].append(outcome)
    return {day: [fmean(part) for part in zip(*own, strict=True)] for day, own in days.items()}


def simulate(calls):
    [scenario], learnt = learn(calls, [bank(calls)], Assumptions())
    for seed in SEEDS:
        tasks = Replay(scenario, calls, learnt.draw(calls, seed)).run().tasks
        yield by_day(calls, [(wait_s(each) or 0, each.status == "canceled") for each in tasks])


def errors(simulated, real, days):
    """Mean absolute error of the daily wait and abandonment, each as a share of the real mean."""
    return [
        sum(abs(simulated[d][n] - real[d][n]) for d in days) / sum(real[d][n] for d in days)
        for n in (0, 1)
    ]


def main(path):
    calls = read_calls(path)
    real = by_day(calls, [(call.wait_s, call.handle_s is None) for call in calls])
    runs = list(simulate(calls))
    means = {day: [fmean(run[day][n] for run in runs) for n in (0, 1)] for day in real}
    print("| Day | Real wait | Simulated | Its range | Real abandonment | Simulated |")
    print("|---" * 6 + "|")
    for day, (wait, left) in real.items():
        waits = [run[day][0] for run in runs]
        shown = f"{wait:.0f} s | {means[day][0]:.0f} s | {min(waits):.0f} to {max(waits):.0f} s"
        print(f"| {day:%a %-d} | {shown} | {left:.1%} | {means[day][1]:.1%} |")
    for name, days in (("First", sorted(real)[:7]), ("Second", sorted(real)[7:])):
        wait, left = errors(means, real, days)
        print(f"\n{name} week: wait off by {wait:.0%}, abandonment by {left:.0%}.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
