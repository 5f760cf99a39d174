"""In each loop, a task that cannot be stored fails alone."""

import pytest

from cordboard.insight.reports.tallies import Tallier
from cordboard.routing import router
from cordboard.tasks.customers.erasure import Retention
from tests.support.configs import centre_of, config, tenant, user, with_route
from tests.support.poison import CAUSE, poison

POISON = {"poison": True}
TWO_TENANTS = centre_of(tenant("ada"), tenant("dee", name="Other", supervisor="otto"))


async def assert_held(centre, task):
    held = await centre.get(task)
    assert (held["status"], CAUSE in held["reason"]) == ("error_held", True)
    assert CAUSE in (await centre.get(task, "/why"))["summary"]


async def test_the_router_holds_it_and_serves_those_behind_and_beside(start):
    centre = await start(TWO_TENANTS)
    await centre.sql(poison("offered"))
    bad, good = await centre.capture(priority=9, data=POISON), await centre.capture()
    others = await centre.capture(by="otto")
    await centre.ready("ada", "dee")
    await assert_held(centre, bad)
    assert await centre.holder(good) == "ada"
    assert (await centre.get(others, by="otto"))["assigned_to"] == "dee"
    metrics = await centre.call("admin", "GET", "/../../metrics")
    assert 'cordboard_loop_failures_total{loop="router"} 1.0' in metrics.text

    await centre.sql("DROP TRIGGER poison ON task_history")
    await centre.act("sue", good, "cancel")
    await centre.act("sue", bad, "resume")
    await centre.tick()
    assert await centre.holder(bad) == "ada"


async def test_a_pull_holds_it_and_gives_the_next(start):
    centre = await start(config("ada"))
    await centre.sql(poison("assigned"))
    bad, good = await centre.capture(priority=9, data=POISON), await centre.capture()
    assert (await centre.pull("ada"))["id"] == good["id"]
    await assert_held(centre, bad)


async def test_one_that_cannot_even_be_held_is_passed_over_and_shown(start):
    centre = await start(TWO_TENANTS)
    await centre.sql(poison("offered", "error_held"))
    bad, good = await centre.capture(priority=9, data=POISON), await centre.capture()
    await centre.ready("ada")
    assert await centre.holder(good) == "ada"
    assert f"Task {bad['id']} fails" in (await centre.problems())["loop:router"]
    assert await centre.problems("otto") == {}


async def test_a_tenant_that_cannot_be_routed_stops_no_other(start, monkeypatch):
    centre = await start(TWO_TENANTS)
    acme, real = centre.core.directory.catalog.user_by_name["ada"], router.ReadyAgents

    def failing(catalog, tenant_id, now):
        if tenant_id == acme.tenant_id:
            raise KeyError("a fault")
        return real(catalog, tenant_id, now)

    monkeypatch.setattr(router, "ReadyAgents", failing)
    ours, theirs = await centre.capture(), await centre.capture(by="otto")
    await centre.ready("ada", "dee")
    assert (await centre.get(theirs, by="otto"))["assigned_to"] == "dee"
    assert "KeyError" in (await centre.problems())["loop:router"]
    monkeypatch.undo()
    await centre.tick("1m")
    assert (await centre.holder(ours), await centre.problems()) == ("ada", {})


async def test_timers(start):
    centre = await start(config(processes=[{"name": "General", "sla": "1h"}]))
    await centre.sql(poison("sla_breached"))
    bad, good = await centre.capture(data=POISON), await centre.capture()
    await centre.tick("2h")
    assert "sla_breached" in await centre.events(good)
    await assert_held(centre, bad)


async def test_the_replanner(start):
    ada = user("ada", skills={"billing": 1})
    centre = await start(config(ada, processes=with_route({"skills": "french"})))
    await centre.sql(poison("replanned"))
    bad, good = await centre.capture(priority=9, data=POISON), await centre.capture()
    await centre.apply(config(ada, processes=with_route({"skills": "billing"})))
    await centre.ready("ada")
    assert await centre.holder(good) == "ada"
    await assert_held(centre, bad)


async def test_taking_offers_back_from_a_silent_agent(start):
    solution = {"offer_timeout": "1d"}
    centre = await start(config(user("ada", capacity={"workitem": 2}), solution=solution))
    await centre.sql(poison("offer_withdrawn"))
    bad, good = await centre.capture(data=POISON), await centre.capture()
    await centre.ready("ada")
    await centre.tick("5m")
    assert (await centre.get(good))["status"] == "queued"
    await assert_held(centre, bad)


async def test_retention(start):
    centre = await start(config(retention="1d"))
    await centre.sql(poison("erased"))
    bad, good = await centre.capture(data=POISON), await centre.capture(data={"a": 1})
    for task in (bad, good):
        await centre.act("sue", task, "cancel")
    await centre.tick("2d")
    await Retention(centre.core.tasks).run_once(centre.now)
    assert (await centre.get(good))["data"] == {}
    assert CAUSE in (await centre.problems())["loop:retention"]


async def test_folding_the_figures(start):
    centre = await start(TWO_TENANTS)
    await centre.capture()
    await centre.capture(by="otto")
    [[ours]] = await centre.sql("SELECT solution_id FROM tasks ORDER BY id LIMIT 1")
    await centre.sql(f"ALTER TABLE tallies ADD CHECK (solution_id <> {ours})")
    await Tallier(centre.core.tasks).run_once(centre.now)
    assert await centre.sql("SELECT FROM tallies")
    assert "loop:reports" in await centre.problems()
    assert await centre.problems("otto") == {}
    assert (await centre.ok("otto", "GET", "/reports"))["service"][0]["arrived"] == 1


@pytest.mark.parametrize("user_name", ["ada", "nobody"])
async def test_health_is_not_for_agents_or_strangers(start, user_name):
    centre = await start(config("ada"))
    assert (await centre.call(user_name, "GET", "/health")).status_code in (401, 403)
