import json

import pytest

from cordboard.routing import workbins
from tests.support.channels import CHAT, ids_of
from tests.support.sessions import chart, recording

PARAMS = '<param name="a" expr="\'x y\'"/><param name="b" expr="({c: 4})"/><param name="l" expr="[1, null, {}]"/>'
FORM = "a=x%20y&b=%5Bobject%20Object%5D&l=1%2C%2C%5Bobject%20Object%5D"


def fetch(ors, attributes="", children="", url=None):
    return f'<session:fetch requestid="_data.id" srcexpr="\'{url or ors.web.url}\'" {attributes}>{children}</session:fetch>'


async def result(ors, *arguments, **keys):
    [event] = await ors.got(await ors.start(recording(fetch(ors, *arguments, **keys))))
    return event


async def test_a_get_with_every_header(ors):
    headers = "({'X-Own': 5, 'Cache-Control': 'no'})"
    attributes = f'username="\'bob\'" password="_data.word" maxage="10" maxstale="5" timeout="30" headers="{headers}"'
    session = await ors.start(
        recording(fetch(ors, attributes, PARAMS, f"{ors.web.url}/p?z=1")), word="opensesame"
    )
    [request], shown = ors.web.requests, await ors.query(session)
    assert (request.command, request.path.replace(",", "%2C"), request.body) == (
        "GET",
        f"/p?z=1&{FORM}",
        "",
    )
    assert [
        request.headers[name] for name in ("accept", "cache-control", "authorization", "x-own")
    ] == ["application/json", "max-age=10, max-stale=5", "Basic Ym9iOm9wZW5zZXNhbWU=", "5"]
    [(name, data)] = shown["data"]["got"]
    assert (name, data["requestid"], data["content"]) == (
        "session.fetch.done",
        shown["data"]["id"],
        '{"level": 5}',
    )
    assert data["headers"]["Content-Type"] == data["hints"]["Content-Type"] == "application/json"
    assert "opensesame" not in str([shown, await ors.centre.sql("SELECT entries FROM session_log")])


async def test_bodies(ors):
    as_json = "enctype=\"'application/json'\""
    for method, attributes, children, path, body in [
        ("post", "", PARAMS, "/", FORM),
        ("put", as_json, PARAMS, "/", '{"a":"x y","b":{"c":4},"l":[1,null,{}]}'),
        ("post", as_json, '<content _expr="({d: [1]})"/>', "/", '{"d":[1]}'),
        ("put", "", "<content>a=b c</content>", "/", "a=b%20c"),
        (
            "delete",
            "",
            '<param name="a" expr="1"/><param name="a" expr="true"/>',
            "/?a=1&a=true",
            "",
        ),
    ]:
        await result(ors, f"method=\"'{method}'\" {attributes}", children)
        request = ors.web.requests.pop()
        assert (request.command, request.path, request.body) == (method.upper(), path, body)
        assert request.headers["content-type"] == (
            (body and ("application/json" if attributes else "application/x-www-form-urlencoded"))
            or None
        )


async def test_failures_and_the_type_check(ors):
    elsewhere = ors.web.url.replace("127.0.0.1", "localhost")
    for answer, attributes, error in [
        ((404, {}, ""), "", "protocol.404"),
        ((200, {"Content-Type": "text/html"}, "x"), "", "protocol.type"),
        ((200, {}, "{}"), "type=\"'application/xml'\"", "protocol.type"),
        ((200, {"Content-Type": "image/png"}, "x"), "type=\"'text/plain'\"", None),
        ((302, {"Location": "/next"}, ""), "", None),
        ((302, {"Location": elsewhere}, ""), "", "protocol.forbidden"),
    ]:
        ors.web.answers.append(answer)
        name, data = await result(ors, attributes)
        assert (name, data.get("error")) == (
            "error.session.fetch" if error else "session.fetch.done",
            error,
        )
    assert len(ors.web.requests) == 7
    for url in (elsewhere, "file:../x"):
        assert (await result(ors, url=url))[1]["error"] == "protocol.forbidden"
    assert "<scxml" in (await result(ors, url="file:greeting.scxml"))[1]["content"]


@pytest.mark.parametrize(
    "attribute", ["method=\"'patch'\"", 'timeout="-1"', "gd_retries=\"'x'\"", 'headers="1"']
)
async def test_a_wrong_attribute_is_a_script_error(ors, attribute):
    assert (await result(ors, attribute))[0] == "error.script.TypeError"


async def test_guaranteed_delivery(ors):
    ors.web.is_failing = True
    limited, timed, endless = [
        await ors.start(
            recording(
                fetch(
                    ors, f'gdelivery="true" gd_retry_interval="10" {each}', url=f"{ors.web.url}/{n}"
                )
            )
        )
        for n, each in enumerate(('gd_retries="2"', 'timeout="15"', ""))
    ]
    for _ in range(4):
        await ors.tick("10s")
    ors.web.is_failing = False
    await ors.tick("10s")
    assert [[each.path for each in ors.web.requests].count(f"/{n}") for n in range(3)] == [3, 2, 6]
    assert [(await ors.got(each))[0][1].get("error") for each in (limited, timed, endless)] == [
        "protocol.503",
        "timeout",
        None,
    ]


async def test_cancelling_and_leaving_the_state(ors):
    ors.web.is_failing = True
    more = f"""
        <state id="asking"><onentry>{fetch(ors, 'gdelivery="true"')}</onentry><transition event="leave" target="gone"/></state><state id="gone"/>
        <transition event="cancel"><session:cancel requestid="_data.id"/></transition>"""
    leaving, cancelling = (
        await ors.start(recording(more=more)),
        await ors.start(recording(more=more)),
    )
    await ors.send(leaving, "leave")
    await ors.send(cancelling, "cancel")
    await ors.send(cancelling, "cancel")
    await ors.tick("1m")
    assert (len(ors.web.requests), await ors.names(leaving)) == (2, [])
    assert await ors.names(cancelling) == ["session.cancel.done", "error.session.cancel"]


async def test_esp_and_urs_services(ors):
    await ors.configure(services={"Loans/Score": ors.web.url})

    async def call(service, content, method="esp"):
        name, data = await result(
            ors, f"method=\"'{method}'\"", f'<content _expr="({content})"/>', service
        )
        return json.loads(data["content"]) if name.endswith("done") else data["error"]

    contact = "Server\\\\CFGContactServer\\\\Contact\\\\"
    made = (await call(f"{contact}Create", "{udata: {EmailAddress: 'k@example.org'}}"))["envelope"][
        "Parameters"
    ]["ContactId"]
    await call(
        f"gesp:{contact}Update",
        f"{{params: {{UseDataFromParameters: false}}, udata: {{ContactId: '{made}', FirstName: 'Kim'}}}}",
    )
    assert await call(f"{contact}Identify", "{udata: {EmailAddress: 'k@example.org'}}") == {
        "envelope": {
            "Service": "Contact",
            "Method": "Identify",
            "Parameters": {
                "ContactCreated": "false",
                "NumberOfContactsFound": 1,
                "ContactIdList": made,
            },
        },
        "user_data": {"EmailAddress": "k@example.org", "FirstName": "Kim", "ContactId": made},
    }
    assert await call("Loans\\\\Score", "{params: {a: 1}}") == {"level": 5}
    assert json.loads(ors.web.requests[0].body)["envelope"] == {
        "Service": "Loans",
        "Method": "Score",
        "Parameters": {"a": 1},
    }
    assert await call("No\\\\Such", "{}") == "protocol.invalid"
    params = """<param name="name" expr="'FindConfigObject'"/><param name="params" expr="uneval([3, 'employeeid:ada'])"/>"""
    _, found = await result(ors, "method=\"'urs'\"", params, "urs/call/@1/func")
    assert json.loads(found["content"])["username"] == "ada"


async def test_attached_interaction_data(ors):
    def ask(attaches):
        call = fetch(ors, f'method="\'esp\'" attach_ixn_data="{attaches}"', url="Loans")
        return f'<transition event="{attaches}">{call}</transition>'

    async def attached(task, event="true"):
        await ors.send(await ors.session_of(task), event)
        return json.loads(ors.web.requests[-1].body)["user_data"]

    centre, more = ors.centre, ask("true") + ask("false")
    more += '<transition event="go"><queue:default/></transition>'
    await ors.configure(ors.write(recording(more=more)), services={"Loans": ors.web.url})
    task, began = await centre.capture(process="General", data={"ParentId": "7"}), centre.now
    await ors.tick("1s")
    assert await attached(task, "false") == {}
    assert await attached(task) == {
        "InteractionId": task["id"],
        "ParentId": "7",
        "TenantId": centre.core.directory.catalog.tenants[1].dbid,
        "MediaType": "workitem",
        "InteractionSubtype": "InboundNew",
        "InteractionState": 2,
        "Queue": "General",
        **dict.fromkeys(("IsOnline", "IsLocked", "IsHeld"), 0),
        **dict.fromkeys(("SubmitSeq", "PlaceInQueueSeq"), 1),
        **dict.fromkeys(
            ("SubmittedAt", "SubmittedToRouterAt", "PlacedInQueueAt"), began.isoformat()
        ),
    }
    await ors.send(await ors.session_of(task), "go")
    await centre.ready("ada")
    now = centre.now.isoformat()
    assert (await attached(task)).items() >= {"IsLocked": 1, "DeliveredAt": now}.items()
    await centre.act("ada", task, "accept")
    taken = {"InteractionState": 3, "AssignedTo": "ada", "AssignedAt": now}
    assert (await attached(task)).items() >= taken.items()
    ada = centre.core.directory.catalog.user_by_name["ada"]
    later = workbins.names_for(centre.core.tasks, ada)[0]
    await workbins.put(centre.core.tasks, ada, later, task["id"])
    aside = {"IsHeld": 1, "HeldAt": now, "Workbin": later, "WorkbinAgentId": "ada"}
    assert (await attached(task)).items() >= aside.items()
    await centre.act("sue", task, "resume")
    await centre.tick()
    for action in ("accept", "complete"):
        await centre.act("ada", task, action)
    assert (await attached(task))["CompletedAt"] == now

    chat = (await centre.http.post(CHAT, data={"nickname": "Kim"})).json()
    await ors.tick()
    assert (await attached({"id": chat["chatId"]}))["IsOnline"] == 1
    await centre.http.post(f"{CHAT}/{chat['chatId']}/disconnect", data=ids_of(chat))
    left = {"IsOnline": 0, "AbandonedAt": now}
    assert (await attached({"id": chat["chatId"]})).items() >= left.items()


async def test_an_invoked_chart_gets_its_own_answer_and_takes_its_fetches_along(ors):
    action = fetch(ors, 'gdelivery="true"')
    asking = f'<state id="a"><onentry>{action}</onentry><transition event="session.fetch.done" target="b"/></state><final id="b"/>'
    more = f'<state id="in"><invoke id="child" src="{ors.write(chart(asking))}"/><transition event="leave" target="out"/></state><state id="out"/>'
    assert await ors.names(await ors.start(recording(more=more))) == ["done.invoke.child"]
    ors.web.is_failing = True
    await ors.send(await ors.start(recording(more=more)), "leave")
    assert await ors.centre.sql("SELECT FROM session_fetches") == []
