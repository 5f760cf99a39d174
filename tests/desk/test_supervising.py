from tests.support.channels import CHAT, EMAIL, LETTER, ids_of, with_channels
from tests.support.configs import config, tenant, user
from tests.support.server import PASSWORD


async def chat_with(centre, words, **form):
    chat = (await centre.http.post(CHAT, data={"nickname": "Kim", **form})).json()
    await centre.http.post(f"{CHAT}/{chat['chatId']}/send", data=ids_of(chat) | {"message": words})
    return chat


async def heard_by_customer(centre, chat):
    found = await centre.http.post(
        f"{CHAT}/{chat['chatId']}/refresh", data=ids_of(chat) | {"transcriptPosition": 1}
    )
    return found.text


async def search(centre, words, by="sue"):
    found = await centre.ok(by, "GET", "/search", params={"q": words})
    return [each["found_in"] for each in found["items"]]


async def test_a_colleague_who_only_pulls_is_at_work(start):
    centre = await start(config("ada", "bo", "cy", "di", "ed"))
    task, _ = await centre.capture(), await centre.capture()
    for agent in ("ada", "bo", "cy"):
        await centre.pull(agent)
    await centre.ready("di", ready=False)
    found = await centre.ok("ada", "GET", f"/tasks/{task['id']}/colleagues")
    states = [(each["name"], each["state"]) for each in found["items"]]
    assert states == [("cy", "free"), ("bo", "busy"), ("di", "paused"), ("ed", "away")]


async def test_the_team_view_shows_states_work_and_lines(start):
    centre = await start(config("ada", "bo", "cy"))
    first = await centre.capture(data={"Subject": "Tax"})
    await centre.tick("5m")
    await centre.capture()
    await centre.pull("bo")
    await centre.ready("ada")
    await centre.capture()

    async def team():
        found = await centre.ok("sue", "GET", "/team")
        states = [
            (each["state"], [task["status"] for task in each["tasks"]]) for each in found["agents"]
        ]
        return found, states

    found, states = await team()
    assert states == [("ready", ["offered"]), ("pulling", ["assigned"]), ("away", [])]
    assert found["agents"][1]["tasks"][0].items() >= {"id": first["id"], "subject": "Tax"}.items()
    [line] = found["lines"]
    assert (line["waiting"], line["oldest_since"][11:16]) == (2, "09:05")
    await centre.ok("sue", "POST", "/team/ada/pause")
    await centre.ok("sue", "PUT", "/team/ada/skills", {"skills": {"french": 4}})
    await centre.tick()
    found, states = await team()
    assert (states[0], found["agents"][0]["skills"]) == (("paused", []), {"french": 4})


async def test_a_whisper_reaches_only_agents_and_a_chat_is_taken_over(start):
    centre = await start(with_channels())
    await centre.ok("admin", "PATCH", "/users/sue", {"roles": ["supervisor", "agent"]})
    chat = await chat_with(centre, "Hello")
    task = await centre.pull("ada")
    await centre.act("sue", task, "whisper", text="Offer a voucher")
    assert "voucher" in str(await centre.get(task, "/conversation", by="ada"))
    heard = await heard_by_customer(centre, chat)
    assert "Hello" in heard and "voucher" not in heard and "sue" not in heard
    assert (await centre.act("sue", task, "take-over"))["assigned_to"] == "sue"
    await centre.act("sue", task, "messages", text="I will help you")
    assert "I will help you" in await heard_by_customer(centre, chat)
    assert await centre.in_hand("ada") == []


async def test_taking_over_needs_room(start):
    centre = await start(config("ada", user("lead", roles=["supervisor", "agent"])))
    tasks = [await centre.capture() for _ in range(2)]
    await centre.pull("lead")
    await centre.pull("ada")
    refused = await centre.call("lead", "POST", f"/tasks/{tasks[1]['id']}/take-over")
    assert (refused.status_code, await centre.holder(tasks[1])) == (409, "ada")


async def test_words_are_found_inside_ones_rights_until_they_are_erased(start):
    centre = await start(with_channels(other=[tenant(name="Other", supervisor="otto")]))
    await centre.http.post(
        "/profiles", auth=("sue", PASSWORD), json={"EmailAddress": "kim@example.org"}
    )
    await chat_with(
        centre, "My Kettle's lid is broken, it's order A-17", emailAddress="kim@example.org"
    )
    task = await centre.pull("ada")
    await centre.tick("1s")
    await centre.http.post(EMAIL, data=LETTER | {"text": "The kettle leaks"})
    await centre.tick("1s")
    noted = await centre.capture(customer_id=task["customer_id"])
    await centre.act("sue", noted, "notes", text="Kettles are recalled")
    assert await search(centre, "KETTLE") == ["note", "mail", "chat"]
    assert await search(centre, "broken a-17 it's") == ["chat"]
    assert await search(centre, "invoice leaks") == ["mail"]
    for odd in ("kettle toaster", "'; -- \\ :* & !(", "?"):
        assert await search(centre, odd) == []
    assert [await search(centre, "kettle", by) for by in ("ada", "bo", "otto")] == [
        ["chat"],
        [],
        [],
    ]
    await centre.ok(
        "admin", "POST", "/erasures", {"customer_id": task["customer_id"], "tenant": "Acme"}
    )
    assert await search(centre, "kettle") == []
    for table in ("chat_events", "mails", "task_notes"):
        assert await centre.sql(f"SELECT FROM {table} WHERE words @@ 'kettle:*'") == []
