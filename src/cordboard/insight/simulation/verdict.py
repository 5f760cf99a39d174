"""What a change comes to, and whether that is more than noise.

The period is cut into parts with equal numbers of arrivals. A difference is more than noise if
Wilcoxon's signed-rank test over the parts finds it at 95%. A test of their mean would take one
very bad day for a reason to doubt all the other bad ones.
"""

from dataclasses import dataclass
from math import copysign, fsum, hypot

from cordboard.insight.simulation.comparison import Comparison, PartTotals

_WEEK_S = 7 * 86_400
_Z_95 = 1.96


@dataclass(frozen=True, slots=True)
class WaitChange:
    process: str
    seconds: float
    is_clear: bool


@dataclass(frozen=True, slots=True)
class Verdict:
    late: float
    late_per_week: float | None
    is_clear: bool
    waits: list[WaitChange]


def verdict_of(comparison: Comparison) -> Verdict:
    """Of the second configuration, against the first."""
    before, after = (each.parts for each in comparison.results[:2])
    numbers, runs = sorted({part for part, _ in {*before, *after}}), len(comparison.seeds)
    names, nothing = sorted({name for _, name in {*before, *after}}), PartTotals()
    late = [
        fsum(
            after.get((part, name), nothing).late - before.get((part, name), nothing).late
            for name in names
        )
        / runs
        for part in numbers
    ]
    waits = []
    for name in names:
        pairs = [
            (before.get((part, name), nothing), after.get((part, name), nothing))
            for part in numbers
        ]
        changes = [
            new.wait_s / new.waits - old.wait_s / old.waits
            for old, new in pairs
            if old.waits and new.waits
        ]
        old_s, new_s = (each.estimate("mean_wait_s", name) for each in comparison.results[:2])
        if old_s and new_s and abs(new_s.mean - old_s.mean) >= 1:
            waits.append(WaitChange(name, round(new_s.mean - old_s.mean, 1), _is_clear(changes)))
    weeks = (comparison.steps[-1] - comparison.steps[0]).total_seconds() / _WEEK_S
    return Verdict(
        round(fsum(late), 1),
        round(fsum(late) / weeks, 1) if weeks > 6 / 7 else None,
        _is_clear(late),
        sorted(waits, key=lambda each: -abs(each.seconds)),
    )


def _is_clear(changes: list[float]) -> bool:
    by_size = sorted(filter(None, changes), key=abs)
    ranks = [copysign(rank, each) for rank, each in enumerate(by_size, 1)]
    return fsum(ranks) * copysign(1, fsum(changes)) > _Z_95 * hypot(*ranks)
