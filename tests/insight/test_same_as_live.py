import random
from datetime import timedelta

import pytest

from tests.support.centre import MONDAY_MORNING
from tests.support.configs import config, user
from tests.support.replays import replay

AGENTS = [
    user("ada", skills={"billing": 5}, capacity={"workitem": 2, "email": 1}),
    user("bo", skills={"billing": 2, "french": 3}),
    user("cy", skills={"french": 1}, capacity={"workitem": 1, "email": 2}),
]
WIDENING = [
    {"last_agent": True, "for": "20s"},
    {"skills": "billing >= 4", "for": "30s"},
    {"skills": "billing"},
]
PROCESSES = [
    {"name": "General", "sla": "3m", "priority": {"start": 10, "per_hour": 3000}},
    {
        "name": "Refunds",
        "sla": "90s",
        "priority": {"start": 50, "per_hour": 700},
        "route": WIDENING,
    },
]
RULES = [
    {"process": "General"},
    {"when": "data.amount > 500", "process": "Refunds"},
    {"when": "data.amount < 60", "set": {"requested_skills": "french", "expires_in": "40s"}},
    {"after": "70s", "compute": {"priority": "priority + 100"}},
]


@pytest.mark.parametrize("order", ["priority", "due", "oldest"])
async def test_the_simulator_and_the_router_make_the_same_assignments(start, order):
    draw, solution = (
        random.Random(order),
        {"rules": RULES, "order": order, "requested_agent_wait": "50s"},
    )
    text = config(*AGENTS, processes=PROCESSES, solution=solution, presence_timeout="1d")
    arrivals = [
        (
            at,
            {
                "handle_s": 10 * draw.randint(1, 13),
                "customer_id": f"C{draw.randrange(6)}",
                "media_type": draw.choice(["workitem"] * 3 + ["email"]),
                "requested_agent": draw.choice([None] * 9 + ["bo"]),
                "data": {"amount": draw.randrange(1000)},
            },
        )
        for at in sorted(10 * draw.randrange(60) for _ in range(70))
    ]
    tasks = replay(text, arrivals).tasks
    simulated = [(each.assigned_to, each.assigned_at, each.status) for each in tasks]

    centre, ids, ends = await start(text), [], {}
    for each in AGENTS:
        await centre.ok(each["name"], "PUT", "/me/presence", {"ready": True})
    for second in range(
        0, int((max(t.ended_at for t in tasks) - centre.now).total_seconds()) + 1, 10
    ):
        centre.now = MONDAY_MORNING + timedelta(seconds=second)
        for task in ends.pop(second, []):
            await centre.act(task["assigned_to"], task, "complete")
        for fields in (dict(fields) for at, fields in arrivals if at == second):
            del fields["handle_s"]
            ids.append((await centre.capture(**fields))["id"])
        await centre.tick()
        for task in (await centre.ok("sue", "GET", "/tasks?status=offered"))["items"]:
            await centre.act(task["assigned_to"], task, "accept")
            ends.setdefault(second + arrivals[ids.index(task["id"])][1]["handle_s"], []).append(
                task
            )
        await centre.tick("1ms")  # A deadline is breached just after its time.

    live = await centre.sql("SELECT assigned_to, assigned_at, status FROM tasks ORDER BY id")
    agents = centre.core.directory.catalog.tenants[1].roster.by_id
    ours = dict(zip(sorted(agents), sorted({id for id, _, _ in simulated if id}), strict=True))
    assert [(ours.get(id), at, status) for id, at, status in live] == simulated
    assert sum(t.assigned_at is not None and t.assigned_at > t.created_at for t in tasks) > 30
