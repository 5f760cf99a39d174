import random

import pytest

from tests.orchestration.support import notes, on, steered, submit
from tests.support.channels import CHAT, ids_of
from tests.support.sessions import chart, recording

WORKFLOW = (
    chart("""
    <state id="workflow" initial="$$_MY_PREFIX_$$.branch">
      <state id="branch">
        <transition target="$$_MY_PREFIX_$$.target" cond="_genesys.session.dayInZone('ECT') == _genesys.session.day.Monday &amp;&amp; _genesys.session.timeInZone('ECT') &lt; '17:00'"/>
        <transition><raise event="application.exit"/></transition>
      </state>
      <state id="target">
        <onentry>
          <queue:submit requestid="App.request" interactionid="system.InteractionID" route="true" ordertype="'percentage'" timeout="60">
            <queue:targets>
              <queue:target type="agentgroup" name="'North'" statserver="'Stat'" weight="80"/>
              <queue:target type="agentgroup" name="'South'" statserver="'Stat'" weight="20"/>
            </queue:targets>
          </queue:submit>
        </onentry>
        <onexit><queue:cancel requestid="App.request"/></onexit>
        <transition event="queue.submit.done"><script>_data.target = _event.data.targetselected</script><raise event="application.exit"/></transition>
      </state>
    </state>""")
    .replace("<transition><raise", '<transition target="$$_MY_PREFIX_$$.closed"><raise')
    .replace('<state id="target">', '<state id="closed"/><state id="target">')
)
ENTRY = chart("""
    <parallel id="global">
      <onentry><script>var system = {}, App = {};</script></onentry>
      <state id="application">
        <state id="waiting"><transition event="application.start" target="Flow.workflow"/></state>
        <xi:include href="workflow.scxml" parse="xml" xpointer="workflow" resolveid="Flow"/>
      </state>
      <state id="handler">
        <transition event="interaction.added"><script>system.InteractionID = _event.data.interactionid; __Raise("application.start")</script></transition>
        <transition event="application.exit" target="exit">
          <if cond="_data.target &amp;&amp; _genesys.ixn.interactions[system.InteractionID]"><ixn:terminate/></if>
        </transition>
      </state>
    </parallel>
    <final id="exit"/>""")


async def test_a_composer_style_strategy_shares_work_by_weight(ors):
    (ors.folder / "workflow.scxml").write_text(WORKFLOW)
    centre, holders = ors.centre, []
    await ors.configure(ors.write(ENTRY))
    await centre.ready("ada", "bo")
    random.seed(1)
    for _ in range(25):
        task = await centre.capture(process="General")
        await centre.tick()
        holders.append(holder := await centre.holder(task))
        await centre.act(holder, task, "accept")
        await centre.act(holder, task, "complete")
    shown = await ors.query(await ors.session_of(task))
    assert (shown["outcome"], shown["data"]["target"]) == (
        "reached exit",
        {"ada": "North@Stat.GA", "bo": "South@Stat.GA"}[holder],
    )
    assert 16 <= holders.count("ada") < 25
    await centre.tick("8h")
    late = await centre.capture(process="General")
    await centre.tick()
    assert "reached exit before it had routed the task" in await notes(centre, late)


async def test_nobody_gets_a_task_before_its_strategy_says_so(ors):
    centre = ors.centre
    task, _ = await steered(ors, recording())
    assert await centre.pull("ada") is None
    assert "Held by its strategy" in (await centre.get(task, "/why"))["summary"]
    await centre.tick("1h")
    assert (await centre.pull("ada"))["id"] == task["id"]


@pytest.mark.parametrize(
    ("text", "why"),
    [("<scxml", "cannot be loaded"), (recording("<script>for (;;) {}</script>"), "ElementTimeout")],
)
async def test_a_broken_strategy_falls_back(ors, text, why):
    task, _ = await steered(ors, text)
    assert (await ors.centre.pull("ada"))["id"] == task["id"]
    assert why in await notes(ors.centre, task)


@pytest.mark.parametrize("action", ["<script>nope()</script>", submit("nope@Stat.GA")])
async def test_an_ignored_error_does_not_keep_the_task(ors, action):
    task, _ = await steered(ors, chart(f'<state id="a">{on("interaction.added", action)}</state>'))
    assert (await ors.centre.pull("ada"))["id"] == task["id"]
    assert "nope" in await notes(ors.centre, task)
    assert str(ors.folder) not in await notes(ors.centre, task)


async def test_a_missing_strategy_is_found_before_any_task(ors):
    await ors.configure("typo.scxml")
    assert "typo.scxml" in (await ors.centre.core.sessions.broken_strategies())["General"]


async def test_submit_query_update_cancel_and_timeout(ors):
    more = on("query", '<queue:query requestid="_data.id"/>') + on(
        "update", '<queue:update requestid="_data.id" priority="9"/>'
    )
    more += on("cancel", '<queue:cancel requestid="_data.id"/>') + on(
        "again", submit("?:billing>3 &amp; billing&lt;9@Stat.GA", 'timeout="5"')
    )
    task, session = await steered(
        ors,
        recording(
            submit("bo@Stat.A", 'priority="7"')
            + submit("None@Stat.GA").replace("_data.id", "_data.x"),
            more,
        ),
    )
    assert await ors.centre.pull("ada") is None
    await ors.tick("3s")
    for name in ("query", "update", "cancel", "query"):
        await ors.send(session, name)
    assert await ors.centre.pull("bo") is None
    await ors.send(session, "again")
    await ors.tick("5s")
    got = await ors.got(session)
    assert [name for name, _ in got] == [
        "interaction.added",
        "queue.submit.requestid",
        "error.queue.submit",
        "queue.query.done",
        "queue.update.done",
        "queue.cancel.done",
        "error.queue.query",
        "queue.submit.requestid",
        "error.queue.submit",
    ]
    assert [got[3][1][key] for key in ("priority", "positioninqueue", "invqwaittime")] == [7, 1, 3]
    assert (got[-1][1]["error"], (await ors.centre.get(task))["priority"]) == ("timeout", 9)
    await ors.send(session, "again")
    await ors.centre.ready("bo", "ada")
    assert (await ors.centre.holder(task), (await ors.names(session))[-2:]) == (
        "ada",
        ["queue.submit.done", "interaction.deleted"],
    )


@pytest.mark.parametrize("clears", ["true", "false"])
async def test_targets_outlive_a_timeout_only_if_asked(ors, clears):
    first = submit("bo@Stat.A", f'timeout="5" clearontimeout="{clears}"')
    task, _ = await steered(ors, recording(first, on("error.queue.submit", submit("ada@Stat.A"))))
    await ors.tick("5s")
    assert (await ors.centre.pull("bo") or {}).get("id") == (
        None if clears == "true" else task["id"]
    )


async def test_a_customer_who_leaves_is_an_abandoned_interaction(ors):
    await ors.configure(ors.write(recording()))
    chat = (await ors.centre.http.post(CHAT, data={"nickname": "Kim"})).json()
    await ors.tick()
    await ors.centre.http.post(f"{CHAT}/{chat['chatId']}/disconnect", data=ids_of(chat))
    await ors.tick()
    assert await ors.names(await ors.session_of({"id": chat["chatId"]})) == [
        f"interaction.{each}" for each in ("added", "abandoned", "deleted")
    ]


async def test_choosing_an_agent_and_then_redirecting(ors):
    redirect = (
        '<ixn:attach/><ixn:accept/><ixn:detach/><ixn:redirect to="_data.got.at(-1)[1].resource"/>'
    )
    task, session = await steered(
        ors, recording(submit("South@Stat.GA", 'route="false"'), on("go", redirect))
    )
    await ors.centre.ready("ada", "bo")
    await ors.tick("1s")
    assert (
        (await ors.got(session))[-1][1]["resource"]["agent"],
        await ors.centre.holder(task),
    ) == ("bo", None)
    await ors.send(session, "go")
    assert await ors.centre.holder(task) == "bo"
    assert (await ors.names(session))[3:] == [
        *(f"interaction.{each}.done" for each in ("attach", "accept", "detach", "redirect")),
        "interaction.deleted",
    ]


async def test_user_data_termination_and_what_is_not_offered(ors):
    script = "<script>var ixn = _genesys.ixn; ixn.setuData({b: ixn.interactions[ixn.firstixnid].udata.a + 1}); ixn.deleteuData('a')</script>"
    others = "<dialog:collect/><dialog:play text=\"'hi'\"/><ixn:createmessage/>"
    task, session = await steered(
        ors,
        recording(script + others, on("stop", "<ixn:terminate/>")),
        data={"a": 1},
        customer_id="C1",
    )
    await ors.send(session, "stop")
    await ors.send(session, "stop")
    assert await ors.names(session) == [
        "interaction.added",
        *(f"dialog.{tag}.{end}" for tag in ("collect", "play") for end in ("requestid", "done")),
        "error.interaction.createmessage",
        "interaction.udata.changed",
        "interaction.terminate.done",
        "interaction.deleted",
        "error.interaction.terminate",
    ]
    done = await ors.centre.get(task)
    assert (done["status"], done["data"]) == ("completed", {"b": 2})
    await ors.centre.ok("admin", "POST", "/erasures", {"customer_id": "C1", "tenant": "Acme"})
    assert await ors.centre.sql("SELECT FROM sessions") == []


async def test_a_restart_begins_a_new_session(ors):
    task, first = await steered(ors, recording())
    await ors.centre.act("sue", task, "restart")
    await ors.tick()
    assert (await ors.names(first), await ors.names(await ors.session_of(task))) == (
        ["interaction.added", "interaction.deleted"],
        ["interaction.added", "interaction.present"],
    )


async def test_the_widening_example(ors):
    await ors.configure("widening.scxml", options={"tenant": {"lookup_url": ors.web.url}})
    task = await ors.centre.capture(process="General", data={"order": "A 1"})
    await ors.tick()
    assert ors.web.requests[0].path == "/?order=A%201"
    for _ in range(3):
        assert await ors.centre.pull("bo") is None
        await ors.tick("30s")
    assert (await ors.centre.pull("bo"))["id"] == task["id"]


async def test_a_strategy_that_catches_an_error_and_ends_leaves_it_in_the_history(ors):
    await ors.configure("widening.scxml")  # without the option that it needs
    task = await ors.centre.capture(process="General")
    await ors.tick()
    told = await notes(ors.centre, task)
    assert "The strategy met error.script.TypeError (widening.scxml:9: srcexpr must" in told
    assert ") and reached over before it had routed the task" in told
    assert (await ors.centre.pull("ada"))["id"] == task["id"]


async def test_the_greeting_example(ors):
    await ors.configure("greeting.scxml")
    chat = (await ors.centre.http.post(CHAT, data={"nickname": "Kim"})).json()
    await ors.tick()
    await ors.centre.pull("ada")
    events = (
        await ors.centre.http.post(f"{CHAT}/{chat['chatId']}/refresh", data=ids_of(chat))
    ).json()["messages"]
    assert [(e["from"]["type"], e.get("text")) for e in events[1:]] == [
        ("External", "Hello Kim. I am finding someone for you."),
        ("Agent", None),
    ]
