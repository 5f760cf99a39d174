"""Expected waits on a node."""

import pytest

from cordboard.insight.forecast.learning import Learning
from cordboard.policy.forecast import Forecaster, Queue
from tests.support.configs import config, user

OFFICE = {"office": {"timezone": "UTC", "hours": {"mon-fri": "09:00-17:00"}}}
PROCESSES = [
    {"name": "General"},
    {"name": "Urgent", "priority": 100},
    {"name": "French", "route": [{"skills": "french"}]},
    {"name": "Widening", "route": [{"skills": "french", "for": "10m"}, {}]},
]
CHANNELS = {
    "chat": {
        "help": {"solution": "Service", "process": "General"},
        "quiet": {"solution": "Service", "process": "General", "show_wait": False},
    },
    "openmedia": {"form": {"solution": "Service", "process": "General", "media_type": "workitem"}},
}


async def waits(centre):
    found = (await centre.ok("sue", "GET", "/waits?solution=Service"))["items"]
    return {each["process"]: each for each in found if each["media_type"] == "workitem"}


@pytest.fixture
async def busy(start):
    """ada has a task, and three more wait."""
    centre = await start(config("ada", "bo", processes=PROCESSES, channels=CHANNELS))
    centre.tasks = [await centre.capture(process="General") for _ in range(4)]
    assert (await waits(centre))["General"] | {"solution": 0} == {
        "process": "General",
        "media_type": "workitem",
        "waiting": 4,
        "solution": 0,
        **dict.fromkeys(["expected_s", "low_s", "high_s"]),
    }
    await centre.pull("ada")
    return centre


async def test_with_no_history_it_follows_theory_priorities_and_skills(busy):
    found = await waits(busy)
    assert {name: each["expected_s"] for name, each in found.items()} == {
        "General": 4 * 300,
        "Urgent": 300,
        "French": None,
        "Widening": 4 * 300,
    }
    assert found["General"]["low_s"] < 1200 < found["General"]["high_s"]
    assert found["Widening"]["low_s"] == 600
    told = [(await busy.get(task, "/why"))["wait"] for task in busy.tasks]
    assert [each and (each["place"], each["expected_s"]) for each in told] == [
        None,
        (1, 300),
        (2, 600),
        (3, 900),
    ]
    await busy.pull("bo")
    assert (await waits(busy))["General"]["expected_s"] == 3 * 150


async def test_the_public_learns_the_wait_of_a_service_and_no_more(busy):
    async def ask(path):
        return (await busy.http.get(f"/genesys/{path}")).json()

    assert await ask("1/service/ewt-for-vq?name=form&aqt=urs2") == {"ewt": 1200}
    assert await ask("1/service/ewt-for-vq") == {"form": {"ewt": 1200}, "help": {"ewt": 0}}
    assert await ask("2/ewt/ewt1?vq=General,quiet,help") == {
        "General": {"ewt": -1},
        "quiet": {"ewt": -1},
        "help": {"ewt": 0},
    }


async def test_a_long_line_is_counted_without_being_read(start):
    centre = await start(config("ada"))
    drafts = [{"solution": "Service", "priority": n - 400} for n in range(1000)]
    await centre.ok("sue", "POST", "/tasks", drafts)
    await centre.pull("ada")
    found = (await waits(centre))["General"]
    assert found["waiting"] == 999
    assert found["expected_s"] == pytest.approx(600 * 300, rel=0.01)


async def test_rules_read_it(start):
    rules = [{"process": "General"}, {"when": "expected_wait_s > 500", "process": "Urgent"}]
    centre = await start(config("ada", processes=PROCESSES, solution={"rules": rules}))
    learning, chosen = Learning(centre.core.tasks), []
    await centre.capture()
    await centre.pull("ada")
    for _ in range(2):
        await learning.run_once(centre.now)
        chosen.append((await centre.capture())["process"])
    assert chosen == ["General", "Urgent"]


async def test_it_learns_keeps_that_over_a_restart_and_knows_the_hours(start):
    processes = [{"name": "General", "calendar": "office"}]
    centre = await start(config(user("ada"), processes=processes, calendars=OFFICE))
    learning = Learning(centre.core.tasks)

    async def tick(duration):
        await centre.tick(duration)
        await learning.run_once(centre.now)

    await tick("1s")
    await centre.capture()
    held = await centre.pull("ada")
    for _ in range(12):
        await centre.capture()
        await tick("1s")
        await centre.tick("39s")
        await centre.act("ada", held, "complete")
        held = await centre.pull("ada")
        await tick("1ms")
    assert (await waits(centre))["General"]["expected_s"] == pytest.approx(40, abs=15)
    scored = await centre.ok("sue", "GET", "/waits/accuracy?solution=Service")
    assert scored["overall"]["served"] >= 12
    await learning.save()

    again = await start()
    again.now = centre.now
    await Learning(again.core.tasks).run_once(again.now)
    assert await waits(again) == await waits(centre)
    await again.tick("12h")
    await again.ready("ada", ready=False)
    until_nine = (again.now.replace(day=3, hour=9, minute=0, second=0) - again.now).total_seconds()
    assert (await waits(again))["General"]["expected_s"] == pytest.approx(until_nine, abs=120)


async def test_a_backlog_that_a_free_agent_cannot_take_is_not_ahead(start):
    processes = [{"name": "General"}, {"name": "French", "route": [{"skills": "french"}]}]
    centre = await start(config("ada", user("fay", skills=["french"]), processes=processes))
    for _ in range(9):
        await centre.capture(process="French")
    for name in ("fay", "ada"):
        await centre.pull(name)
    assert (await waits(centre))["General"]["expected_s"] == 0
    await centre.capture(process="General")
    await centre.pull("ada")
    assert (await waits(centre))["General"]["expected_s"] == 300


def test_no_luck_so_far_makes_it_promise_no_wait_behind_a_queue():
    forecaster, queue = Forecaster(), Queue(ahead=2, behind=0, places=1, busy=1)
    for now in range(300):
        estimate = forecaster.estimate(queue, now)
        assert estimate.forecast.expected_s >= (800 if now < 6 else 18)
        forecaster.learn(estimate, 0, now)
