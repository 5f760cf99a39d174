from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cordboard.policy.calendars import Calendar
from cordboard.policy.durations import parse_duration
from cordboard.policy.opening_hours import Holidays, parse_week

PARIS = ZoneInfo("Europe/Paris")
OFFICE = {"mon-fri": ["09:00-17:00"]}
NIGHTS = {"daily": ["21:00-02:00"]}
ALWAYS = {"daily": ["00:00-24:00"]}


def calendar(hours, holidays=()):
    return Calendar("test", PARIS, parse_week(hours), Holidays(holidays))


def due(hours, start, length, holidays=()):
    moment = datetime.fromisoformat(start)
    moment = moment if moment.tzinfo else moment.replace(tzinfo=PARIS)
    end = calendar(hours, holidays).add(moment, parse_duration(length))
    return end.astimezone(PARIS).strftime("%a %d %H:%M%z")


@pytest.mark.parametrize(
    ("hours", "start", "length", "expected"),
    [
        (OFFICE, "2026-03-06 16:30", "1h", "Mon 09 09:30+0100"),
        (OFFICE, "2026-03-07 12:00", "1h", "Mon 09 10:00+0100"),
        (OFFICE, "2026-03-06 16:00", "1h", "Fri 06 17:00+0100"),
        (OFFICE, "2026-03-05 11:00", "2d", "Mon 09 11:00+0100"),
        ({"mon": ["09:00-12:00", "13:00-17:00"]}, "2026-03-02 11:30", "1h", "Mon 02 13:30+0100"),
        ({"mon": ["09:00-12:00", "11:00-13:00"]}, "2026-03-02 09:00", "5h", "Mon 09 10:00+0100"),
        (NIGHTS, "2026-03-02 23:30", "2h", "Tue 03 01:30+0100"),
        (NIGHTS, "2026-03-03 01:30", "1h", "Tue 03 21:30+0100"),
        (
            {"fri": ["21:00-02:00"], "sat": ["01:00-04:00"]},
            "2026-03-06 23:00",
            "5h",
            "Sat 07 04:00+0100",
        ),
        (ALWAYS, "2026-03-02 23:30", "1h", "Tue 03 00:30+0100"),
        (ALWAYS, "2026-03-02 12:00", "240h", "Thu 12 12:00+0100"),
    ],
)
def test_only_open_time_counts(hours, start, length, expected):
    assert due(hours, start, length) == expected


@pytest.mark.parametrize(
    ("hours", "start", "length", "expected"),
    [
        (ALWAYS, "2026-03-29 01:30", "1h", "Sun 29 03:30+0200"),
        (ALWAYS, "2026-10-25 01:30", "2h", "Sun 25 02:30+0100"),
        (ALWAYS, "2026-10-25 02:30+01:00", "1h", "Sun 25 03:30+0100"),
        (OFFICE, "2026-03-27 16:30", "1h", "Mon 30 09:30+0200"),
        (OFFICE, "2026-10-23 16:30", "1h", "Mon 26 09:30+0100"),
        # 02:30 never comes that night: the clock's jump past it is what opens, or closes.
        ({"sun": ["02:30-05:00"]}, "2026-03-29 00:00", "10m", "Sun 29 03:10+0200"),
        ({"daily": ["22:00-02:30"]}, "2026-03-29 01:00", "70m", "Sun 29 22:10+0200"),
        ({"daily": ["22:00-06:00"]}, "2026-03-28 22:00", "8h", "Sun 29 23:00+0200"),
        ({"daily": ["22:00-06:00"]}, "2026-10-24 22:00", "9h", "Sun 25 06:00+0100"),
    ],
)
def test_clock_changes(hours, start, length, expected):
    assert due(hours, start, length) == expected


def test_public_holidays_and_dates_are_closed():
    assert due(OFFICE, "2026-07-13 16:30", "1h", ["FR", "2026-07-15"]) == "Thu 16 09:30+0200"


@pytest.mark.parametrize("hours", [{}, {"mon-fri": []}, {"mon": ["09:00-09:00"]}])
def test_a_calendar_that_never_opens_is_refused(hours):
    with pytest.raises(ValueError, match="never opens"):
        parse_week(hours)


def test_a_deadline_out_of_all_reach_is_refused():
    with pytest.raises(ValueError, match="twenty years"):
        due({"mon": ["09:00-09:01"]}, "2026-03-02 09:00", "100h")


@given(
    hours=st.sampled_from([OFFICE, NIGHTS, ALWAYS]),
    start_minute=st.integers(0, 365 * 1440),
    minutes=st.integers(1, 3000),
)
def test_agrees_with_counting_open_minutes_one_by_one(hours, start_minute, minutes):
    def is_open(moment):
        wall = moment.astimezone(PARIS)
        if hours is OFFICE:
            return wall.weekday() < 5 and 9 <= wall.hour < 17
        return hours is ALWAYS or not 2 <= wall.hour < 21

    start = end = datetime(2026, 1, 1, tzinfo=UTC) + timedelta(minutes=start_minute)
    left = minutes
    while left:
        left -= is_open(end)
        end += timedelta(minutes=1)
    assert calendar(hours).add(start, parse_duration(f"{minutes}m")) == end
