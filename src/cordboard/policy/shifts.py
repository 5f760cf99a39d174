"""When an agent is at work in a replay. The live router goes by presence instead."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from heapq import merge
from zoneinfo import ZoneInfo

from cordboard.policy.calendars import Calendar, Interval, intervals_on
from cordboard.policy.opening_hours import Holidays, Span, parse_date, parse_span, parse_week


class Shifts:
    """Keys are days of the week, as in a calendar, or dates. A date replaces its weekday."""

    def __init__(self, hours: Mapping[str, Sequence[str]]) -> None:
        self._dated: dict[date, list[Span]] = {
            parse_date(key): [parse_span(each) for each in spans]
            for key, spans in hours.items()
            if key[:1].isdigit()
        }
        weekly = {key: spans for key, spans in hours.items() if not key[:1].isdigit() and spans}
        self._week = parse_week(weekly) if weekly else None

    def from_(self, start: datetime, zone: ZoneInfo) -> Iterator[Interval]:
        dated = sorted(
            each
            for day, spans in self._dated.items()
            for each in intervals_on(day, spans, zone)
            if each[1] > start
        )
        if self._week is None:
            return iter(dated)
        usual = Calendar("shifts", zone, self._week, Holidays(map(str, self._dated)))
        return merge(dated, usual.open_from(start))


def changes(intervals: Iterable[Interval]) -> Iterator[datetime]:
    """Start, end, start and so on. Shifts that touch are one, up to a thousand of them."""
    until, joined = None, 0
    for opens, closes in intervals:
        if until is not None and opens <= until and joined < 1000:
            until, joined = max(until, closes), joined + 1
            continue
        if until is not None:
            yield until
        yield opens if until is None else max(opens, until)
        until, joined = max(until or closes, closes), 0
    if until is not None:
        yield until
