from tests.support.configs import config, user, with_route

OFFICE = {"office": {"timezone": "Europe/Paris", "hours": {"mon-fri": "09:00-17:00"}}}


def skilled(name, **keys):
    return user(name, skills={"billing": 5}, **keys)


def codes(why):
    return {each["agent"]: each["code"] for each in why["agents"]}


async def test_a_waiting_task_explains_its_rules_deadline_place_and_agents(start):
    rules = [
        {"when": "data.amount > 1000", "name": "large", "set": {"priority": 400}},
        {"when": "data.amount > 9000", "set": {"priority": 900}},
    ]
    processes = with_route(
        {"skills": "billing >= 4", "for": "10m"}, {}, sla="1h", calendar="office"
    )
    agents = [skilled("busy"), skilled("away"), user("novice", skills={"billing": 2})]
    agents.append(skilled("chatter", capacity={"chat": 1}))
    centre = await start(
        config(*agents, processes=processes, calendars=OFFICE, solution={"rules": rules})
    )
    await centre.capture()
    await centre.pull("busy")
    for amount in (9999, 9999, 5):
        await centre.capture(data={"amount": amount})
    task = await centre.capture(data={"amount": 1500}, created_at="2026-03-06T16:30:00+01:00")

    why = await centre.get(task, "/why")
    assert why["rules"] == [
        {"rule": "rule 1 (large)", "when": "data.amount > 1000", "set": {"priority": 400}}
    ]
    assert why["deadline"]["counted"] == [
        {"opens": "2026-03-06T16:30:00+01:00", "closes": "2026-03-06T17:00:00+01:00"},
        {"opens": "2026-03-09T09:00:00+01:00", "closes": "2026-03-09T09:30:00+01:00"},
    ]
    assert "SLA of General allows 1h" in why["deadline"]["explanation"]
    assert why["place_in_line"]["position"] == 3
    assert why["route"]["widens_at"] == "2026-03-02T09:10:00Z"
    assert {each["agent"]: each["reason"] for each in why["agents"]} == {
        "away": "may take it, but is not ready",
        "busy": "has no free capacity for workitem",
        "chatter": "takes no workitem: their capacity for it is 0",
        "novice": "lacks the skills billing >= 4 (has billing 2)",
    }


async def test_the_place_in_line_is_the_order_in_which_tasks_are_then_given_out(start):
    processes = [
        {"name": "A", "priority": {"start": 10, "per_hour": 30}},
        {"name": "B", "priority": {"start": 65, "per_hour": 1}},
    ]
    centre = await start(config("ada", processes=processes))
    tasks = []
    for number in range(6):
        tasks.append(await centre.capture(capture_id=str(number), process="AB"[number % 2]))
        await centre.tick("40m")
    places = {t["capture_id"]: (await centre.get(t, "/why"))["place_in_line"] for t in tasks}
    order = await centre.drain("ada")
    assert order == list("021354")
    assert [places[each]["position"] for each in order] == [1, 2, 3, 4, 5, 6]


async def test_a_routed_task_keeps_the_reasons_of_the_moment_it_was_offered(start):
    two = {"capacity": {"workitem": 2}}
    agents = [skilled("full"), skilled("loaded", **two), skilled("winner"), skilled("fresh")]
    route = with_route({"skills": "billing"})
    centre = await start(config(*agents, skilled("away"), "unskilled", processes=route))
    for name in ("full", "loaded"):
        await centre.capture()
        await centre.pull(name)
    await centre.ready("unskilled", "full", "loaded", "winner", "fresh")
    task = await centre.capture()
    await centre.tick()
    await centre.drain("full")
    await centre.ready("away")

    why = await centre.get(task, "/why")
    assert why["summary"].startswith("Offered to winner")
    assert codes(why) == {
        "full": "full",
        "loaded": "more_loaded",
        "fresh": "less_idle",
        "away": "not_ready",
        "unskilled": "not_eligible",
    }
    assert (await centre.get(task, "/why", by="winner"))["agents"] == []


async def test_a_pulled_task_says_who_was_first(start):
    centre = await start(config("ada", "bo"))
    task = await centre.capture()
    await centre.drain("ada")
    why = await centre.get(task, "/why")
    assert (why["summary"][:16], codes(why)) == ("Completed by ada", {"bo": "not_first"})
