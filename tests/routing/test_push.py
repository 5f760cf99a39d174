import asyncio

from cordboard.policy import lifecycle
from tests.support.configs import config, user

THREE_OF_FOUR = config(*(user(name, capacity={"workitem": 4}) for name in ("a", "b", "c")))


async def loads(centre):
    return [len(await centre.in_hand(name)) for name in "abc"]


async def test_work_that_waited_is_offered_when_an_agent_becomes_ready_or_completes(start):
    centre = await start(config("ada"))
    first, second = await centre.capture(), await centre.capture()
    await centre.tick("5s")
    assert await centre.in_hand("ada") == []

    await centre.ready("ada")
    [offer] = await centre.in_hand("ada")
    assert (offer["id"], offer["status"]) == (first["id"], "offered")

    await centre.act("ada", first, "accept")
    await centre.act("ada", first, "complete")
    await centre.tick()
    assert [task["id"] for task in await centre.in_hand("ada")] == [second["id"]]


async def test_six_tasks_go_two_to_each_of_three_equal_agents(start):
    centre = await start(THREE_OF_FOUR)
    await centre.ready("a", "b", "c")
    for _ in range(6):
        await centre.capture()
        await centre.tick()
    assert await loads(centre) == [2, 2, 2]


async def test_twenty_at_once_fill_every_agent_and_eight_wait(start):
    centre, other_node = await start(THREE_OF_FOUR), await start()
    await centre.ready("a", "b", "c")
    await asyncio.gather(*(centre.capture() for _ in range(20)))
    await asyncio.gather(centre.tick(), other_node.tick())
    assert await loads(centre) == [4, 4, 4]
    assert (await centre.ok("sue", "GET", "/tasks?status=queued"))["total"] == 8


async def test_of_equally_loaded_agents_the_longest_idle_is_next(start):
    centre = await start(config("ada", "bo"))
    await centre.ready("bo", "ada", "bo")
    order = []
    for _ in range(4):
        task = await centre.capture()
        await centre.tick("1s")
        order.append(await centre.holder(task))
        await centre.act(order[-1], task, "accept")
        await centre.act(order[-1], task, "complete")
    assert order == ["bo", "ada", "bo", "ada"]


async def test_capacity_is_counted_for_each_media_type(start):
    centre = await start(config(user("ada", capacity={"workitem": 1, "chat": 2})))
    for media_type in ["workitem", "chat", "email"] * 3:
        await centre.capture(media_type=media_type)
    await centre.ready("ada")
    held = sorted(task["media_type"] for task in await centre.in_hand("ada"))
    assert held == ["chat", "chat", "workitem"]


async def test_a_rejected_or_unanswered_offer_goes_to_someone_else(start):
    centre = await start(config("a", "b", "c"))
    await centre.ready("a", "b", "c")
    task = await centre.capture()
    await centre.tick()
    assert (await centre.act("a", task, "reject"))["status"] == "queued"
    await centre.tick("1s")
    await centre.tick("29s")
    assert await centre.holder(task) == "b"

    await centre.tick("1s")
    assert await centre.holder(task) == "c"
    assert (await centre.call("b", "POST", f"/tasks/{task['id']}/accept")).status_code == 409
    assert (await centre.events(task))[2:] == [
        *("offered", "offer_rejected", "offered", "offer_timed_out", "offered")
    ]


async def test_the_only_agent_gets_other_work_and_later_the_declined_task_again(start):
    centre = await start(config("ada"))
    declined, other = await centre.capture(), await centre.capture()
    await centre.ready("ada")
    await centre.act("ada", declined, "reject")
    await centre.tick()
    await centre.act("ada", other, "accept")
    await centre.act("ada", other, "complete")
    await centre.tick("59s")
    assert await centre.holder(declined) is None
    await centre.tick("1s")
    assert await centre.holder(declined) == "ada"


async def test_an_offer_cannot_be_accepted_late_even_if_no_timer_has_run(start):
    centre = await start(config("ada"))
    task = await centre.capture()
    await centre.ready("ada")
    centre.loops = []
    await centre.tick("31s")
    assert (await centre.call("ada", "POST", f"/tasks/{task['id']}/accept")).status_code == 409


async def test_an_agent_who_leaves_loses_offers_and_keeps_accepted_work(start):
    centre = await start(config(user("ada", capacity={"workitem": 2}), "bo"))
    accepted, offered = await centre.capture(), await centre.capture()
    await centre.ready("ada", "bo")
    await centre.act("ada", accepted, "accept")
    await centre.ready("ada", ready=False)
    assert [await centre.holder(accepted), await centre.holder(offered)] == ["ada", "bo"]


async def test_an_agent_who_falls_silent_loses_their_offers(start):
    centre = await start(config("ada", "bo", solution={"offer_timeout": "1h"}))
    task = await centre.capture()
    await centre.ready("ada", "bo")
    for expected in ("ada", "bo"):
        await centre.in_hand("bo")
        await centre.tick("61s")
        assert await centre.holder(task) == expected
    assert await centre.ok("ada", "GET", "/me/presence") == {"ready": False, "state": "offline"}


async def test_a_removed_agents_work_goes_back_to_the_queue(start):
    centre = await start(config("ada", "bo"))
    task = await centre.capture()
    await centre.pull("ada")
    await centre.ready("bo")
    await centre.apply(config("bo"))
    await centre.tick()
    assert await centre.holder(task) == "bo"


async def busy_with_one_waiting(start):
    centre = await start(config("ada"))
    first, second = await centre.capture(), await centre.capture()
    await centre.ready("ada")
    await centre.act("ada", first, "accept")
    return centre, first, second


async def test_a_completion_that_commits_after_later_changes_frees_its_agent(start):
    centre, first, second = await busy_with_one_waiting(start)
    async with centre.core.tasks.transaction() as transaction:
        [change] = await transaction.lock_tasks([int(first["id"])])
        lifecycle.complete(change)
        await transaction.save([change])
        await centre.capture()
        await centre.tick()
    await centre.tick()
    assert await centre.holder(second) == "ada"


async def test_a_place_that_is_freed_with_no_word_is_found(start, monkeypatch):
    centre, first, second = await busy_with_one_waiting(start)
    await centre.tick()
    monkeypatch.setattr(centre.core.tasks.agents, "note_freed", lambda *_: asyncio.sleep(0))
    await centre.act("sue", first, "cancel")
    await centre.tick("2s")
    assert await centre.holder(second) == "ada"
