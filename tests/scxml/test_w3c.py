"""The W3C conformance suite, unedited."""

import json
from pathlib import Path

import httpx
import pytest

from cordboard.scxml import ChartError, Host, load
from cordboard.scxml.basic_http import BasicHttp
from tests.support.charts import chart, recorded

SUITE = Path(__file__).parents[3] / "shared" / "w3c-scxml"
if not SUITE.exists():
    pytest.skip("the W3C suite is not beside this checkout, in ../shared", allow_module_level=True)

INDEX = json.loads((SUITE / "index.json").read_text())
AUTOMATIC = [name for test in INDEX if not test["manual"] for name in test["start"]]
WITHOUT_HTTP = [name for name in AUTOMATIC if "BasicHTTP" not in (SUITE / name).read_text()]

pytestmark = pytest.mark.filterwarnings("error::cordboard.scxml.SnapshotWarning")


@pytest.fixture(scope="module")
def http():
    with BasicHttp() as processor:
        yield processor


def manual(number):
    return recorded(load(SUITE / f"test{number}.scxml"))


def test_the_whole_suite_is_there():
    assert (len(AUTOMATIC), len(WITHOUT_HTTP)) == (160 + 33, 160 + 33 - 12)


@pytest.mark.parametrize("name", AUTOMATIC)
def test_passes(name, http):
    run = load(SUITE / name).start(host=Host(processors=[http]))
    run.advance(60)
    assert run.final == "pass"


@pytest.mark.parametrize("name", WITHOUT_HTTP)
def test_passes_when_restored_after_every_macrostep(name):
    run = load(SUITE / name).start(settle=False)
    while (run := load(SUITE / name).restore(run.snapshot())).step(skip_time=True):
        pass
    assert run.final == "pass"


def test_301_a_script_that_cannot_be_fetched_is_refused_at_load():
    with pytest.raises(ChartError, match="foo"):
        manual(301)


@pytest.mark.parametrize("number", [313, 314])
def test_a_bad_expression_fails_only_when_it_runs(number):
    assert manual(number)[0].final == "pass"


def test_415_it_halts_before_the_event_raised_in_its_final_state():
    run, seen = manual(415)
    assert (run.final, seen.names) == ("final", [])


def test_178_both_params_of_one_name_are_kept():
    run, seen = manual(178)
    assert (run.final, seen.events[0].data) == ("final", {"Var1": [2, 3]})


def test_230_a_forwarded_event_has_the_same_fields():
    run, seen = manual(230)
    assert (run.final, len(seen.logged), seen.logged[0]) == ("final", 14, "childToParent")
    assert seen.logged[:7] == seen.logged[7:]


def test_250_a_cancelled_child_runs_its_exit_handlers():
    assert manual(250)[1].logged == ["Exiting sub01", "Exiting sub0"]


def test_307_late_data_before_its_state_is_like_a_missing_property():
    run, seen = manual(307)
    assert (run.final, seen.names) == ("final", ["foo", "bar"])


def test_513_a_post_is_answered_with_2xx(http):
    waiting = chart('<state><transition event="test" target="f"/></state><final id="f"/>')
    run = waiting.start(host=Host(processors=[http]))
    location = run.evaluate("_ioprocessors.basichttp.location")
    assert httpx.post(location, data={"_scxmleventname": "test"}, trust_env=False).is_success
    run.settle()
    assert run.final == "f"
