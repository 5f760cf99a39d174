"""What must not grow for ever, or hold up another tenant."""

import asyncio
from datetime import timedelta
from types import SimpleNamespace
from unittest.mock import AsyncMock

import asyncpg
import pytest

from cordboard.base.database import Lock, hold_lock
from cordboard.identity.audit import AuditUpkeep
from cordboard.insight.reports.tallies import Tallier, count_by_status
from cordboard.routing.router import Router
from cordboard.tasks import capture, pacing
from cordboard.tasks.deletion import OldTasks
from cordboard.tasks.feed.sequencer import FeedSequencer
from cordboard.tasks.lines import LineUpkeep
from tests.support.configs import centre_of, config, tenant

ROWS_READ = "SELECT idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relname = 'tasks'"


async def test_a_dry_run_stores_no_line_and_an_unused_one_rests_until_it_is_needed(start):
    centre = await start(config("ada"))
    await centre.ok("sue", "POST", "/tasks?dry_run=true", {"solution": "Service"})
    assert await centre.sql("SELECT FROM lines") == []
    done, _ = await centre.capture(), await centre.capture(requested_skills="french")
    await centre.drain("ada")
    await centre.sql("UPDATE lines SET used_at = now() - interval '2 hours'")
    await LineUpkeep(centre.core.database).run_once(centre.now)
    assert sorted(row[0] for row in await centre.sql("SELECT is_resting FROM lines")) == [
        False,
        True,
    ]
    assert await centre.pull("ada") is None
    assert "ada" in (await centre.get(done, "/why"))["summary"]
    again = await (await start()).capture()
    assert (await centre.pull("ada"))["id"] == again["id"]


async def test_old_work_is_deleted_and_its_totals_stay(start):
    chat = {"chat": {"help": {"solution": "Service"}}}
    centre = await start(config("ada", delete_after="30d", channels=chat))
    assert "means minutes" in (await centre.try_apply(config(delete_after="6m"))).text
    store = centre.core.tasks
    await centre.http.post("/genesys/2/chat/help", data={"nickname": "Kim"})
    await centre.capture()
    waiting = await centre.capture(requested_skills="french")
    await centre.drain("ada")
    await centre.tick("29d")
    await Tallier(store).run_once(centre.now)
    await OldTasks(store).run_once(centre.now)
    assert (await centre.ok("sue", "GET", "/tasks"))["total"] == 3
    await centre.tick("2d")
    period = "/reports?solution=Service&from=2026-03-01T00:00:00Z&to=2026-03-03T00:00:00Z"
    before, head = await centre.ok("sue", "GET", period), await centre.core.feed.head()
    await OldTasks(store).run_once(centre.now)
    assert await centre.problems() == {}
    assert [each["id"] for each in (await centre.ok("sue", "GET", "/tasks"))["items"]] == [
        waiting["id"]
    ]
    kept = await centre.sql(
        "SELECT task_id FROM task_history UNION SELECT task_id FROM chat_events"
    )
    assert [str(row[0]) for row in kept] == [waiting["id"]]
    assert await centre.ok("sue", "GET", period) == before
    assert +await count_by_status(store) == {"completed": 2, "queued": 1}
    await centre.capture()
    await centre.tick()
    assert await centre.core.feed.head() == head + 2


async def test_only_the_operators_setting_shortens_the_audit_log(start):
    centre = await start(config("ada"))
    with pytest.raises(asyncpg.RaiseError):
        await centre.sql("DELETE FROM audit_log")
    [(newest,)] = await centre.sql("SELECT max(at) FROM audit_log")
    upkeep = AuditUpkeep(centre.core.database, timedelta(days=9))
    assert not await upkeep.run_once(newest + timedelta(days=8))
    assert await upkeep.run_once(newest + timedelta(days=10))
    assert await centre.sql("SELECT FROM audit_log") == []


async def test_one_tenants_lock_and_backlog_of_events_hold_up_no_other(start):
    centre = await start(centre_of(tenant("ada"), tenant("bo", name="Beta", supervisor="sam")))
    store = centre.core.tasks
    await centre.ready("ada", "bo")
    for _ in range(3):
        await centre.ok("sue", "POST", "/tasks", [{"solution": "Service"}] * 1000)
    task = await centre.capture(by="sam")
    await FeedSequencer(store.database, store.wakeups).run_once(centre.now)
    assert await centre.sql("SELECT FROM task_feed WHERE task_id = $1", int(task["id"]))
    async with store.database.transaction() as connection:
        await hold_lock(
            connection, Lock.ROUTER, store.directory.catalog.user_by_name["ada"].tenant_id
        )
        routing = asyncio.create_task(Router(store).run_once(centre.now))
        async with asyncio.timeout(20):
            while not await centre.in_hand("bo"):
                await asyncio.sleep(0.01)
        assert not routing.done()
    await routing


async def test_large_batches_rest_only_while_another_tenants_agents_work(start, monkeypatch):
    centre = await start(centre_of(tenant("ada"), tenant("bo", name="Beta", supervisor="sam")))
    rests = AsyncMock()
    monkeypatch.setattr(pacing, "asyncio", SimpleNamespace(sleep=rests))

    async def is_paced(by, count):
        rests.reset_mock()
        await centre.ok(by, "POST", "/tasks", [{"solution": "Service"}] * count)
        return rests.called

    assert not await is_paced("sue", 200)
    assert not await is_paced("sam", 200)
    assert await centre.pull("bo")
    assert not await is_paced("sam", 200)
    assert not await is_paced("sue", 5)
    assert await is_paced("sue", 200)


async def test_finding_a_capture_id_in_a_young_table_reads_no_other_task(start):
    centre = await start(config("ada"))
    await centre.sql("ALTER TABLE tasks SET (autovacuum_enabled = false)")
    for first in range(0, 600, 100):
        drafts = [{"solution": "Service", "capture_id": f"c{first + n}"} for n in range(100)]
        await centre.ok("sue", "POST", "/tasks", drafts)
        async with centre.core.tasks.transaction() as transaction:
            await transaction.connection.execute("DISCARD PLANS")
            before = await transaction.connection.fetchval(ROWS_READ)
            [solution_id] = centre.core.directory.catalog.solutions
            found = await transaction.connection.fetch(
                capture._KNOWN_OR_NEW_ID, [solution_id] * 4, ["c7", "c7a", "z", None]
            )
            assert [bool(row["known_id"]) for row in found] == [True, False, False, False]
            assert await transaction.connection.fetchval(ROWS_READ) - before <= 4
