"""Random charts and random events: every configuration is legal, and snapshots change nothing."""

from itertools import count

from hypothesis import given, settings
from hypothesis import strategies as st

from cordboard.scxml import Limits
from tests.support.charts import Recorder, chart, script

EVENTS = ["a", "b", "c"]
LIMITS = Limits(microsteps=60)
STATE = "var n = 0, mix = (k => () => (k = (k * 7 + n) % 11))(1)"


@st.composite
def charts(draw):
    """A document's body, and its states by id, each with its tag, parent and children."""
    numbers, states, histories = count(), {}, {}

    def grow(parent, depth, tags):
        name, tag = f"s{next(numbers)}", draw(st.sampled_from(tags))
        states[name] = node = {"tag": tag, "parent": parent, "children": []}
        size = {
            "parallel": st.integers(2, 3),
            "state": st.sampled_from([0, 2, 3]),
            "final": st.just(0),
        }
        inner = ["state", "state"] + ["parallel"] * (depth < 2) + ["final"] * (tag == "state")
        node["children"] = [
            grow(name, depth + 1, inner) for _ in range(draw(size[tag]) * (depth < 3))
        ]
        if node["children"] and draw(st.booleans()):
            histories[name] = draw(st.sampled_from(["shallow", "deep"]))
        return name

    top = [grow(None, 1, ["state", "parallel"]) for _ in range(draw(st.integers(1, 3)))]
    targets = st.sampled_from([*states, *(f"h{name}" for name in histories)])
    actions = st.sampled_from(
        [
            "",
            "",
            script("n += mix()"),
            '<raise event="b"/>',
            '<send event="c" delay="2s" id="t"/>',
            '<cancel sendid="t"/>',
            '<send event="a"/>',
            '<log expr="[n, _event &amp;&amp; _event.name]"/>',
        ]
    )

    def transition():
        event = draw(st.sampled_from([*EVENTS * 3, "done", ""]))
        conditions = ["mix() % 3 == 0", f"In('{draw(targets)}')"] + ["", ""] * bool(event)
        target = draw(st.one_of(targets, targets, st.just("")))
        kind = draw(st.sampled_from(["external", "internal"]))
        attributes = f'event="{event}" cond="{draw(st.sampled_from(conditions))}" target="{target}"'
        return f'<transition {attributes} type="{kind}">{draw(actions)}</transition>'

    def write(name):
        node = states[name]
        body = f"<onentry>{draw(actions)}</onentry><onexit>{draw(actions)}</onexit>"
        if name in histories:
            default = f'<transition target="{draw(st.sampled_from(node["children"]))}"/>'
            body += f'<history id="h{name}" type="{histories[name]}">{default}</history>'
        if node["tag"] != "final":
            body += "".join(transition() for _ in range(draw(st.integers(0, 2))))
        return f'<{node["tag"]} id="{name}">{body}{"".join(map(write, node["children"]))}</{node["tag"]}>'

    states[None] = {"tag": "state", "children": top}
    return script(STATE) + "".join(map(write, top)), states


def assert_legal_throughout(steps, states):
    active = {None}
    for step in steps:
        assert set(step.exited) <= active
        active -= set(step.exited)
        assert active.isdisjoint(step.entered)
        active |= set(step.entered)
        for name in active:
            children = states[name]["children"]
            expected = len(children) if states[name]["tag"] == "parallel" else bool(children)
            assert len(active.intersection(children)) == expected
            assert name is None or states[name]["parent"] in active


@settings(max_examples=250)
@given(charts(), st.lists(st.sampled_from([*EVENTS, 1, 3]), min_size=4, max_size=12))
def test_a_restored_run_is_the_run_that_would_have_been(generated, inputs):
    body, states = generated
    straight_seen, broken_seen = Recorder(limits=LIMITS), Recorder(limits=LIMITS)
    start = {"now": 0, "session_id": "run"}
    straight = chart(body).start(host=straight_seen.host, **start)
    loaded = chart(body)
    broken = loaded.start(host=broken_seen.host, **start)
    untraced = loaded.start(host=Recorder(limits=LIMITS).untraced, **start)
    for each in inputs:
        broken = loaded.restore(broken.snapshot(strict=True), host=broken_seen.host)
        for run in (straight, broken, untraced):
            run.send(each) if each in EVENTS else run.advance(each)
        assert broken.states == straight.states == untraced.states
    assert (broken_seen.steps, broken_seen.logged) == (straight_seen.steps, straight_seen.logged)
    assert broken.failure == straight.failure
    assert_legal_throughout(straight_seen.steps, states)
