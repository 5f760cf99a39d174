"""How long one who waits will wait. It starts from queueing theory, and learns from each wait.

Times are in seconds, on any clock. A forecast is for someone who does not give up.
"""

from bisect import bisect_left, insort
from collections import deque
from collections.abc import Iterable
from dataclasses import astuple, dataclass, field
from math import exp, log1p, sqrt
from typing import Self

from cordboard.policy.regression import OnlineRegression

_USUAL_HANDLING_S = 300.0
_MEMORY = 4000  # waits
_NEIGHBOURS = 150
_FEWEST_FOR_A_RANGE = 30
_TAIL = 0.1
_MOST_KINDS = 200
_FEATURES = 21


@dataclass(frozen=True, slots=True)
class Queue:
    """What someone finds, among the tasks and agents that matter to them."""

    ahead: float  # tasks that go first
    behind: float
    places: float  # for such tasks, with the agents at work
    busy: float  # of those places
    oldest_s: float = 0  # the wait so far of the one who is first
    overtaking: float = 0  # the share of later arrivals that would go first
    alike: float = 0  # tasks of the same process that wait
    suited: float = 1  # the share of the places that do such work
    kinds: tuple[str, ...] = ()  # such as its process. Each learns how it differs.
    widens_in_s: float = 0  # until these agents may take it


@dataclass(frozen=True, slots=True)
class Forecast:
    expected_s: float
    low_s: float
    high_s: float


@dataclass(frozen=True, slots=True)
class Estimate:
    """Give it back to `learn` once the wait is known."""

    forecast: Forecast
    features: tuple[float, ...]
    shared: float  # before its kinds had their say
    kinds: tuple[str, ...]
    unit_s: float
    last_wait_s: float  # what the usual method would have said


@dataclass(slots=True)
class _Rate:
    """Events a second, over about `span` mean handling times."""

    span: float
    total: float = 0
    at: float = 0

    def count(self, now: float, unit_s: float) -> float:
        return self.total * exp(min(self.at - now, 0) / (self.span * unit_s))

    def per_unit(self, now: float, unit_s: float) -> float:
        return self.count(now, unit_s) / self.span

    def add(self, now: float, unit_s: float, amount: float = 1) -> None:
        self.total, self.at = self.count(now, unit_s) + amount, max(now, self.at)


def _from_theory() -> OnlineRegression:
    return OnlineRegression.starting_from([1] + [0] * (_FEATURES - 1), 0.3, _MEMORY)


_Case = tuple[float, int, float]  # expected, number and wait, in mean handling times


@dataclass(slots=True)
class Forecaster:
    """For the tasks that one pool of agents serves. Its fields are all that it has learnt."""

    handling_s: float = _USUAL_HANDLING_S
    handled: int = 0
    left: float = 0
    waited_s: float = 0
    last_wait_s: float = 0
    last_start: float = 0
    arrivals: _Rate = field(default_factory=lambda: _Rate(4))
    starts: _Rate = field(default_factory=lambda: _Rate(6))
    recent_starts: _Rate = field(default_factory=lambda: _Rate(1))
    waits: _Rate = field(default_factory=lambda: _Rate(1))
    misses: _Rate = field(default_factory=lambda: _Rate(5))
    learnt: _Rate = field(default_factory=lambda: _Rate(5))
    model: OnlineRegression = field(default_factory=_from_theory)
    kinds: dict[str, OnlineRegression] = field(default_factory=dict)
    cases: deque[_Case] = field(default_factory=deque)
    by_expected: list[_Case] = field(default_factory=list)
    count: int = 0
    upper: float = 1 - _TAIL

    def note_arrival(self, now: float, share: float = 1) -> None:
        """`share` is how much of it falls to this pool."""
        self.arrivals.add(now, self.handling_s, share)

    def note_start(self, now: float, wait_s: float) -> None:
        self.last_wait_s, self.last_start = wait_s, now
        for rate in (self.starts, self.recent_starts):
            rate.add(now, self.handling_s)
        self.waits.add(now, self.handling_s, wait_s)
        self._note_patience(wait_s, has_left=False)

    def note_leaving(self, wait_s: float) -> None:
        self._note_patience(wait_s, has_left=True)

    def note_handling(self, handle_s: float) -> None:
        self.handled += 1
        self.handling_s += (max(handle_s, 0.1) - self.handling_s) / min(self.handled, 500)

    def estimate(self, queue: Queue, now: float) -> Estimate:
        unit_s, features = self.handling_s, self._features(queue, now)
        shared = max(self.model.predict(features), 0)
        own = _own_features(shared, features)
        known = [self.kinds[each] for each in queue.kinds if each in self.kinds]
        learnt, theory = max(shared + sum(each.predict(own) for each in known), 0), features[0]
        # A few waits prove little.
        trust = self.count**2 / (self.count**2 + _FEWEST_FOR_A_RANGE**2)
        expected = max(trust * learnt + (1 - trust) * theory, self._least(queue, theory, now))
        low, high = self._range(expected, queue)
        forecast = Forecast(
            expected * unit_s, min(low, expected) * unit_s, max(high, expected) * unit_s
        )
        return Estimate(forecast, features, shared, queue.kinds, unit_s, self.last_wait_s)

    def learn(self, estimate: Estimate, wait_s: float, now: float) -> None:
        wait, expected = wait_s / estimate.unit_s, estimate.forecast.expected_s / estimate.unit_s
        # A long forecast is less sure, and one freak wait must not undo what has been learnt.
        spread = 0.3 + expected
        miss = max(-4 * spread, min(wait - expected, 4 * spread))
        self.model.learn(estimate.features, expected + miss, 1 / spread)
        own = _own_features(estimate.shared, estimate.features)
        for kind in estimate.kinds:
            if kind not in self.kinds and len(self.kinds) < _MOST_KINDS:
                self.kinds[kind] = OnlineRegression.starting_from([0] * len(own), 0.03, _MEMORY)
        models = [self.kinds[each] for each in estimate.kinds if each in self.kinds]
        rest = expected + miss - estimate.shared - sum(each.predict(own) for each in models)
        for model in models:
            model.learn(own, model.predict(own) + rest, 1 / spread)
        self.misses.add(now, self.handling_s, miss / spread)
        self.learnt.add(now, self.handling_s)
        # The range widens at each wait above it, and narrows a little at each other.
        self.upper += 0.004 * ((wait_s > estimate.forecast.high_s) - _TAIL)
        self.upper = max(0.7, min(self.upper, 0.995))
        self.count += 1
        self.cases.append(case := (expected, self.count, wait))
        insort(self.by_expected, case)
        if len(self.cases) > _MEMORY:
            del self.by_expected[bisect_left(self.by_expected, self.cases.popleft())]

    def _least(self, queue: Queue, theory: float, now: float) -> float:
        """Behind a queue there is some wait, and more if that queue has long stood still."""
        still = min(queue.oldest_s, now - self.last_start) / self.handling_s
        return max(theory / 50, still / 10) if theory > 0 else 0

    def _note_patience(self, wait_s: float, *, has_left: bool) -> None:
        self.left = self.left * 0.999 + has_left
        self.waited_s = self.waited_s * 0.999 + wait_s

    def _theory(self, queue: Queue, pace: float) -> float:
        """In mean handling times. Those ahead are served at `pace`, or give up (Whitt, 1999)."""
        turns = max(queue.ahead + 1 - (queue.places - queue.busy), 0)
        leaving = self.left * self.handling_s / (self.waited_s + self.handling_s)
        if leaving * turns < pace * 1e-6:
            return turns / pace
        return log1p(leaving * turns / max(pace - leaving / 2, pace / 2)) / leaving

    def _features(self, queue: Queue, now: float) -> tuple[float, ...]:
        unit_s, places = self.handling_s, max(queue.places, 1)
        arriving, starting = (each.per_unit(now, unit_s) for each in (self.arrivals, self.starts))
        trust = self.handled / (self.handled + _FEWEST_FOR_A_RANGE)  # A first burst is no rate.
        pace = max(places - trust * queue.overtaking * arriving, places / 5)
        theory, busy = (
            max(self._theory(queue, pace), queue.widens_in_s / unit_s),
            max(queue.busy, 1),
        )
        is_waiting = float(queue.ahead + queue.behind > 0)
        by_busy = (queue.ahead + 1) / busy
        recent = (
            self.waits.count(now, unit_s) / unit_s / (self.recent_starts.count(now, unit_s) + 0.5)
        )
        bias = self.misses.count(now, unit_s) / (self.learnt.count(now, unit_s) + 5)
        oldest, idle = queue.oldest_s / unit_s, min((now - self.last_start) / unit_s, 3)
        return (
            theory,
            1,
            is_waiting,
            is_waiting * by_busy,
            is_waiting * sqrt(by_busy),
            is_waiting * (queue.ahead + 1) / (starting + 1),
            queue.behind / busy,
            is_waiting * queue.overtaking,
            is_waiting * queue.overtaking * by_busy,
            recent,
            is_waiting * recent,
            oldest,
            is_waiting * idle,
            bias,
            is_waiting * bias * by_busy,
            min(queue.busy / places, 1),
            float(queue.busy >= places) / places,
            1 / places,
            is_waiting * min(arriving / places, 3),
            queue.alike / max(busy * queue.suited, 0.5),
            1 / max(places * queue.suited, 0.5),
        )

    def _range(self, expected: float, queue: Queue) -> tuple[float, float]:
        """From the waits that followed the forecasts most like this one, if any was."""
        if len(self.cases) < _FEWEST_FOR_A_RANGE or expected > 3 * self.by_expected[-1][0] + 1:
            spread = 1.3 / sqrt(queue.ahead + 1)  # of a sum of exponential times
            return expected * max(1 - spread, 0.1), expected * (1 + spread)
        place = bisect_left(self.by_expected, (expected, self.count + 1, 0))
        count = min(_NEIGHBOURS, len(self.cases) // 2)
        start = max(min(place - count // 2, len(self.cases) - count), 0)
        near = self.by_expected[start : start + count]
        waits = sorted(wait * (expected + 0.05) / (then + 0.05) for then, _, wait in near)
        return waits[int(_TAIL * count) - 1], waits[min(int(self.upper * count), count - 1)]


def _own_features(shared: float, features: tuple[float, ...]) -> tuple[float, ...]:
    return shared, *features[1:4], features[6], features[9], features[11], *features[-2:]


@dataclass(slots=True)
class Score:
    """Sums over forecasts whose waits are known."""

    served: int = 0
    waited_s: float = 0
    waited_squares: float = 0
    squares: float = 0
    last_served_squares: float = 0
    above: int = 0
    below: int = 0

    def add(self, estimate: Estimate, wait_s: float) -> None:
        forecast = estimate.forecast
        self.served += 1
        self.waited_s += wait_s
        self.waited_squares += wait_s**2
        self.squares += (forecast.expected_s - wait_s) ** 2
        self.last_served_squares += (estimate.last_wait_s - wait_s) ** 2
        self.above += wait_s > forecast.high_s
        self.below += wait_s < forecast.low_s


@dataclass(frozen=True, slots=True)
class Accuracy:
    served: int
    mean_wait_s: float
    rmse_s: float
    last_served_rmse_s: float  # of saying the wait of the last one who was served
    mean_rmse_s: float  # of saying the mean wait, had that been known
    above: float  # the share of waits above the range
    below: float

    @classmethod
    def of(cls, scores: Iterable[Score]) -> Self | None:
        served, *sums = [sum(column) for column in zip(*map(astuple, scores), strict=True)] or [0]
        if not served:
            return None
        mean, waited_squares, squares, last, above, below = (each / served for each in sums)
        deviation = sqrt(max(waited_squares - mean**2, 0))
        return cls(served, mean, sqrt(squares), sqrt(last), deviation, above, below)
