"""Lengths of time, counted in bins a tenth wide. The edges are stored data: never change them."""

from bisect import bisect_left
from collections import Counter
from math import ceil

# A service level can be asked for at any of these, which are edges too.
THRESHOLDS_S = (
    5,
    10,
    15,
    20,
    30,
    45,
    60,
    120,
    300,
    600,
    900,
    1800,
    3600,
    7200,
    14_400,
    28_800,
    86_400,
)

_EDGES = sorted({*(round(0.1 * 1.1**n, 3) for n in range(260)), *THRESHOLDS_S})


def bin_of(seconds: float) -> int:
    return bisect_left(_EDGES, seconds)


class Histogram:
    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()
        self._sums: dict[int, float] = {}

    def add(self, bin: int, count: int, seconds: float) -> None:
        if count > 0:  # Less is left where a task was taken out under another calendar.
            self._counts[bin] += count
            self._sums[bin] = self._sums.get(bin, 0) + max(seconds, 0)

    @property
    def count(self) -> int:
        return self._counts.total()

    def count_within(self, threshold_s: float) -> int:
        return sum(count for bin, count in self._counts.items() if bin <= bin_of(threshold_s))

    def mean(self) -> float | None:
        return round(sum(self._sums.values()) / self.count, 3) if self.count else None

    def percentile(self, share: float) -> float | None:
        """The mean of the bin that holds it."""
        left = ceil(share * self.count)
        for bin, count in sorted(self._counts.items()):
            if (left := left - count) <= 0:
                return round(self._sums[bin] / count, 3)
        return None
