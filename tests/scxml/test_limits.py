import pytest

from cordboard.scxml import ChartError, Host, Limits, load, parse
from tests.support.charts import chart, document, recorded, script

TIGHT = Limits(
    script_s=0.2, turn_s=2, memory_bytes=8 << 20, microsteps=500, queue_length=100, timers_fired=50
)


def looping(action):
    return f'<state id="s"><onentry>{action}</onentry><transition event="e" target="s"/></state>'


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        (looping(script("for (;;) try { for (;;); } catch (e) {}")), "chart:1: a script ran past its time limit"),
        ('<state><transition cond="/(a+)+$/.test(\'a\'.repeat(50) + 1)"/></state>', "time limit"),
        (looping(script("var all = []; for (;;) all.push('x'.repeat(9999) + all.length)")), "memory limit of 8 MiB"),
        (looping(script("(function more() { Promise.resolve().then(more) })()")), "promises went on"),
        (looping('<raise event="e"/>'), "500 microsteps: .* loop through s"),
        (looping('<send event="e"/>'), "500 microsteps"),
        ('<state id="s"><transition target="s"/></state>', "500 microsteps"),
        (looping('<raise event="e"/>' * 2), "internal queue"),
        (looping('<send event="e"/>' * 2), "external queue"),
        (looping('<send event="e" delay="1s"/>' + '<send event="x" delay="9d"/>' * 9), "delayed sends"),
        (looping('<send event="e" delay="0.001ms"/>'), "50 timers"),
        (looping('<foreach array="Array(9999)" item="a"><foreach array="Array(99999)" item="b"/></foreach>'), "time limit of 2 s"),
    ],
)  # fmt: skip
def test_a_run_past_a_limit_ends_with_the_reason(body, reason):
    loaded = chart(body)
    run = loaded.start(host=Host(limits=TIGHT))
    run.advance(100)
    run.send("e")
    assert (run.finished, run.final) == (True, None)
    with pytest.raises(RuntimeError, match=reason):
        raise RuntimeError(run.failure)
    assert loaded.restore(run.snapshot()).failure == run.failure


def test_the_default_limits_end_a_chart_that_invokes_itself(tmp_path):
    (tmp_path / "a.scxml").write_text(document('<state><invoke src="a.scxml"/></state>'))
    assert "50 sessions" in load(tmp_path / "a.scxml").start().failure


def test_the_microstep_limit_is_for_each_event_and_not_for_the_run():
    run = chart(looping('<raise event="other"/>')).start(host=Host(limits=TIGHT))
    for _ in range(2000):
        run.send("e")
    assert run.failure is None


@pytest.mark.parametrize("source", ["(function f() { f() })()", "Array(1e9).join()", "throw null"])
def test_some_excesses_are_ordinary_errors(source):
    run, seen = recorded(chart(looping(script(source))))
    assert (run.failure, seen.names) == (None, ["error.execution"])


def test_runs_share_no_javascript_state():
    loaded = chart(
        script("Object.prototype.n = (({}).n || 0) + 1; var seen = typeof mark; mark = 1")
        + "<state/>"
    )
    assert [loaded.start().evaluate("[({}).n, seen]") for _ in "12"] == [[1, "undefined"]] * 2


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "secret.txt").write_text("1")
    (tmp_path / "charts").mkdir()
    (tmp_path / "charts" / "link.txt").symlink_to(tmp_path / "secret.txt")
    return tmp_path / "charts"


def loaded_from(folder, body, **options):
    (folder / "a.scxml").write_text(document(body))
    return load(folder / "a.scxml", **options)


@pytest.mark.parametrize(
    "reference",
    [
        "../secret.txt",
        "file:../secret.txt",
        "%2e%2e/secret.txt",
        "link.txt",
        "file://{}/secret.txt",
        "http://127.0.0.1:9/a",
    ],
)
def test_no_reference_leaves_the_allowed_folders(folder, reference):
    reference = reference.format(folder.parent)
    for body in (
        f'<script src="{reference}"/>',
        f'<script><xi:include href="{reference}" parse="text"/></script>',
    ):
        with pytest.raises(ChartError, match="that the chart may read"):
            loaded_from(folder, body + "<state/>")
    body = f'<datamodel><data id="x" src="{reference}"/></datamodel><state><invoke src="{reference}"/></state>'
    run, seen = recorded(loaded_from(folder, body))
    assert run.evaluate("x") is None
    assert ["that the chart may read" in event.data["description"] for event in seen.events] == [
        True
    ] * 2


def test_the_host_can_allow_more_folders(folder):
    body = '<datamodel><data id="x" src="../secret.txt"/></datamodel><state/>'
    assert loaded_from(folder, body, folders=[folder.parent]).start().evaluate("x") == 1


@pytest.mark.parametrize("entity", ['"text"', 'SYSTEM "secret.txt"'])
def test_entities_are_never_expanded(entity):
    with pytest.raises(ChartError, match="never expanded"):
        parse(f"<!DOCTYPE scxml [<!ENTITY e {entity}>]>" + document("<script>&e;</script><state/>"))


def test_includes_cannot_go_round_or_multiply_without_end(folder):
    with pytest.raises(ChartError, match="includes itself"):
        loaded_from(folder, '<state id="s"><xi:include href="a.scxml" xpointer="s"/></state>')
    for level in range(20):
        twice = f'<xi:include href="{level + 1}.xml"/>' * 2 * (level < 19)
        (folder / f"{level}.xml").write_text(
            document(twice).replace("scxml ", "state ").replace("/scxml>", "/state>")
        )
    with pytest.raises(ChartError, match="more than 5000 files"):
        loaded_from(folder, '<xi:include href="0.xml"/>')
    with pytest.raises(ChartError, match="deep"):
        chart("<state>" * 150 + "</state>" * 150)
