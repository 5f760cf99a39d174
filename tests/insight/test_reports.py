import csv
import json
import random
from datetime import timedelta

import pytest

from cordboard.insight.reports.occupancy import OccupancySampler
from cordboard.insight.reports.spans import cover
from tests.support.channels import CHAT, ids_of, with_channels
from tests.support.configs import config, user

OFFICE = {"office": {"timezone": "UTC", "hours": {"mon-fri": "09:00-17:00"}}}
WIDENING = [{"skills": "billing >= 9", "for": "1h"}, {"skills": "billing"}]
PROCESSES = [
    {"name": "General", "sla": "90m"},
    {"name": "=Refunds", "sla": "4h", "calendar": "office", "route": WIDENING},
    {"name": "French", "route": [{"skills": "french"}]},
]
ADA = user("ada", skills={"billing": 1})
CENTRE = config(ADA, processes=PROCESSES, calendars=OFFICE, presence_timeout="30d")


async def report(centre, **query):
    return await centre.ok("sue", "GET", "/reports", params=query)


def cells(part):
    return {(each["process"], each["group"]): each["tasks"] for each in part if each["tasks"]}


async def test_backlog_and_breaches_with_business_time(start):
    centre = await start(CENTRE)
    friday = "2026-02-27T16:30:00Z"
    for process in ("General", "=Refunds"):
        await centre.capture(process=process, created_at=friday)
    await centre.capture(process="General")
    await centre.capture(process="General", hold=True, due_at="2027-01-01T00:00:00Z")
    await centre.tick("10m")
    found = await report(centre)
    assert cells(found["backlog"]) == {
        ("General", "5m to 1h"): 1,
        ("General", "1d to 7d"): 1,
        ("General", "Held"): 1,
        ("=Refunds", "5m to 1h"): 1,
    }
    assert cells(found["breaches"]) == {
        ("General", "Overdue"): 1,
        ("General", "1h to 2h"): 1,
        ("=Refunds", "3h to 4h"): 1,
    }
    text = (await centre.call("sue", "GET", "/reports/backlog.csv")).content.decode("utf-8-sig")
    assert ["'=Refunds", "5m to 1h", "1"] in csv.reader(text.splitlines())


async def test_waits_handling_and_service(start):
    centre = await start(CENTRE)
    await centre.capture(
        process="=Refunds", created_at="2026-02-27T16:00:00Z", requested_agent="ada"
    )
    for length in ("10s", "10s", "2h"):
        task = await centre.pull("ada")
        await centre.capture(process="General")
        await centre.tick(length)
        await centre.act("ada", task, "complete")
    everything, general, refunds = (await report(centre))["service"]
    assert (everything["arrived"], everything["completed"], everything["sla_met"]) == (3, 3, 0.6667)
    assert (general["service_level"], general["p50_wait_s"], general["p90_handle_s"]) == (
        1,
        10,
        7200,
    )
    assert (refunds["mean_wait_s"], refunds["calendar"], refunds["service_level"]) == (
        3600,
        "office",
        0,
    )
    assert (await report(centre, within="1h"))["service"][0]["service_level"] == 1
    assert (await report(centre, **{"from": "1h"}))["service"][0]["completed"] == 1


async def test_abandonment_and_the_trace(start):
    centre = await start(with_channels())
    chat = (await centre.http.post(CHAT, data={"nickname": "Kim"})).json()
    await centre.tick("40s")
    await centre.http.post(f"{CHAT}/{chat['chatId']}/disconnect", data=ids_of(chat))
    await centre.act("sue", await centre.capture(), "cancel")
    task = await centre.capture(priority=7, data={"a": [1]})
    for agent, action in (("ada", "release"), ("bo", "complete")):
        await centre.pull(agent)
        await centre.tick("15s")
        await centre.act(agent, task, action)
        await centre.tick("5s")
    found = (await report(centre))["service"][0]
    assert (found["abandoned"], found["abandonment"], found["p99_wait_s"]) == (1, 0.5, 40)
    left, done = map(json.loads, (await centre.call("sue", "GET", "/trace")).text.splitlines())
    assert (left["patience_s"], "handle_s" in left) == (40, False)
    assert (done["handle_s"], done["priority"], done["data"]) == (30, 7, {"a": [1]})


async def test_work_that_no_agent_has_the_skills_for(start):
    centre = await start(CENTRE)
    for process in ("French", "French", "=Refunds", "General"):
        await centre.capture(process=process)
    await centre.capture(process="General", requested_skills="billing > 3")
    found = (await report(centre))["unskilled"]
    assert [(each["needs"], each["tasks"]) for each in found] == [
        ("any agent with french", 2),
        ("any agent with billing > 3", 1),
    ]


async def test_occupancy_is_counted_once_by_two_nodes(start):
    centre = await start(CENTRE)
    await centre.ready("ada")
    for step in range(21):
        if step == 16:
            await centre.capture(process="General")
            await centre.pull("ada")
        centre.now += timedelta(seconds=3)
        for _ in range(2):
            await OccupancySampler(centre.core.database).run_once(centre.now)
    assert (await report(centre))["agents"] == [
        {"agent": "ada", "at_work_s": 60, "busy_s": 15, "occupancy": 0.25}
    ]


async def test_every_figure_agrees_with_the_tasks_behind_it(start):
    centre, draw, tasks = await start(CENTRE), random.Random(1), []
    for _ in range(250):
        await centre.tick(f"{draw.randrange(1, 2000)}s")
        if draw.random() < 0.5 or not tasks:
            created = centre.now - timedelta(seconds=draw.choice([0, 0, 10**4, 10**6]))
            times = {"created_at": created.isoformat()}
            times[draw.choice(["activates_at", "expires_at", "due_at"])] = (
                centre.now + timedelta(hours=draw.uniform(0, 6))
            ).isoformat()
            tasks.append(
                await centre.capture(
                    process=draw.choice([None, "General", "=Refunds", "French"]), **times
                )
            )
        action = draw.choice(["hold", "resume", "cancel", "restart"])
        await centre.call("sue", "POST", f"/tasks/{draw.choice(tasks)['id']}/{action}")
        if (own := await centre.in_hand("ada")) and draw.random() < 0.4:
            await centre.act("ada", own[0], "complete")
        await centre.pull("ada")
        if draw.random() < 0.2:
            await report(centre)
    found = await report(centre, **{"from": "2000m"})
    claims = [
        (c["filter"], c["tasks"]) for p in ("backlog", "breaches", "unskilled") for c in found[p]
    ]
    claims += [
        (f, row[key])
        for row in found["service"] + found["flow"]
        for key, f in row["filters"].items()
    ]
    assert sum(count > 0 for _, count in claims) > 50
    for filter, count in claims:
        assert (await centre.ok("sue", "GET", f"/tasks?{filter}"))["total"] == count, filter


def test_spans_cover_each_minute_once():
    draw = random.Random(1)
    for _ in range(200):
        start, end = sorted(draw.randrange(-4000, 4000) for _ in range(2))
        spans = list(cover(start, end))
        assert [m for _, first, last in spans for m in range(first, last)] == list(
            range(start, end)
        )
        assert all(first % size == last % size == 0 for size, first, last in spans)


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("from=soon", "from: expected a date"),
        ("from=9999-01-01", "from: expected a date"),
        ("from=2026-03-02&to=2026-03-01", "must begin before"),
        ("from=1h&to=2h", "must begin before"),
        ("within=21s", "choose from 5s"),
        ("solution=Nope", "no solution 'Nope'"),
    ],
)
async def test_a_wrong_question(start, query, cause):
    answer = await (await start(CENTRE)).call("sue", "GET", f"/reports?{query}")
    assert (answer.status_code, cause in answer.json()["detail"]) == (422, True)


async def test_the_server_replays_its_history_and_changes_nothing(start):
    centre = await start(config("ada"))
    body = {"text": config("ada", "bo")}
    assert "No task arrived" in (await centre.call("sue", "POST", "/simulations", body)).text
    for _ in range(2):
        await centre.capture(data={"a": 1})
    for _ in range(2):
        task = await centre.pull("ada")
        await centre.tick("1m")
        await centre.act("ada", task, "complete")
    found = await centre.ok("sue", "POST", "/simulations", body)
    assert [each["mean_wait_s"] for each in found["configurations"]] == [30, 0]
    hasty = await centre.ok("sue", "POST", "/simulations", body | {"patience": "1ms", "seeds": 1})
    assert [each["abandoned"] for each in hasty["configurations"]] == [1, 0]
    assert "bo" not in centre.core.directory.catalog.user_by_name
    wrong = await centre.call(
        "sue", "POST", "/simulations", {"text": "tenants: 5", "file_name": "x"}
    )
    assert (wrong.status_code, wrong.json()["detail"]) == (422, "x:1: tenants: expected a list.")
