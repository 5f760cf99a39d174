"""Tasks at risk, and alerts."""

import json
import random
from dataclasses import replace
from datetime import timedelta

import pytest

from cordboard.base.errors import Unavailable
from cordboard.base.settings import Settings
from cordboard.insight.forecast import learning
from cordboard.insight.forecast.alerts import Alerts
from cordboard.insight.forecast.learning import Learning
from cordboard.insight.forecast.risk import RECENT, Present, look_ahead
from cordboard.insight.forecast.risk_watch import RiskWatch
from cordboard.insight.reports.tallies import Tallier
from cordboard.insight.simulation.engine import Replay
from tests.orchestration.support import on, submit
from tests.support.centre import MONDAY_MORNING
from tests.support.configs import config, user
from tests.support.replays import scenario_of, trace_from
from tests.support.sessions import chart
from tests.web.talking import smtp as smtp

HOUR = timedelta(hours=1)
AGENTS = [
    *(user(f"b{n}", skills=["billing"]) for n in range(4)),
    *(user(f"f{n}", skills=["french"]) for n in range(2)),
    user("both", skills=["billing", "french"]),
]
PROCESSES = [
    {
        "name": "Billing",
        "sla": "1h",
        "route": [{"skills": "billing"}],
        "priority": {"per_hour": 10},
    },
    {"name": "French", "sla": "45m", "route": [{"skills": "french"}], "priority": {"per_hour": 20}},
    {"name": "General", "sla": "30m", "priority": {"start": 8, "per_hour": 10}},
]


def overloaded_day(seed):
    """Up to half as much again as the staff can do, around noon."""
    chance, at, rows, lengths = random.Random(seed), 0, [], []
    while (at := at + chance.expovariate(7 / 360 * (1.5 - abs(at - 14_400) / 20_000))) < 28_800:
        [process] = chance.choices(["Billing", "French", "General"], [5, 3, 2])
        rows.append((at, {"process": process}))
        lengths.append((360 * chance.lognormvariate(-0.25, 0.7), None))
    return trace_from(rows).arrivals, lengths


def as_at(scenario, arrivals, lengths, now):
    """What a server would hold at that moment of the day."""
    known = [each for each in arrivals if each.at <= now]
    known.append(replace(known[-1], at=now))  # so that the replay stops just there
    tasks = (
        Replay(scenario, known, [*lengths[: len(known) - 1], (0, 0)])
        .run(now - timedelta.resolution)
        .tasks[:-1]
    )
    still_open = [each for each in tasks if each.ended_at is None]
    recent = [each for each in tasks if each.created_at >= now - RECENT]
    return Present(now, scenario, still_open, recent, [t for t in tasks if t.ended_at], HOUR)


@pytest.mark.no_cover
def test_an_hour_ahead_on_overloaded_days():
    scenario = scenario_of(config(*AGENTS, processes=PROCESSES))
    right = listed = late = 0
    for seed in range(4):
        arrivals, lengths = overloaded_day(seed)
        ends = {each.id: each.ended_at for each in Replay(scenario, arrivals, lengths).run().tasks}
        for hour in range(1, 8):
            present = as_at(scenario, arrivals, lengths, MONDAY_MORNING + hour * HOUR)
            soon = [
                each for each in present.open if present.now < each.due_at <= present.now + HOUR
            ]
            truth = {each.id for each in soon if ends[each.id] > each.due_at}
            told = look_ahead(present, with_remedy=False).chances.keys()
            right, listed, late = right + len(truth & told), listed + len(told), late + len(truth)
    print(f"Precision {right / listed:.2f}, recall {right / late:.2f}, of {late} late tasks")
    assert late > 300
    assert min(right / listed, right / late) >= 0.8


async def watch(centre, settings=None):
    store = centre.core.tasks
    alerts = Alerts(store, settings or Settings())
    for loop in (Tallier(store), Learning(store), RiskWatch(store), alerts):
        await loop.run_once(centre.now)
    assert await centre.problems() == {}
    found = (await centre.ok("sue", "GET", "/alerts"))["items"]
    return {
        (each["kind"], each["process"]): each["tasks"] for each in found if not each["ended_at"]
    }


async def test_a_node_lists_what_will_be_late_and_whom_to_lend(start):
    centre = await start(config(AGENTS[0], AGENTS[4], processes=PROCESSES))
    tasks = [await centre.capture(process="Billing") for _ in range(20)]
    await centre.pull("b0")
    await centre.ready("f0")
    assert ("risk", "Billing") in await watch(centre)
    risks = await centre.ok("sue", "GET", "/risks?solution=Service")
    listed = {each["task_id"] for each in risks["items"]}
    assert tasks[-1]["id"] in listed
    assert tasks[3]["id"] not in listed
    assert risks["remedy"] == [{"action": "lend", "agent": "f0", "process": "Billing"}]
    assert risks["saved"] > risks["total"] / 2


async def test_a_strategy_that_asks_for_nobody_at_work_raises_an_alert(start, tmp_path):
    (tmp_path / "picky.scxml").write_text(
        chart(f'<state id="main">{on("interaction.added", submit("?:billing > 8@.GA"))}</state>')
    )
    processes = [{"name": "General", "strategy": "picky.scxml"}]
    text = config(user("ada", skills={"billing": 3}), processes=processes)
    centre = await start(text, charts=tmp_path)
    await centre.capture()
    await centre.tick()
    await centre.tick("2m")
    await centre.ready("ada")
    assert await watch(centre) == {("unserved", "General"): 1}


async def test_each_episode_is_told_once_by_webhook_and_by_mail(start, smtp):
    hook = {"url": "http://127.0.0.1:9/", "secret": "whsec_" + "A" * 32}
    hooks = [{"name": "alerts", "events": ["alert.raised", "alert.cleared"], **hook}]
    processes = [{"name": "General", "first_response": "2m", "long_wait": "3m"}]
    text = config("ada", processes=processes, webhooks=hooks, alert_mail="lead@example.org")
    centre, other = await start(text), await start()

    async def queued(name):
        statement = "SELECT payload FROM pgqueuer WHERE starts_with(entrypoint, $1) ORDER BY id"
        return [json.loads(row[0]) for row in await centre.sql(statement, name)]

    task = await centre.capture(due_at=(centre.now + timedelta(seconds=-1)).isoformat())
    assert await watch(centre) == {("breach", "General"): 1, ("risk", "General"): 1}
    await centre.tick("4m")
    other.now = centre.now
    kinds = {"breach", "response_breach", "long_wait", "unserved"}
    assert {kind for kind, _ in await watch(centre)} == kinds == {k for k, _ in await watch(other)}
    fresh, alerts = await centre.capture(), (await centre.ok("sue", "GET", "/alerts"))["items"]
    [late] = [each["filter"] for each in alerts if each["kind"] == "response_breach"]
    found = await centre.ok("sue", "GET", f"/tasks?solution=Service&{late}")
    assert [each["id"] for each in found["items"]] == [task["id"]]
    for each in (task, fresh):
        await centre.act("sue", each, "cancel")
    await centre.tick("3m")
    assert await watch(centre) == {}
    told = [json.loads(each["body"])["type"] for each in await queued("webhook")]
    assert sorted(told) == ["alert.cleared"] * 5 + ["alert.raised"] * 5

    first, second, *_ = mails = await queued("alert_mail")
    assert len(mails) == 5
    settings = Settings(smtp_url=smtp.url, mail_from="centre@example.org")
    assert await Alerts(centre.core.tasks, settings).deliver(first, 0) is None
    assert smtp.message()["Subject"] == "Past the deadline: General"
    await Alerts(centre.core.tasks, Settings()).deliver(second, 0)
    assert "SMTP_URL" in str(await centre.ok("sue", "GET", "/alerts"))


async def test_an_outage_in_the_forecasts_round_is_blamed_on_no_tenant(start, monkeypatch):
    async def cut_off(connection, *_):
        await connection.execute("SELECT pg_terminate_backend(pg_backend_pid())")

    centre = await start(config("ada"))
    monkeypatch.setattr(learning, "read_state", cut_off)
    loop = learning.Learning(centre.core.tasks)
    with pytest.raises(Unavailable):
        await loop.run_once(centre.now)
    assert loop.health.resting("tenant") == []


async def test_a_first_response_is_at_risk_however_fast_another_team_is(start):
    processes = [
        {"name": "Billing", "route": [{"skills": "billing"}], "first_response": "10m"},
        {"name": "French", "route": [{"skills": "french"}]},
    ]
    centre = await start(config(AGENTS[0], AGENTS[4], processes=processes))
    for _ in range(6):
        await centre.capture(process="French")
        await centre.act("f0", await centre.pull("f0"), "complete")
    tasks = [await centre.capture(process="Billing") for _ in range(10)]
    await centre.pull("b0")
    await centre.tick("1s")
    await watch(centre)
    risks = await centre.ok("sue", "GET", "/risks?solution=Service")
    listed = {each["task_id"]: each["due_at"] for each in risks["items"]}
    assert listed[tasks[-1]["id"]] == tasks[-1]["respond_by"]
    assert tasks[1]["id"] not in listed
