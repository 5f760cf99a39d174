from tests.support.configs import config, user, with_route

EXPERT = user("expert", skills={"billing": 5}, groups=["Tier 2"])
NOVICE = user("novice", skills={"billing": 2, "french": 3})
WIDENING = with_route({"skills": "billing >= 4", "for": "10m"}, {"skills": "billing >= 1"})
LAST_AGENT = config(
    "ada", "bo", processes=with_route({"last_agent": True, "for": "1m"}, {}), presence_timeout="1d"
)


async def test_steps_widen_with_time(start):
    centre = await start(config(EXPERT, NOVICE, "unskilled", processes=WIDENING))
    task = await centre.capture()
    await centre.tick("599s")
    assert await centre.pull("novice") is None
    await centre.tick("1s")
    assert await centre.pull("unskilled") is None
    assert (await centre.pull("novice"))["id"] == task["id"]


async def test_a_later_step_adds_agents_and_shuts_nobody_out(start):
    route = with_route({"group": "Tier 2", "for": "1m"}, {"agent": "novice"})
    centre = await start(config(EXPERT, NOVICE, "other", processes=route))
    await centre.capture()
    await centre.capture()
    assert await centre.pull("novice") is None
    await centre.tick("1m")
    assert [bool(await centre.pull(n)) for n in ("other", "expert", "novice")] == [
        False,
        True,
        True,
    ]


async def test_a_task_that_nobody_free_may_take_blocks_no_other(start):
    centre = await start(config(EXPERT, NOVICE))
    await centre.capture(priority=900, requested_group="Tier 2")
    french = await centre.capture(requested_skills="french >= 2 and billing")
    await centre.ready("novice")
    assert await centre.holder(french) == "novice"


async def served_by_bo(start):
    centre = await start(LAST_AGENT)
    await centre.capture(customer_id="c1")
    await centre.drain("bo")
    await centre.ready("ada", "bo")
    return centre


async def test_the_customers_last_agent_comes_first(start):
    centre = await served_by_bo(start)
    returning, stranger = [await centre.capture(customer_id=each) for each in ("c1", "c2")]
    await centre.tick()
    assert [await centre.holder(returning), await centre.holder(stranger)] == ["bo", "ada"]


async def test_a_last_agent_who_is_offline_holds_nothing_up(start):
    centre = await served_by_bo(start)
    await centre.ready("bo", ready=False)
    task = await centre.capture(customer_id="c1")
    await centre.tick()
    assert await centre.holder(task) == "ada"


async def test_a_busy_last_agent_is_waited_for_until_the_step_ends_or_they_leave(start):
    centre = await served_by_bo(start)
    await centre.capture()
    await centre.pull("bo")
    first = await centre.capture(customer_id="c1")
    await centre.tick("59s")
    assert await centre.holder(first) is None
    await centre.tick("1s")
    await centre.act("ada", first, "accept")
    await centre.act("sue", first, "cancel")

    second = await centre.capture(customer_id="c1")
    await centre.tick()
    assert await centre.holder(second) is None
    await centre.ready("bo", ready=False)
    assert await centre.holder(second) == "ada"


async def test_a_transfer_waits_for_the_named_agent_whatever_their_skills(start):
    centre = await start(config(EXPERT, "bo", processes=WIDENING))
    task = await centre.capture()
    await centre.pull("expert")
    await centre.act("expert", task, "transfer", agent="bo")
    assert await centre.pull("expert") is None
    await centre.ready("bo")
    assert await centre.holder(task) == "bo"

    await centre.act("bo", task, "reject")
    assert (await centre.pull("expert"))["id"] == task["id"]


async def test_a_named_agent_who_never_comes_does_not_strand_the_task(start):
    centre = await start(config("ada", "bo"))
    await centre.capture(requested_agent="bo")
    assert await centre.pull("ada") is None
    await centre.tick("15m")
    assert await centre.pull("ada")


async def test_a_transfer_to_a_process_takes_its_route_and_keeps_the_deadline(start):
    processes = [
        {"name": "General", "sla": "1h"},
        {"name": "French", "sla": "9h", "priority": 70, "route": [{"skills": "french"}]},
    ]
    centre = await start(config(EXPERT, NOVICE, processes=processes))
    task = await centre.capture(process="General")
    await centre.pull("expert")
    moved = await centre.act("expert", task, "transfer", process="French")
    assert (moved["process"], moved["priority"], moved["due_at"]) == ("French", 70, task["due_at"])
    assert [bool(await centre.pull(name)) for name in ("expert", "novice")] == [False, True]


async def test_a_transfer_that_cannot_work_is_refused_and_changes_nothing(start):
    centre = await start(config("ada", user("chatter", capacity={"chat": 1})))
    task = await centre.capture()
    await centre.pull("ada")
    for body, cause in [
        ({"agent": "chater"}, "Did you mean 'chatter'"),
        ({"agent": "chatter"}, "no capacity for workitem"),
        ({"process": "Generl"}, "Did you mean 'General'"),
        ({}, "needs an `agent`"),
    ]:
        answer = await centre.call("ada", "POST", f"/tasks/{task['id']}/transfer", body)
        assert (answer.status_code, cause in answer.json()["detail"]) == (422, True)
    assert await centre.holder(task) == "ada"


async def test_a_changed_route_or_priority_reaches_tasks_that_already_wait(start):
    centre = await start(config(NOVICE, processes=WIDENING))
    task = await centre.capture()
    await centre.apply(config(NOVICE, processes=with_route({"skills": "french"}, priority=33)))
    await centre.tick()
    pulled = await centre.pull("novice")
    assert (pulled["id"], pulled["priority"]) == (task["id"], 33)
