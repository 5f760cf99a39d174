"""The dialect that Genesys Composer generates."""

from pathlib import Path

import pytest

from cordboard.scxml import load
from tests.support.charts import Recorder, chart, dialect, recorded, script

PROJECT = Path(__file__).parent / "composer"
SUBMIT = ("http://www.genesyslab.com/modules/queue", "submit")


@pytest.mark.parametrize("restoring", [False, True])
@pytest.mark.parametrize("is_routed", [False, True])
def test_an_entry_document_with_an_included_workflow(restoring, is_routed):
    def submit(call):
        priorities.append(call.evaluate("priority"))
        call.assign("requestid", "request-1")

    def resumed(run):
        return entry.restore(run.snapshot(strict=True), host=seen.host) if restoring else run

    priorities, seen = [], Recorder(actions={SUBMIT: submit})
    entry = load(PROJECT / "src-gen" / "IPD_default_Refunds.scxml", folders=[PROJECT])
    run = resumed(entry.start({"amount": 250}, host=seen.host))
    run.send("interaction.added", {"interactionid": "I-7"})
    run = resumed(run)
    assert (run.states, priorities) == (["Refunds.Route", "eventhandler"], [25])
    assert run.evaluate("[system.block, _data.system]") == ["Refunds", "start data"]

    if is_routed:
        run.send("queue.submit.done", {"requestid": "request-1", "agent": "ada"})
    run.advance(20)
    run = resumed(run)
    assert seen.logged[-1] == "REFUNDS left I-7"
    assert ("giveup" in seen.names) is not is_routed
    run.send("interaction.deleted", {})
    assert run.final == "exit"
    kept = run.evaluate("[journal.events.length, _data.agent]")
    assert kept == ([2, "ada"] if is_routed else [1, None])


def test_a_var_belongs_to_its_state_and_ends_with_it():
    run, seen = recorded(
        dialect(
            f"""<state id="outer"><onentry>{script("var x = 'outer', shared = 0")}</onentry>
              <state id="inner"><onentry>{script("var x = 'inner', own = 1; shared++")}</onentry>
                <transition event="go" target="next"><log expr="[x, own]"/></transition></state>
              <state id="next"><onentry><log expr="[x, typeof own, shared]"/></onentry></state>
            </state>"""
        )
    )
    run.send("go")
    assert seen.logged == [["inner", 1], ["outer", "undefined", 1]]


def test_a_state_that_is_entered_again_begins_with_new_variables():
    entry = script("var n; n = (n || 0) + 1; _data.readers.push(function () { return n++ })")
    loaded = dialect(
        f"""<datamodel><data id="readers" expr="[]"/></datamodel>
        <state id="s"><onentry>{entry}</onentry><transition event="again" target="s"/></state>"""
    )
    run = loaded.start()
    run.send("again")
    run = loaded.restore(run.snapshot(strict=True))
    assert run.evaluate("[_data.readers[0](), _data.readers[1](), n]") == [1, 1, 2]


def test_the_stored_event_is_still_the_current_one_after_a_restore():
    loaded = dialect(
        f'<state><transition event="e">{script("_data.kept = [_event]")}</transition></state>'
    )
    run = loaded.start()
    run.send("e")
    assert loaded.restore(run.snapshot()).evaluate("_data.kept.indexOf(_event)") == 0


def test_errors_and_cancel_answer_with_the_dialects_events():
    _, seen = recorded(
        dialect(
            f"""<state><onentry>{script("nope()")}</onentry><onentry>{script("1 +* 2")}</onentry>
            <onentry><cancel sendid="'none'"/>
            <send event="'e'" delay="0s"><content _expr="{{a: 1}}"/></send></onentry></state>"""
        )
    )
    assert seen.names == [
        "error.script.ReferenceError",
        "error.script.SyntaxError",
        "error.notallowed",
        "e",
    ]
    assert ("nope" in seen.events[0].data["description"], seen.events[3].data) == (True, {"a": 1})


def test_host_functions_and_to_source():
    run = dialect('<state id="a"><state id="b"/></state>').start()
    assert run.evaluate("__GetCurrentStates()") == ["a", "b"]
    assert run.evaluate("__GetDocumentURL()").endswith("/chart")
    source = run.evaluate("({a: [1, 'x'], 'b c': {d: new Date(0), u: undefined}}).toSource()")
    assert source == '({a:[1, "x"], "b c":{d:(new Date(0)), u:(void 0)}})'


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ('xmlns:q="http://www.genesyslab.com/modules/queue"', ["undefined", "object"]),
        ('xmlns:q="www.genesyslab.com/modules/queue"', ["undefined", "object"]),
        (
            'xmlns:q="http://www.genesyslab.com/modules/queue" datamodel="ecmascript"',
            ["number", "undefined"],
        ),
        ("", ["number", "undefined"]),
    ],
)
def test_what_marks_a_document_as_the_dialect(attributes, expected):
    run = chart('<datamodel><data id="x" expr="1"/></datamodel><state/>', attributes).start()
    assert run.evaluate("[typeof x, typeof _data]") == expected


def test_raise_from_a_script_keeps_dates_and_functions():
    raising = script("function f() {} __Raise('r', {d: new Date(3), f: f})")
    log = '<log expr="[_event.data.d.getTime(), _event.data.f === f]"/>'
    _, seen = recorded(
        dialect(
            f'<state><onentry>{raising}</onentry><transition event="r">{log}</transition></state>'
        )
    )
    assert seen.logged == [[3, True]]


def test_old_library_habits_work_in_a_states_script():
    source = "var JSON; if (!JSON) JSON = {}; function r(n) { return n && 1 + r(n - 1) } /(b+)/.test('abb')"
    loaded = dialect(f"<state><onentry>{script(source)}</onentry></state>")
    run = loaded.restore(loaded.start().snapshot(strict=True))
    assert run.evaluate("[JSON.stringify([1]), r(1500), RegExp.$1]") == ["[1]", 1500, "bb"]
