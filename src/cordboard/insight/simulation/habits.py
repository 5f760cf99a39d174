"""When agents could take work and how long customers stay, as a record of real work shows.

docs/simulation.md has the method.
"""

import random
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from math import inf

Span = tuple[float, float]

_BREAK, _GONE_HOME = 5, 20  # in mean handling times
_FEWEST_LEAVERS, _STRETCHES = 30, 12
_NEAR = 15  # calls on either side
_USUAL_WEIGHT = 5.0  # in leavers, against those of one hour


def doubts_of_handling(lengths: Sequence[float | None]) -> list[str]:
    """A notice, if a log seems to mark those who left with a handling time of 0."""
    if None in lengths or not (zeros := lengths.count(0)):
        return []
    return [f"{zeros:,} calls with handle_s 0 count as served. Leave it empty for one who left."]


@dataclass(frozen=True, slots=True)
class Call:
    at: float
    wait_s: float
    handle_s: float | None  # None for one who left
    priority: float = 0
    agent: str | None = None
    process: str | None = None

    @property
    def start(self) -> float:
        return self.at + self.wait_s

    @property
    def end(self) -> float:
        return self.start + (self.handle_s or 0)


class Patience:
    """The rate of leaving, by time waited. One who was served counts for as long as they waited."""

    def __init__(self, calls: Sequence[Call]) -> None:
        left = sorted(each.wait_s for each in calls if each.handle_s is None)
        step = max(len(left) // _STRETCHES, _FEWEST_LEAVERS // 3)
        self._edges = sorted({0.0, *left[step : len(left) - step // 2 : step]})
        self._rates = []
        for start, end in pairwise([*self._edges, inf]):
            exposed = sum(max(min(each.wait_s, end) - start, 0) for each in calls)
            self._rates.append(sum(start <= each < end for each in left) / (exposed or 1))

    def exposure(self, wait_s: float) -> float:
        """How many would be expected to leave in this much waiting."""
        stretches = zip(self._rates, pairwise([*self._edges, inf]), strict=True)
        return sum(rate * max(min(wait_s, end) - start, 0) for rate, (start, end) in stretches)

    def draw(self, chance: random.Random, haste: float) -> float | None:
        for rate, (start, end) in zip(self._rates, pairwise([*self._edges, inf]), strict=True):
            if rate and (waited := start + chance.expovariate(rate * haste)) < end:
                return waited
        return None


class Habits:
    def __init__(self, calls: Sequence[Call]) -> None:
        self._calls = calls
        served = [each for each in calls if each.handle_s is not None]
        self.handling_s = sum(each.handle_s or 0 for each in served) / (len(served) or 1)
        self.shifts: dict[str, list[Span]] = {}
        self._pauses: dict[int, Span] = {}  # after a call: the least and the most that it can be
        by_agent = defaultdict(list)
        for number, call in sorted(enumerate(calls), key=lambda pair: pair[1].start):
            if call.agent and call.handle_s is not None:
                by_agent[call.agent].append(number)
        queued = _Queued(calls)
        for agent, numbers in by_agent.items():
            self._follow(agent, numbers, queued)
        self._known_pauses = sorted(low for low, high in self._pauses.values() if low == high)
        self._handling = defaultdict(list)
        for each in sorted(served, key=lambda call: call.at):
            self._handling[each.process].append((each.at, each.handle_s or 0))
        kinds = defaultdict(list)
        for each in calls:
            kinds[each.process, each.priority].append(each)
        shared = Patience(calls)
        self._patience = {
            kind: Patience(own)
            if sum(c.handle_s is None for c in own) >= _FEWEST_LEAVERS
            else shared
            for kind, own in kinds.items()
        }
        # Customers are hastier in some hours, as in the rush after an outage.
        self._left = defaultdict[float, float](lambda: _USUAL_WEIGHT)
        self._expected = self._left.copy()
        for each in calls:
            self._left[each.at // 3600] += each.handle_s is None
            self._expected[each.at // 3600] += self._patience_of(each).exposure(each.wait_s)

    @property
    def mean_pause_s(self) -> float:
        return sum(self._known_pauses) / (len(self._known_pauses) or 1)

    def lengths(self, seed: int) -> list[tuple[float, float | None]]:
        """For each call, handling with its pause, and patience. Patience is always drawn."""
        chance, made = random.Random(f"habits {seed}"), []
        for number, call in enumerate(self._calls):
            handle_s = call.handle_s
            if handle_s is None:
                like = self._handling[call.process] or [(call.at, self.handling_s)]
                place = bisect_left(like, (call.at, 0))
                _, handle_s = chance.choice(like[max(place - _NEAR, 0) : place + _NEAR])
            low, high = self._pauses.get(number, (0, inf))
            known = self._known_pauses
            first, last = bisect_left(known, low), bisect_right(known, high)
            pause_s = known[chance.randrange(first, last)] if first < last else low
            haste = self._left[call.at // 3600] / self._expected[call.at // 3600]
            made.append((handle_s + pause_s, self._patience_of(call).draw(chance, haste)))
        return made

    def _patience_of(self, call: Call) -> Patience:
        return self._patience[call.process, call.priority]

    def _follow(self, agent: str, numbers: list[int], queued: "_Queued") -> None:
        calls = self._calls
        shifts = self.shifts[agent] = [(calls[numbers[0]].start, calls[numbers[0]].end)]
        for number, following in pairwise(numbers):
            end, start = max(calls[number].end, shifts[-1][1]), calls[following].start
            # While someone waited, they would have taken work if they could.
            back = start if calls[following].wait_s else max(queued.last_before(start), end)
            if start - end > _GONE_HOME * self.handling_s:
                shifts.append((start, calls[following].end))
            elif back - end > _BREAK * self.handling_s:
                shifts.append((back, calls[following].end))
            else:
                self._pauses[number] = max(back - end, 0), max(start - end, 0)
                shifts[-1] = shifts[-1][0], max(calls[following].end, end)


class _Queued:
    def __init__(self, calls: Sequence[Call]) -> None:
        spans = sorted((each.at, each.start) for each in calls if each.wait_s)
        self._starts = [start for start, _ in spans]
        self._ends = list(accumulate((end for _, end in spans), max))

    def last_before(self, moment: float) -> float:
        """When someone was last waiting."""
        place = bisect_left(self._starts, moment)
        return min(self._ends[place - 1], moment) if place else -inf
