import httpx
import pytest

from cordboard.scxml.basic_http import BasicHttp
from tests.support.charts import chart, recorded


@pytest.fixture
def http():
    with BasicHttp() as processor:
        yield processor


def sending(inside, target="_ioprocessors.basichttp.location", event='event="hi"'):
    send = f'<send type="basichttp" {event} targetexpr="{target}">{inside}</send>'
    return chart(f'<state><onentry>{send}<send event="after"/></onentry></state>')


@pytest.mark.parametrize(
    ("inside", "data"),
    [
        (
            '<param name="a b" expr="\'é &amp; =\'"/><param name="n" expr="1"/>',
            {"a b": "é & =", "n": "1"},
        ),
        ("<content>a = b</content>", "a = b"),
        ('<content expr="{n: [1]}"/>', {"n": [1]}),
    ],
)
def test_a_chart_posts_to_itself(http, inside, data):
    _, seen = recorded(sending(inside), processors=[http])
    assert (seen.names, seen.events[0].data) == (["hi", "after"], data)


def test_a_target_that_is_not_allowed_or_refuses_is_a_communication_error():
    with BasicHttp(allowed_hosts=["localhost"]) as strict, BasicHttp() as plain:
        _, barred = recorded(sending(""), processors=[strict])
        _, refused = recorded(
            sending("", "_ioprocessors.basichttp.location + 'x'"), processors=[plain]
        )
    assert barred.names == refused.names == ["error.communication", "after"]
    assert "on localhost" in barred.events[0].data["description"]
    assert "HTTP 404" in refused.events[0].data["description"]


def test_a_restored_run_learns_its_new_location(http):
    loaded = chart(
        '<state><transition event="go" cond="_ioprocessors" target="f"/></state><final id="f"/>'
    )
    run, _ = recorded(loaded, processors=[http])
    run.evaluate("1")
    with BasicHttp() as other:
        again = loaded.restore(run.snapshot(), host=recorded(loaded, processors=[other])[1].host)
        location = again.evaluate("_ioprocessors.basichttp.location")
        httpx.post(f"{location}?_scxmleventname=go", trust_env=False)
        again.settle()
    assert again.final == "f"
