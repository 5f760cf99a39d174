from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cordboard.policy.durations import parse_duration
from cordboard.policy.skills import parse_skills

LEVELS = {"billing": 4, "french": 1, "second line": 2}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("billing >= 4", True),
        ("billing > 4", False),
        ("french", True),
        ("german", False),
        ("german = 0", True),
        ("billing>=4 & french<2", True),
        ("french or german and billing > 9", True),
        ("(french or german) and billing > 9", False),
        ("NOT german AND 'second line' != 3", True),
    ],
)
def test_skill_expressions(text, expected):
    assert parse_skills(text).is_met_by(LEVELS) is expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "expected a skill and found the end"),
        ("billing >=", "expected a level"),
        ("billing french", "found 'french'"),
        ("(billing", "closing bracket"),
        ("billing and or french", "expected a skill"),
        ("(" * 500 + "billing" + ")" * 500, "nest 32"),
    ],
)
def test_a_broken_skill_expression_says_what_was_expected(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_skills(text)


@given(st.lists(st.sampled_from(["a", "b", ">=", "2", "and", "|", "not", "(", ")", "'", "\0"])))
def test_any_text_is_a_skill_expression_or_a_value_error(words):
    with suppress(ValueError):
        assert parse_skills(" ".join(words)).is_met_by({"a": 2}) in (True, False)


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90s", 90),
        ("1h30m", 5400),
        ("1h 30m", 5400),
        ("1.5H", 5400),
        ("2d", 172800),
        ("250ms", 0.25),
    ],
)
def test_durations(text, seconds):
    assert parse_duration(text).elapsed.total_seconds() == seconds


@pytest.mark.parametrize("text", ["", "10", "0s", "-1h", "4 hours", "30m1h", "9999d", 5, None])
def test_what_is_no_duration_is_refused(text):
    with pytest.raises(ValueError, match="duration"):
        parse_duration(text)
