import json

import pytest

from tests.support.channels import CHAT, ids_of, with_channels
from tests.support.configs import centre_of, config, tenant, user
from tests.support.server import PASSWORD

SECRET = "whsec_" + "c2VjcmV0" * 4
XSRF = {"X-XSRF-TOKEN": "t", "Cookie": "XSRF-TOKEN=t"}


def own(**keys):
    people = [user("tess", roles=["tenant_admin"]), user("root", roles=["admin"]), "ada"]
    return tenant(*people, **keys)


def hook(url):
    return {"webhooks": [{"name": "crm", "url": url, "secret": SECRET}]}


def mailbox(**keys):
    return {"channels": {"email": {"post": {"solution": "Service", **keys}}}}


@pytest.fixture
async def centre(start):
    theirs = {"chat": {"theirs": {"solution": "Service"}}}
    other = tenant(
        user("olga", email="olga@example.org"),
        "gone",
        name="Other",
        supervisor="otto",
        channels=theirs,
    )
    made = await start(centre_of(own(), other))
    await made.ok("admin", "DELETE", "/users/gone")
    return made


async def apply(centre, *tenants, **options):
    body = {"text": centre_of(*tenants), "variables": {"DEMO_PASSWORD": PASSWORD}, **options}
    return await centre.call("tess", "POST", "/config/apply", body)


async def test_a_tenants_administrator_manages_their_own(centre):
    await centre.ok("tess", "POST", "/users", {"name": "new", "roles": ["tenant_admin"]})
    await centre.ok("tess", "PATCH", "/users/ada", {"skills": {"french": 2}})
    await centre.ok("tess", "POST", "/tokens", {"user": "ada"})
    await centre.capture(by="tess")
    text, version, _ = (await centre.ok("tess", "GET", "/config")).values()
    body = {"text": text.replace("General", "Usual"), "base_version": version}
    assert len((await centre.ok("tess", "POST", "/config/apply", body))["changes"]) == 2
    # A public address, which is only looked at.
    assert (await apply(centre, own(**hook("https://93.184.216.34/in")), dry_run=True)).is_success


async def test_they_reach_nothing_beyond_it(centre):
    before = await centre.ok("admin", "GET", "/config")
    for method, path, body in [
        ("POST", "/users", {"name": "x", "roles": ["admin"]}),
        ("POST", "/users", {"name": "x", "roles": ["monitor"]}),
        ("POST", "/users", {"name": "x", "tenant": "Other"}),
        ("POST", "/users", {"name": "gone"}),
        ("POST", "/users", {"name": "x", "email": "Olga@example.org"}),
        ("PATCH", "/users/tess", {"roles": ["admin", "tenant_admin"]}),
        ("PATCH", "/users/tess", {"oversees_subtenants": True}),
        ("PATCH", "/users/tess", {"roles": ["agent"]}),
        ("PATCH", "/users/root", {"password": "mine"}),
        ("PATCH", "/users/root", {"roles": ["agent"]}),
        ("PATCH", "/users/admin", {"password": "mine"}),
        ("PATCH", "/users/olga", {"password": "mine"}),
        ("DELETE", "/users/root", None),
        ("DELETE", "/second-factors/root", None),
        ("POST", "/tokens", {"user": "root"}),
        ("POST", "/tokens", {"user": "olga"}),
        ("POST", "/skills", {"tenant": "Other", "name": "x"}),
    ]:
        assert (await centre.call("tess", method, path, body)).status_code in (
            403,
            404,
            409,
            422,
        ), (path, body)
    more = [own(parent="Other"), own(dbid=7), own(name="Other"), own(name="New")]
    more += [
        own() | {"users": own()["users"] + [each]}
        for each in ({"name": "olga"}, {"name": "gone"}, {"name": "x", "roles": "admin"})
    ]
    more += [
        own() | {"users": own()["users"][:2]},
        own(channels={"chat": {"theirs": {"solution": "Service"}}}),
    ]
    more += [
        own(**hook(f"http://{host}/"))
        for host in (
            "127.0.0.1:8080",
            "localhost",
            "[::1]",
            "[::ffff:10.0.0.1]",
            "2130706433",
            "192.168.1.1",
        )
    ]
    more += [
        own(**mailbox(smtp="smtp://10.0.0.1:25")),
        own(**mailbox(imap="imap://a@127.0.0.1", imap_password="x")),
    ]
    more += [own(orchestration={"services": {"crm": "http://127.0.0.1/"}})]
    for each in more:
        for dry_run in (True, False):
            answer = await apply(centre, each, dry_run=dry_run)
            assert answer.status_code == 403 and "Other" not in answer.text, (each, answer.text)
    assert (await apply(centre, own(), prune=True)).status_code == 403
    text = centre_of({"name": "Acme", **mailbox(smtp="smtp://127.0.0.1:9")})
    assert (
        await centre.call(
            "tess", "POST", "/config/mailbox-check", {"text": text, "service": "post"}
        )
    ).status_code == 403
    assert await centre.ok("admin", "GET", "/config") == before


async def test_a_private_address_needs_the_operators_leave_each_time_it_is_used(start):
    allowing = await start(centre_of(own()), private_networks="127.0.0.0/8 ::1")
    assert (await apply(allowing, own(**hook("http://localhost:9/in")))).is_success
    for node, cause in [
        (allowing, "ConnectError"),
        (await start(), "localhost is a private address"),
    ]:
        [webhook] = node.core.directory.catalog.webhooks.values()
        assert cause in (await node.sender._post(webhook, "1", "{}")).cause


async def test_an_administrators_private_address_stays_but_does_not_move(centre):
    await centre.apply(centre_of(own(**hook("http://127.0.0.1:9/in"))))
    assert (
        await apply(centre, own(dispositions=["done"], **hook("http://127.0.0.1:9/in")))
    ).is_success
    assert (await apply(centre, own(**hook("http://127.0.0.1:9/other")))).status_code == 403


@pytest.mark.parametrize("privilege", ["hold", "cancel", "modify", "export"])
async def test_each_privilege_allows_its_own_at_both_doors(start, privilege):
    lead = user("lead", roles=["supervisor"], privileges=["read", privilege])
    centre = await start(config(lead, solution={"dbid": 1}))

    async def iwd(action):
        path = f"/iwd_manager/api/gtl/task/1/{(await centre.capture())['id']}/{action}"
        return await centre.http.post(path, json={}, auth=("lead", PASSWORD), headers=XSRF)

    async def native(method, part, body=None):
        return await centre.call(
            "lead", method, f"/tasks/{(await centre.capture())['id']}{part}", body
        )

    async def job(action):
        made = await centre.ok("lead", "POST", "/lists", {"solution": "Service"})
        return await centre.call(
            "lead", "POST", f"/lists/{made['id']}/jobs", {"operation": {"action": action}}
        )

    answers = {
        "hold": [await native("POST", "/hold"), await iwd("hold"), await job("hold")],
        "cancel": [await native("POST", "/cancel"), await iwd("cancel"), await job("cancel")],
        "modify": [
            await native("PATCH", "", {"priority": 5}),
            await native("POST", "/restart"),
            await job("restart"),
        ],
        "export": [
            await centre.call("lead", "GET", path)
            for path in ("/tasks/export", "/trace", "/reports/flow.csv")
        ],
    }
    for needed, each in answers.items():
        assert [one.status_code == 403 for one in each] == [needed != privilege] * 3, needed
        assert [one.is_success for one in each] == [needed == privilege] * 3, needed


async def test_a_supervisor_of_one_solution(start):
    values = json.loads(config(user("lead", roles=["supervisor"], solutions=["Shop"])))
    values["tenants"][0]["solutions"].append({"name": "Shop"})
    centre = await start(json.dumps(values))
    hidden, shown = await centre.capture(), await centre.capture(by="lead", solution="Shop")
    await centre.tick()
    assert [each["id"] for each in (await centre.ok("lead", "GET", "/tasks"))["items"]] == [
        shown["id"]
    ]
    assert (await centre.call("lead", "POST", f"/tasks/{hidden['id']}/cancel")).status_code == 404
    await centre.act("lead", shown, "cancel")
    for name in ("sue", "lead"):
        words = await centre.call(name, "GET", "/filters/vocabulary")
        assert ("General" in words.text) == (name == "sue")
    following = centre.core.feed.follow(centre.core.directory.catalog.user_by_name["lead"], 0, 1)
    assert {str(each.event.task_id) for each in await anext(following)} == {shown["id"]}
    await following.aclose()


async def test_the_audit_log_has_each_deed_and_no_secret(start):
    centre = await start(
        with_channels(
            other=[tenant(user("tom", roles=["tenant_admin"]), name="Other", supervisor="otto")]
        )
    )
    await centre.http.post("/api/v1/session", json={"name": "hunter2", "password": "hunter2"})
    await centre.ok("admin", "PATCH", "/users/bo", {"roles": ["supervisor"], "password": "hunter2"})
    token = await centre.ok("sue", "POST", "/tokens")
    await centre.ok("sue", "DELETE", f"/tokens/{token['id']}")
    await centre.call("sue", "GET", "/tasks/export")
    await centre.http.post(CHAT, data={"nickname": "hunter2"})
    chat = await centre.pull("ada")
    for name in ("ada", "sue", "sue"):
        await centre.get(chat, "/conversation", by=name)
    made = await centre.ok("sue", "POST", "/lists", {"solution": "Service"})
    await centre.ok(
        "sue",
        "POST",
        f"/lists/{made['id']}/jobs",
        {"operation": {"action": "hold", "reason": "hunter2"}},
    )
    await centre.http.post("/profiles", json={"customer_id": "hunter2"}, auth=("sue", PASSWORD))
    await centre.ok("admin", "POST", "/erasures", {"customer_id": "hunter2", "tenant": "Acme"})
    assert (
        await centre.call("admin", "PATCH", "/users/bo", {"skills": {"none": 1}})
    ).status_code == 422

    items, query = [], {"limit": 7}
    while query.get("cursor", True):
        page = await centre.ok("admin", "GET", "/audit", params=query)
        items, query["cursor"] = items + page["items"], page["next_cursor"]
    deeds = [(each["actor"], each["action"]) for each in items if each["action"] != "signed_in"]
    assert deeds[:8] == [
        ("admin", "customer_erased"),
        ("sue", "bulk_job_started"),
        ("sue", "chat_read"),
        ("sue", "exported"),
        ("sue", "token_revoked"),
        ("sue", "token_created"),
        ("admin", "user_changed"),
        ("(unknown)", "sign_in_failed"),
    ]
    assert {("admin", "configuration_changed"), ("admin", "user_added")} < set(deeds)
    [changed] = (each["details"] for each in items if each["action"] == "user_changed")
    [exported] = (each["details"] for each in items if each["action"] == "exported")
    assert exported == {"solutions": ["Service"]}
    assert changed == {
        "keys": ["password", "roles"],
        "roles": {"before": ["agent"], "after": ["supervisor"]},
    }
    sheet = (await centre.call("admin", "GET", "/audit.csv")).text
    assert len(sheet.splitlines()) == len(items) + 2
    assert not any(secret in sheet for secret in ("hunter2", token["token"], PASSWORD, "argon2"))
    assert {each["tenant"] for each in (await centre.ok("tom", "GET", "/audit"))["items"]} == {
        "Other"
    }
    with pytest.raises(Exception, match="only grows"):
        await centre.sql("DELETE FROM audit_log")


async def test_a_change_whose_entry_cannot_be_stored_does_not_happen(centre):
    await centre.sql("ALTER TABLE audit_log ADD CHECK (action <> 'user_changed')")
    with pytest.raises(Exception, match="audit_log"):
        await centre.call("admin", "PATCH", "/users/ada", {"enabled": False})
    await centre.tick()
    assert (await centre.ok("ada", "GET", "/me"))["enabled"]


async def test_they_take_nobodys_mail_address(start):
    other = tenant(user("olga", email="olga@example.org"), name="Other", supervisor="otto")
    centre = await start(
        centre_of(own(), other), mail_from="centre@example.org", smtp_url="smtp://127.0.0.1:9"
    )
    await centre.ok("admin", "PATCH", "/users/root", {"email": "root@example.org"})
    twin = await centre.call("tess", "PATCH", "/users/ada", {"email": "Root@example.org"})
    assert twin.status_code == 403
    await centre.apply(centre_of(own(), other))
    for name, status in [("olga", 403), ("Centre", 403), ("help", 200)]:
        answer = await apply(centre, own(**mailbox(mailbox=f"{name}@example.org")))
        assert answer.status_code == status, answer.text


async def test_shared_replies_need_the_right_to_modify(start):
    centre = await start(config(user("lead", roles=["supervisor"], privileges=["read"])))
    reply = {"shortcut": "hi", "text": "Hello", "shared": True}
    made = await centre.ok("sue", "PUT", "/replies", reply)
    assert (await centre.call("lead", "PUT", "/replies", reply)).status_code == 403
    assert (await centre.call("lead", "DELETE", f"/replies/{made['id']}")).status_code == 404
    await centre.ok("lead", "PUT", "/replies", reply | {"shared": False})


async def test_a_token_that_only_reads_sends_no_chart_a_request(centre):
    for scope, status in [("read", 403), ("all", 404)]:
        token = (await centre.ok("sue", "POST", "/tokens", {"scope": scope}))["token"]
        answer = await centre.http.get(
            "/scxml/session/1/request/go", headers={"Authorization": f"Bearer {token}"}
        )
        assert answer.status_code == status


async def test_the_log_has_a_search_in_a_live_chat_and_the_position_of_a_switch(start):
    centre = await start(with_channels())
    chat = (await centre.http.post(CHAT, data={"nickname": "Kim"})).json()
    await centre.http.post(
        f"{CHAT}/{chat['chatId']}/send", data=ids_of(chat) | {"message": "zebra"}
    )
    await centre.pull("ada")
    for name in ("ada", "sue"):
        assert len((await centre.ok(name, "GET", "/search?q=zebra"))["items"]) == 1
    read = await centre.ok("admin", "GET", "/audit?action=chat_read")
    assert [each["actor"] for each in read["items"]] == ["sue"]
    await centre.apply(with_channels(require_second_factor=True))
    changed = await centre.ok("admin", "GET", "/audit?action=configuration_changed")
    assert changed["items"][0]["details"]["changes"] == [
        "changed tenant Acme: require_second_factor on"
    ]
