import asyncio
import random
from contextlib import aclosing, asynccontextmanager

import pytest

from cordboard.policy import lifecycle
from cordboard.tasks.feed import ranges, sequencer
from cordboard.tasks.feed.live import Bookmark
from cordboard.tasks.feed.sequencer import FeedSequencer
from tests.support.configs import centre_of, config, tenant

TWO_TENANTS = centre_of(tenant("ada", "bo"), tenant(name="Other", supervisor="otto"))


def user_of(centre, name):
    return centre.core.directory.catalog.user_by_name[name]


async def read_all(centre, name, after=0):
    async with aclosing(centre.core.feed.follow(user_of(centre, name), after, 0)) as batches:
        return await until_quiet(batches)


async def until_quiet(batches):
    seen = []
    while batch := await anext(batches):
        seen += batch
    return seen


@asynccontextmanager
async def slow_writer(centre, name):
    """It has drawn the positions of this user's tenant, and has not committed."""
    async with centre.core.database.transaction() as connection:
        await connection.execute(sequencer._PLACE, [user_of(centre, name).tenant_id])
        yield


async def place_and_read(centre):
    await FeedSequencer(centre.core.database, centre.core.tasks.wakeups).run_once(centre.now)
    await centre.core.feed.run_once(centre.now)


async def test_a_change_that_commits_late_is_not_skipped(start):
    centre = await start(config())
    slow = await centre.capture(capture_id="slow")
    async with centre.core.tasks.transaction() as transaction:
        [change] = await transaction.lock_tasks([int(slow["id"])])
        lifecycle.cancel(change)
        await transaction.save([change])
        await centre.capture(capture_id="quick")
        await centre.tick()
        before = await read_all(centre, "sue")
        assert before[-1].capture_id == "quick"
    await centre.tick()
    after = await read_all(centre, "sue", before[-1].position)
    assert [(item.capture_id, item.event.event) for item in after] == [("slow", "canceled")]


async def test_each_follower_sees_only_what_is_theirs(start):
    centre = await start(TWO_TENANTS)
    await centre.capture()
    await centre.drain("ada")
    await centre.tick()
    seen = {name: await read_all(centre, name) for name in ("sue", "ada", "bo", "otto")}
    assert {name: [item.event.event for item in items] for name, items in seen.items()} == {
        "sue": ["created", "queued", "assigned", "completed"],
        "ada": ["assigned", "completed"],
        "bo": [],
        "otto": [],
    }


async def test_a_follower_that_falls_far_behind_misses_nothing(start):
    centre = await start(config())
    centre.loops.append(centre.core.feed)
    async with aclosing(centre.core.feed.follow(user_of(centre, "sue"), 0, 0)) as batches:
        assert await anext(batches) == []
        many = [{"solution": "Service"}] * 1000
        await asyncio.gather(*(centre.ok("sue", "POST", "/tasks", many) for _ in range(3)))
        await centre.tick()
        assert [item.position for item in await until_quiet(batches)] == list(range(1, 6001))


async def test_a_slow_tenant_holds_up_only_the_streams_that_include_it(start):
    centre = await start(TWO_TENANTS)
    feed, admin = centre.core.feed, user_of(centre, "admin")
    bookmark = Bookmark(0)
    async with (
        aclosing(feed.follow(user_of(centre, "otto"), 0, 0)) as other,
        aclosing(feed.follow(admin, 0, 0)) as both,
        aclosing(feed.follow(user_of(centre, "ada"), 0, 60, bookmark)) as own,
    ):
        assert await anext(other) == await anext(both) == []
        adas_next = asyncio.ensure_future(anext(own))
        await centre.capture(capture_id="slow")
        await centre.pull("ada")
        async with slow_writer(centre, "sue"):
            await centre.capture(by="otto", capture_id="quick")
            await place_and_read(centre)
            assert [(each.position, each.capture_id) for each in await until_quiet(other)] == [
                (4, "quick"),
                (5, "quick"),
            ]
            assert await until_quiet(both) == await read_all(centre, "admin") == []
            assert bookmark.latest() == 0
        await place_and_read(centre)
        assert [each.position for each in await until_quiet(both)] == [1, 2, 3, 4, 5]
        assert [each.position for each in await adas_next] == [3]


async def test_a_stream_goes_on_when_a_slow_writer_rolls_back(start):
    centre = await start(TWO_TENANTS)
    await centre.capture(capture_id="slow")
    async with aclosing(centre.core.feed.follow(user_of(centre, "admin"), 0, 0)) as both:
        with pytest.raises(ZeroDivisionError):
            async with slow_writer(centre, "sue"):
                await centre.capture(by="otto", capture_id="quick")
                await place_and_read(centre)
                assert await until_quiet(both) == []
                raise ZeroDivisionError
        await place_and_read(centre)
        assert [each.capture_id for each in await until_quiet(both)] == ["quick"] * 2 + ["slow"] * 2


async def test_a_warehouse_is_told_no_last_position_that_an_earlier_one_will_follow(start):
    centre = await start(TWO_TENANTS)
    store = centre.core.tasks
    await centre.capture()
    async with slow_writer(centre, "sue"):
        await centre.capture(by="otto")
        assert await ranges.last_position_for(store, user_of(centre, "otto")) == 4
        asking = asyncio.create_task(ranges.last_position_for(store, user_of(centre, "admin")))
        waits = (
            "SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event = $1"
        )
        while not await centre.sql(waits, "advisory"):
            assert not asking.done()
    assert await asking == 4


async def test_writers_side_by_side_give_a_stream_that_reconnects_each_event_once(start):
    names = [f"sue{n}" for n in range(4)]
    centre = await start(centre_of(*(tenant(name=each, supervisor=each) for each in names)))
    feed, admin, chance = centre.core.feed, user_of(centre, "admin"), random.Random(1)
    seen = []

    async def capture(name):
        for _ in range(25):
            drafts = [{"solution": "Service"}] * chance.choice([1, 1, 5, 120])
            await centre.ok(name, "POST", "/tasks", drafts)
            async with slow_writer(centre, name):
                await asyncio.sleep(chance.random() / 50)

    async def follow():
        async with aclosing(feed.follow(admin, seen[-1].position if seen else 0, 0.01)) as batches:
            for _ in range(chance.randint(1, 8)):
                seen.extend(await anext(batches))

    async def repeat(step):
        while not capturing.done():
            await step()

    capturing = asyncio.gather(*map(capture, names))
    await asyncio.gather(capturing, repeat(follow), repeat(lambda: place_and_read(centre)))
    await centre.tick()
    seen += await read_all(centre, "admin", seen[-1].position)
    history = await centre.sql("SELECT task_id, version FROM task_history ORDER BY 1, 2")
    events = [(int(each.event.task_id), each.event.version) for each in seen]
    assert sorted(events, key=lambda event: event[0]) == [tuple(row) for row in history]
