"""A chart far past each limit of docs/scxml.md and docs/strategies.md."""

from tests.hardening.conftest import cap
from tests.support.charts import document, script
from tests.support.server import eventually, run_cli

MIB = 1 << 20
BILLIONS = (
    '<foreach array="Array(99999)" item="a"><foreach array="Array(99999)" item="b"/></foreach>'
)
# Snapshots are compressed, but zlib cannot see a repeat so far back.
NOISE = "var all = Array.from(Array(4000), () => Math.random().toString(36)).join().repeat(350)"


def looping(action):
    return f'<state id="s"><onentry>{action}</onentry><transition event="e" target="s"/></state>'


def often(action):
    return looping(f'<foreach array="Array(20000)" item="a">{action}</foreach>')


def included(name, times):
    return f'<state><xi:include href="{name}"/></state>' * times


UNLOADABLE = [
    ("8 MiB", "<state/>" + " " * 9 * MIB),
    ("32 MiB", included("long.xml", 800)),
    ("5000 files", included("short.xml", 5001)),
    ("100 deep", "<state>" * 101 + "</state>" * 101),
    ("100 deep", "<state>" * 100_000 + "</state>" * 100_000),
    ("100,000 elements", "<state/>" * (MIB - 100)),
    ("100,000 elements", included("many.xml", 800)),
]
RUNAWAY = [
    ("time limit", looping(script("for (;;);"))),
    ("64 MiB", looping(script("var all = []; for (;;) all.push(Array(1e6).fill(1))"))),
    ("queue", often('<raise event="e"/>')),
    ("queue", often('<send event="e"/>')),
    ("delayed sends", often('<send event="e" delay="9d"/>')),
    ("50 sessions", '<state><invoke src="chart.scxml"/></state>'),
]


def write(folder, body):
    (folder / "long.xml").write_text(f"<state>{' ' * MIB}</state>")
    (folder / "short.xml").write_text("<state/>")
    (folder / "many.xml").write_text(f"<state>{'<state/>' * 50_000}</state>")
    (folder / "chart.scxml").write_text(document(body))
    return folder / "chart.scxml"


def test_at_the_server(capped, tmp_path):
    api, wrong = capped.api(), []
    only_here = [
        ("1.5 s", looping(BILLIONS)),
        ("8 MiB", looping(script(NOISE))),
    ]
    for number, (words, body) in enumerate(UNLOADABLE + RUNAWAY + only_here):
        (folder := tmp_path / str(number)).mkdir()
        source = write(folder, body).relative_to(tmp_path)
        answer = api.post(f"{capped.url}/scxml/session/start", json={"src": str(source)})
        said = answer.text
        if answer.status_code == 200:
            query = f"{capped.url}/scxml/session/{answer.json()['id']}/query"
            said = eventually(lambda query=query: api.get(query).json().get("outcome"))
        if answer.status_code >= 500 or words not in said:
            wrong.append((number, words, answer.status_code, said[:300]))
    assert wrong == []


def test_sessions_within_the_limit_do_not_fail_each_other(capped, tmp_path):
    # No snapshot keeps what a WeakMap holds, so this is quick.
    heavy = script("var kept = new WeakMap([[Math, new ArrayBuffer(50 << 20)]])")
    write(tmp_path, f'{heavy}<state id="s"/>')
    api, sessions = capped.api(), f"{capped.url}/scxml/session"
    for _ in range(40):
        started = api.post(f"{sessions}/start", json={"src": "chart.scxml"}).json()
        query = f"{sessions}/{started['id']}/query"
        eventually(lambda query=query: api.get(query).json()["status"] != "scheduled")
        assert api.get(query).json()["status"] == "running"


def test_at_the_command_line(tmp_path):
    only_here = [("5.0 s", looping(BILLIONS)), ("100000 microsteps", looping('<raise event="e"/>'))]
    for words, body in only_here:
        done = run_cli("chart", "run", write(tmp_path, body), "--json", preexec_fn=cap)
        assert (done.returncode, words in done.stdout) == (1, True), done.stdout
