"""How soon an agent's screen has an offer: beside a great backlog, and beside a busy neighbour."""

import asyncio
import json
import random
import statistics
import time
from collections import deque
from subprocess import DEVNULL, Popen

import aiohttp
import orjson
import uvloop

from bench.backlog import write_rows
from bench.chats import Stopwatch, notified
from bench.harness import RUN, copy_tasks, database_url, login, report, running_server, verdict
from bench.task_list import holding_disputes
from cordboard.server.serve import allow_many_connections
from tests.support.server import COMMAND, Server

_SKILLS = 10


def run() -> None:
    """Each agent has a task in hand, and the backlog is in their own lines."""
    allow_many_connections()
    with running_server() as server:
        _staff(server, 1_000, RUN.size(1_000_000, 100_000))
        watch = uvloop.run(_offers(server, 1_000, 50, RUN.size(60, 15)))
        waiting = server.api().get("/tasks?status=queued&limit=1").json()["total"]
        peer = uvloop.run(notified(database_url(server)))
    report(f"offers, at 50 a second, with {waiting:,} waiting", len(watch.delays))
    report(
        "median from a completion to the next offer", statistics.median(watch.delays) * 1e3, "ms"
    )
    report("95th percentile", watch.percentile_ms(95), "ms")
    report("95th percentile of insert, NOTIFY and LISTEN", peer.percentile_ms(95), "ms")
    verdict("ratio", watch.percentile_ms(95) / peer.percentile_ms(95), at_most=15)


def neighbours() -> None:
    """A small tenant's offers, while another imports a million rows and then holds a third."""
    with running_server() as server:
        _staff(server, 20, 5_000)
        file = write_rows(server.folder / "rows.csv", RUN.size(1_000_000, 150_000))

        def measure(seconds: int) -> float:
            return statistics.median(uvloop.run(_offers(server, 20, 5, seconds)).delays) * 1000

        report("median offer in quiet", quiet_ms := measure(20), "ms")
        command = [*COMMAND, "import", str(file), "--solution", "Work", "--json"]
        with Popen(command, env=server.client_environment(), stdout=DEVNULL):
            while server.api().get("/tasks?solution=Work&limit=1").json()["total"] < 1000:
                time.sleep(1)
            importing_ms = measure(RUN.size(60, 10))
        verdict("during an import, as a multiple", importing_ms / quiet_ms, at_most=2)
        time.sleep(20)  # The feed and the totals catch up.
        with holding_disputes(server):
            verdict("during a bulk job", measure(RUN.size(15, 2)) / quiet_ms, at_most=2)


def _staff(server: Server, agents: int, waiting: int) -> None:
    skills = [f"s{n}" for n in range(_SKILLS)]
    users = [
        {"name": f"floor-{n}", "skills": [skills[n % _SKILLS], skills[(n + 1) % _SKILLS]]}
        for n in range(agents)
    ]
    processes = [
        {"name": f"P{n}", "priority": {"per_hour": n}, "route": [{"skills": skill}]}
        for n, skill in enumerate(skills)
    ]
    solution = {"name": "Floor", "departments": [{"name": "All", "processes": processes}]}
    tenant = {"name": "Floor", "skills": skills, "users": users, "solutions": [solution]}
    server.apply(json.dumps({"tenants": [tenant | {"presence_timeout": "1h"}]}))
    drafts = [{"solution": "Floor", "process": f"P{n}"} for n in range(_SKILLS)]
    server.api().post("/tasks", json=drafts).raise_for_status()
    copy_tasks(server, (waiting + 5 * agents) // _SKILLS)


async def _offers(server: Server, agents: int, rate: int, seconds: int) -> Stopwatch:
    """From when a completion was due to be sent, until the agent's stream has the next offer."""
    watch, draw, busy = Stopwatch(), random.Random(1), deque()

    async def post(path: str, agent: int) -> bytes:
        return await (await http.post(f"/api/v1{path}", headers=logins[agent])).read()

    async def listen(stream: aiohttp.ClientResponse, agent: int) -> None:
        async for line in stream.content:
            event = orjson.loads(line[5:]) if line.startswith(b"data:") else {}
            if event.get("event") == "offered":
                watch.arrived(str(agent))
                await post(f"/tasks/{event['task_id']}/accept", agent)
                busy.append((agent, event["task_id"]))

    logins = [login(server, f"floor-{n}") for n in range(agents)]
    options = {"connector": aiohttp.TCPConnector(limit=0), "timeout": aiohttp.ClientTimeout()}
    async with (
        aiohttp.ClientSession(server.url, raise_for_status=True, **options) as http,
        asyncio.TaskGroup() as group,
    ):
        listeners = []
        for agent, headers in enumerate(logins):
            await post("/me/next", agent)
            [task] = (await (await http.get("/api/v1/me/tasks", headers=headers)).json())["items"]
            busy.append((agent, task["id"]))
            await http.put("/api/v1/me/presence", headers=headers, json={"ready": True})
            stream = await http.get("/api/v1/events", headers=headers)
            listeners.append(group.create_task(listen(stream, agent)))
        due = time.perf_counter() + 2
        for _ in range(rate * seconds):
            await asyncio.sleep((due := due + draw.expovariate(rate)) - time.perf_counter())
            agent, task_id = busy.popleft()
            watch.due[str(agent)] = due
            group.create_task(post(f"/tasks/{task_id}/complete", agent))
        await asyncio.sleep(3)
        for each in listeners:
            each.cancel()
    assert not watch.due, len(watch.due)
    return watch
