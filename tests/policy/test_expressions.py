import pytest

from cordboard.policy.expressions import Condition, EvaluationFailed

DATA = {"amount": 1500, "kind": "refund", "tags": ["vip"], "order no": 7, "box": {"kg": 2}}
DATA["day"] = "2026-03-02"


def matches(text):
    return Condition(text, ["data", "priority"]).matches({"data": DATA, "priority": None})


@pytest.mark.parametrize(
    "text",
    [
        'data.kind == "refund" and data.amount > 1000',
        "data.absent > 1 or data.amount > 1000",
        "(data.absent > 1 or data.amount > 1) and not (data.amount > 2000)",
        "not (data.absent > 1 and data.amount < 0)",
        "data.absent == null",
        "(data.absent ?? 5) > 1",
        'data["order no"] == 7 and data.box.kg in [1..3]',
        '"vip" in data.tags and some(data.tags, # == "vip")',
        'data.kind != "a or b" and startsWith(data.kind, "re")',
        "data.amount > 1 or data.amount > 2 ? true : false",
        'd("2026-03-02T10:00:00Z").isAfter(d("2026-01-01"))',
        "len(keys(data)) == 6",
        'data.day > "2026-03-01" and "2026-03-02T00:00:01Z" > data.day',
        'string(data.amount) == "1500" and number("0500") == 500',
    ],
)
def test_matches(text):
    assert matches(text)


@pytest.mark.parametrize(
    "text",
    [
        "data.absent > 1000",
        "data.absent != 1",
        "not (data.absent > 1000)",
        "data.absent.deeper.still == 1",
        "data.absent + 1 > 0",
        'startsWith(data.absent, "a")',
        "data.absent",
        "priority > 1",
        "data.absent == 1 and data.kind > 5",
    ],
)
def test_a_missing_attribute_is_no_match(text):
    assert not matches(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("data.kind > 5", "wrong type .data.kind is 'refund'"),
        ("data.absent > 1 or data.kind > 5", "wrong type"),
        ("data.amount / 0", "divides by zero"),
        ("data.amount", "neither true nor false"),
        ('matches(data.kind, "(")', "regular expression"),
    ],
)
def test_a_present_value_that_does_not_fit_fails_with_its_cause(text, cause):
    with pytest.raises(EvaluationFailed, match=cause):
        matches(text)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("dta.kind == 1", "Did you mean 'data'"),
        ("data.kind == refund", "text needs quotes"),
        ('data.kind = "refund"', "write `==`"),
        ("data.a && data.b", "write `and`"),
        ('startswith(data.kind, "r")', "Did you mean 'startsWith'"),
        ("data.amount >", "cannot read"),
        ("", "cannot read"),
        ("(" * 100 + "true" + ")" * 100, "nest 32"),
    ],
)
def test_mistakes_are_found_when_it_is_compiled(text, cause):
    with pytest.raises(ValueError, match=cause):
        matches(text)
