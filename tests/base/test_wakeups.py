import asyncio

from cordboard.base.wakeups import Wakeups


async def test_each_node_that_joins_is_answered(database_url, monkeypatch):
    monkeypatch.setattr("cordboard.base.wakeups._PROBE_S", 3600)  # It would tell them too.
    async with asyncio.timeout(30), asyncio.TaskGroup() as group:
        running = [group.create_task(Wakeups(database_url).run())]
        for _ in range(3):
            running.append(group.create_task((node := Wakeups(database_url)).run()))
            while not node.has_peers:
                await asyncio.sleep(0.02)
            await asyncio.sleep(0.2)  # for the greetings to die down
        for each in running:
            each.cancel()
    assert node.has_peers
