import asyncio
from datetime import timedelta

import pytest

from cordboard.orchestration.rows import lane_of
from tests.support.server import PASSWORD
from tests.support.sessions import COUNTER, chart, recording

HOUR_MS = 3_600_000


def ms(ors):
    return int(ors.centre.now.timestamp() * 1000)


async def test_start_event_query_and_terminate(ors):
    text = recording(more="<onexit><script>_data.left = true</script></onexit>")
    session = (await ors.post("start", data={"src": ors.write(text), "a": "1"})).json()["id"]
    await ors.post(f"{session}/event/one?q=1&q=2", data={"f": "2"})
    await ors.send(session, "two", n=[3])
    assert await ors.got(session) == [
        (
            "one",
            {
                "q": ["1", "2"],
                "f": "2",
                "param": {"f": "2"},
                "paramtype": "application/x-www-form-urlencoded",
            },
        ),
        ("two", {"n": [3], "param": {"n": [3]}, "paramtype": "application/json"}),
    ]
    ending = asyncio.create_task(ors.post(f"{session}/terminate"))
    while not ending.done():
        await ors.tick()
    shown = await ors.query(session)
    assert (shown["status"], shown["states"], shown["data"]["a"], shown["data"]["left"]) == (
        "ended",
        ["main"],
        "1",
        True,
    )
    assert (await ors.post(f"{session}/event/late")).status_code == 404


async def test_refusals(ors, tmp_path):
    session = await ors.start(recording())
    (tmp_path / "outside.scxml").write_text(recording())
    for status, user, path, body in [
        (401, None, "start", {}),
        (403, "ada", "start", {"src": "greeting.scxml"}),
        (404, "otto", f"{session}/event/x", {}),
        (400, "sue", f"{session}/event/$terminate", {}),
        (400, "sue", "start", {}),
        (400, "sue", "start", {"src": "none.scxml"}),
        (400, "sue", "start", {"src": ors.write("<scxml")}),
        (400, "sue", "start", {"src": "script:none"}),
        (400, "sue", "start", {"src": "greeting.scxml", "idealtime": "soon"}),
        (403, "sue", "start", {"src": "../outside.scxml"}),
        (403, "sue", "start", {"src": ors.web.url.replace("127.0.0.1", "localhost")}),
    ]:
        assert (await ors.post(path, user, json=body)).status_code == status, body
    assert ors.web.requests == []


async def test_a_session_keeps_its_chart_and_another_node_takes_over(ors, start):
    name = ors.write(chart(COUNTER))
    session = await ors.start(src=name)
    await ors.send(session, "count", n=1)
    await ors.send(session, "arm")
    (ors.folder / name).unlink()
    await ors.post(f"{session}/event/count", json={"n": 2})
    await (await start()).tick("2s")
    await ors.send(session, "count", n=3)
    assert (await ors.query(session))["data"] == {"seen": [1, 2, 3], "timers": 1, "restored": 0}


async def test_charts_by_url_and_by_script_name(ors):
    ors.web.answers.append((200, {}, recording()))
    await ors.configure(
        scripts={"Hello": {"src": f"{ors.web.url}/a.scxml", "params": {"a": "1", "b": "1"}}}
    )
    assert (await ors.query(await ors.start(src="script:Hello", b="2")))["data"] == {
        "got": [],
        "a": "1",
        "b": "2",
    }


async def test_responses(ors):
    more = """
        <transition event="good" cond="_event.data.paramtype == 'application/json'">
          <ws:response requestid="_event.sendid" headers="({'X-A': 1, 'X-B': 'a\\r\\nb', 'Set-Cookie': 'a=b'})"><param name="p" expr="_event.data.param"/></ws:response>
        </transition>
        <transition event="bad"><ws:response requestid="_event.sendid" type="'negative'" resultcode="'invalidparameter'"/></transition>"""
    session = await ors.start(recording(more=more))

    async def ask(method, name, **options):
        url = f"/scxml/session/{session}/request/{name}"
        asking = asyncio.create_task(
            ors.centre.http.request(method, url, auth=("sue", PASSWORD), **options)
        )
        while not asking.done():
            await ors.tick()
        return asking.result()

    good, bad, by_get = (
        await ask("POST", "good", json={"a": 4}),
        await ask("POST", "bad"),
        await ask("GET", "bad"),
    )
    assert (good.json(), good.headers["x-a"], good.headers["x-b"], good.cookies) == (
        {"p": {"a": 4}},
        "1",
        "a\\r\\nb",
        {},
    )
    assert (bad.status_code, bad.headers["reason-phrase"], bad.json()) == (
        500,
        "invalidparameter",
        {"resultcode": "invalidparameter"},
    )
    assert (by_get.text, by_get.headers["content-type"][:9]) == ("invalidparameter", "text/html")
    assert (await ask("POST", "ignored")).status_code == 504


async def test_starting_and_talking_to_another_session(ors):
    child = ors.write(
        chart("""
        <state id="a"><transition event="ping" target="b"><send event="'pong'" target="_event.origin"><param name="n" expr="_data.n"/></send></transition></state>
        <final id="b"><donedata><param name="r" expr="7"/></donedata></final>""")
    )
    session = await ors.start(
        recording(f"""
        <session:start src="'{child}'" sessionid="_data.child"><param name="n" expr="5"/></session:start>
        <send event="'ping'" target="_data.child"/>
        <session:start src="'none.scxml'"/><send event="'ping'" target="'nobody'"/>
        <session:terminate sessionid="'nobody'"/><session:updatestart sessionid="_sessionid"/>""")
    )
    child_id, got = (await ors.query(session))["data"]["child"], dict(await ors.got(session))
    assert (got.pop("session.start.done"), got.pop("pong"), got.pop(f"done.scxml.{child_id}")) == (
        {"sessionid": child_id},
        {"n": 5},
        {"r": 7},
    )
    assert got.keys() == {
        "error.session.start",
        "error.communication",
        "error.session.terminate",
        "error.session.updatestart",
    }
    assert got["error.session.start"].keys() == {"sessionid", "error", "description"}


async def test_scheduling(ors):
    child, soon = ors.write(recording()), ms(ors) + HOUR_MS
    starts = "".join(
        f'<session:start src="\'{child}\'" sessionid="_data.{n}" idealtime="{soon}" prewindow="60" postwindow="\'PT5M\'"/>'
        for n in "abc"
    )
    session = await ors.start(
        recording(
            f'{starts}<session:updatestart sessionid="_data.a" idealtime="{soon + HOUR_MS}"/><session:terminate sessionid="_data.b"/>'
        )
    )
    a, b, c = map((await ors.query(session))["data"].get, "abc")
    await ors.send(a, "early")
    await ors.tick("70m")
    assert [(await ors.query(each))["outcome"] for each in (a, b, c)] == [
        None,
        "was terminated",
        "failed: its window to start had passed",
    ]
    assert (await ors.query(a))["status"] == "scheduled"
    await ors.tick("50m")
    assert await ors.names(a) == ["early"]
    assert (await ors.names(session))[3:] == [
        "session.updatestart.done",
        "session.terminate.done",
        f"done.scxml.{b}",
        "error.session.start",
    ]


@pytest.mark.parametrize(
    ("action", "reason"),
    [
        ("<script>while (true) {}</script>", "ElementTimeout"),
        (
            "<script>var a = []; while (true) a.push(new Array(1e6).fill(1))</script>",
            "MemoryExceeded",
        ),
        (
            "<script>Array.prototype.reverse.call({length: 2 ** 50})</script>",
            "ElementTimeout",
        ),
        ('<raise event="go"/><raise event="go"/>', "ElementCountExceeded"),
    ],
)
async def test_a_chart_that_runs_away_is_told_and_ended(ors, action, reason):
    bad, good = (
        await ors.start(recording(more=f'<transition event="go">{action}</transition>')),
        await ors.start(recording()),
    )
    await ors.send(bad, "before")
    await ors.send(bad, "go")
    await ors.send(good, "after")
    assert (await ors.query(bad))["outcome"].startswith(f"failed ({reason})")
    assert [(name, data.get("reason")) for name, data in await ors.got(bad)] == [
        ("before", None),
        ("session.terminating", reason),
    ]
    assert await ors.names(good) == ["after"]


HANG = "<script>while (true) {}</script>"
HANG_THE_WORKER = "<script>Array.prototype.reverse.call({length: 2 ** 50})</script>"


@pytest.mark.parametrize("action", [HANG, HANG_THE_WORKER])
async def test_an_exit_that_hangs_is_a_termination_timeout(ors, action):
    session = await ors.start(recording(more=f"<onexit>{action}</onexit>"))
    await ors.post(f"{session}/terminate")
    await ors.tick()
    [(name, data)] = await ors.got(session)
    assert (name, data["reason"]) == ("session.terminating", "TerminationTimeout")


async def test_a_final_state_that_hangs_is_a_termination_timeout(ors):
    text = recording(more='<transition event="go" target="end"/>')
    # The clock ends this. One script's limit is in processor time, which a busy machine gives late.
    slow = "<script>for (var n = 0; n &lt; 1e5; n++);</script>"
    hang = f'<foreach array="Array(1e5).fill(0)" item="each">{slow}</foreach>'
    end = f'<final id="end"><onentry>{hang}</onentry></final></scxml>'
    session = await ors.start(text.replace("</scxml>", end))
    await ors.send(session, "go")
    [(_, data)] = await ors.got(session)
    assert (data["reason"], "time limit" in data["description"]) == ("TerminationTimeout", True)


async def test_an_idle_session_is_ended_where_a_limit_is_set(ors, start):
    unlimited = await ors.start(recording())
    ors.centre = await start(charts=ors.folder, chart_idle_s=60)
    idle, busy = await ors.start(recording()), await ors.start(recording())
    sleeping = await ors.start(recording("""<send event="'ring'" delay="'600s'"/>"""))
    await ors.tick("59s")
    await ors.send(busy, "hello")
    await ors.tick("1s")
    assert [data["reason"] for _, data in await ors.got(idle)] == ["IdleTimeout"]
    statuses = [(await ors.query(each))["status"] for each in (idle, busy, sleeping, unlimited)]
    assert statuses == ["ended", "running", "running", "running"]


async def test_others_go_on_before_a_hung_chart_gets_to_hang_again(ors):
    twice = f'<transition event="go session.terminating">{HANG_THE_WORKER}</transition>'
    bad = await ors.start(src=(src := ors.write(recording(more=twice))))
    while lane_of(good := await ors.start(src=src)) != lane_of(bad):
        pass
    for session, name in ((bad, "go"), (good, "hello")):
        await ors.post(f"{session}/event/{name}", json={})
        ors.centre.now += timedelta(seconds=1)
    await ors.tick()
    committed = "SELECT id FROM sessions WHERE id = ANY($1) ORDER BY xmin::text::bigint, id = $2"
    assert [id for [id] in await ors.centre.sql(committed, [bad, good], good)] == [good, bad]
    assert (await ors.query(bad))["outcome"].startswith("failed (ElementTimeout): a step ran past")


async def test_a_chart_that_has_hung_once_keeps_out_of_the_others_way(ors):
    src = ors.write(recording(more=f'<transition event="go">{HANG}</transition>'))
    bad, good = [await ors.start(src=src) for _ in range(3)], await ors.start(recording())
    await ors.send(bad.pop(), "go")
    for session in (*bad, good):
        await ors.post(f"{session}/event/go", json={})
    for stepper in ors.centre.core.sessions.steppers[:-1]:
        await stepper.run_once(ors.centre.now)
    waiting = await ors.centre.sql("SELECT session_id FROM session_inbox ORDER BY id")
    assert [id for [id] in waiting] == bad
    await ors.tick()
    assert [(await ors.query(each))["status"] for each in bad] == ["ended", "ended"]


async def test_the_session_object(ors):
    await ors.configure(
        lists={"Numbers": {"a": {"k": "1", "own": "x"}, "b": {"k": "2"}}},
        special_days={
            "Closed": {
                "party": {"day": "03-02", "start": "18:00"},
                "new year": {"day": "2027-01-01"},
            }
        },
        options={"cdn": {"o": "cdn"}, "tenant": {"o": "tenant"}},
        time_zones={"Far": "Pacific/Honolulu"},
    )
    expected = {
        "[s.tenant, s.server.cluster, typeof s.server.name, 'url' in s.server, s.getServerVersion()]": [
            "Acme",
            "Cordboard",
            "string",
            True,
            "8.1.400.49",
        ],
        "[s.lookupseq.StartFromStrategy, s.lookupseq.StartFromRouter, s.day.Sunday, s.day.Saturday]": [
            -1,
            3,
            0,
            6,
        ],
        "[s.dateInZone('Far'), s.timeInZone('ECT'), s.dayInZone('Asia/Tokyo'), _genesys.dayInZone('Far')]": [
            "2026-03-01",
            "10:00:00",
            1,
            0,
        ],
        "[s.isSpecialDay('Closed'), s.isSpecialDay('Closed', 'new year'), s.isSpecialDay('Closed', '', 'Far')]": [
            True,
            False,
            False,
        ],
        "[s.isSpecialDay('Closed', 'party', 'UTC', true), s.isSpecialDay('Closed', 'party', 'JST', true)]": [
            False,
            True,
        ],
        "[0, 1, 3].map(n => s.getConfigOption('', 'o', n))": ["cdn", "tenant", ""],
        "s.getConfigOption('', 'set', -1)": "1",
        "[s.getValue({a: {b: {c: 5}}}, 'c'), s.getValue({}, 'c')]": [5, {}],
        "[['a', 'k'], ['b'], ['c', 'k'], ['*', 'k'], ['*', 'own']].map(p => s.getListItemValue('Numbers', ...p))": [
            "1",
            {"k": "2"},
            "",
            {"a": "1", "b": "2"},
            "x",
        ],
        "[s.listLookupValue('Numbers', 'a'), s.listLookupValue('Numbers', 'toString')]": [
            True,
            False,
        ],
    }
    more = '<transition event="ask"><script>var s = _data.kept; _data.answer = eval(_event.data.code)</script></transition>'
    text = recording(
        "<script>Object.defineProperty(_data, 'kept', {value: _genesys.session}); _data.kept.setOptions('', 'set', 1)</script>",
        more,
    )
    session = await ors.start(text)
    for stepper in ors.centre.core.sessions.steppers:  # so that it is restored
        await stepper.worker.close()
    for code, answer in expected.items():
        await ors.send(session, "ask", code=code)
        assert (await ors.query(session))["data"].get("answer") == answer, await ors.got(session)
    for code in (
        "s.getListItemValue('None', 'a')",
        "s.timeInZone('Nowhere')",
        "s.setTenant('Other')",
    ):
        await ors.send(session, "ask", code=code)
    assert await ors.names(session) == ["error.script.Error"] * 3
    wide = await ors.start(text, "admin", {"ContactCenterId": "Acme"})
    await ors.send(wide, "ask", code="s.setTenant('Other')")
    await ors.send(wide, "ask", code="s.tenant")
    assert (await ors.query(wide))["data"]["answer"] == "Other"


async def test_the_follow_up_example(ors):
    await ors.start(src="follow-up.scxml", address="kim@example.org")
    await ors.tick("47h")
    assert await ors.centre.pull("ada") is None
    await ors.tick("1h")
    assert (await ors.centre.pull("ada"))["data"]["Subject"] == "Did our answer help?"
