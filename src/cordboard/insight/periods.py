"""A stretch of time as people name it, and the steps in which a chart shows it."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from math import ceil
from typing import Self
from zoneinfo import ZoneInfo

from cordboard.base import limits
from cordboard.base.errors import Invalid, quote
from cordboard.policy.durations import parse_duration

MINUTE, HOUR, DAY = timedelta(minutes=1), timedelta(hours=1), timedelta(days=1)

_STEPS = (*(n * MINUTE for n in (1, 5, 15)), HOUR, 3 * HOUR, 6 * HOUR, DAY, 7 * DAY)
_MOST_STEPS = 64


@dataclass(frozen=True, slots=True)
class Period:
    """From `start` until just before `end`. Both are whole minutes."""

    start: datetime
    end: datetime

    def before(self) -> "Period":
        """The equally long one that ends where this begins."""
        return Period(self.start - (self.end - self.start), self.start)

    @classmethod
    def read(cls, start: str | None, end: str | None, zone: ZoneInfo, now: datetime) -> Self:
        """Each is a date, a time, or a time ago such as 7d. A last date counts whole."""
        next_minute = whole_minute(now) + MINUTE
        until = _moment("to", end, zone, next_minute) if end else next_minute
        since = (
            _moment("from", start, zone, next_minute) if start else _midnight(until - MINUTE, zone)
        )
        if since >= until:
            raise Invalid("The period must begin before it ends.")
        return cls(since, until)


def whole_minute(moment: datetime) -> datetime:
    return moment.astimezone(UTC).replace(second=0, microsecond=0)


def steps_between(start: datetime, end: datetime, zone: ZoneInfo) -> list[datetime]:
    """`start`, each round local time after it, and `end`."""
    fallback = DAY * ceil((end - start) / DAY / _MOST_STEPS)
    step = next((each for each in _STEPS if (end - start) / each <= _MOST_STEPS), fallback)
    wall = _midnight(start, zone).astimezone(zone)
    cuts = [start]
    while (cut := (wall := wall + step).astimezone(UTC)) < end:
        if cut > cuts[-1]:
            cuts.append(cut)
    return [*cuts, end]


def step_labels(steps: list[datetime], zone: ZoneInfo) -> list[str]:
    length = steps[-1] - steps[0]
    form = "%H:%M" if length <= DAY else "%d %b %H:%M" if length <= 16 * DAY else "%d %b %Y"
    return [each.astimezone(zone).strftime(form) for each in steps[:-1]]


def _midnight(moment: datetime, zone: ZoneInfo) -> datetime:
    return whole_minute(moment.astimezone(zone).replace(hour=0, minute=0))


def _moment(name: str, text: str, zone: ZoneInfo, ago_from: datetime) -> datetime:
    try:
        if not re.match(r"\d{4}-", text):
            return whole_minute(ago_from - parse_duration(text).elapsed)
        moment = datetime.fromisoformat(text.upper())
        if name == "to" and len(text) == len(str(date.max)):
            moment += DAY
        if limits.FIRST_YEAR <= moment.year <= limits.LAST_YEAR:
            return whole_minute(moment if moment.tzinfo else moment.replace(tzinfo=zone))
    except (ValueError, OverflowError):
        pass
    raise Invalid(
        f"{name}: expected a date such as 2026-03-01, a time such as 2026-03-01T09:30, "
        f"or a time ago such as 7d, got {quote(text)}."
    )
