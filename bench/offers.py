"""1,000 connected agents and 1,000,000 waiting tasks: from a capture to its offer on their screen.

Each agent has a work item in hand, so the million wait for agents who are all able and all full.
Emails then arrive, and each is offered to one of the thousand, who accepts and completes it. The
delay runs from when the capture was due to be sent until the agent's event stream has the offer.
"""

import asyncio
import json
import random
import statistics
import time

import aiohttp
import orjson
import uvloop

from bench.chats import Stopwatch, notified
from bench.harness import copy_tasks, database_url, report, running_server, verdict
from cordboard.server.serve import allow_many_connections
from tests.support.server import Server

_AGENTS, _WAITING, _RATE, _SECONDS, _SKILLS = 1_000, 1_000_000, 50, 60, 10


def run() -> None:
    allow_many_connections()
    with running_server() as server:
        server.apply(_configuration())
        drafts = [{"solution": "Floor", "process": f"P{n}"} for n in range(_SKILLS)]
        server.api().post("/tasks", json=drafts).raise_for_status()
        copy_tasks(server, (_WAITING + _AGENTS) // _SKILLS)
        watch = uvloop.run(_offer(server))
        waiting = server.api().get("/tasks?status=queued&limit=1").json()["total"]
        peer = uvloop.run(notified(database_url(server)))
    assert waiting >= _WAITING and not watch.due, (waiting, len(watch.due))
    report(f"offers, at {_RATE} a second, with {waiting:,} waiting", len(watch.delays))
    report("median from capture to offer", statistics.median(watch.delays) * 1000, "ms")
    verdict("95th percentile, ms", watch.percentile_ms(95), at_most=250)
    report("95th percentile of insert, NOTIFY and LISTEN", peer.percentile_ms(95), "ms")
    report("ratio to that peer", watch.percentile_ms(95) / peer.percentile_ms(95))


def _configuration() -> str:
    skills = [f"s{n}" for n in range(_SKILLS)]
    users = [
        {"name": f"floor-{n}", "skills": [skills[n % _SKILLS], skills[(n + 1) % _SKILLS]]}
        for n in range(_AGENTS)
    ]
    processes = [
        {"name": f"P{n}", "priority": {"per_hour": n}, "route": [{"skills": skill}]}
        for n, skill in enumerate(skills)
    ]
    solution = {"name": "Floor", "departments": [{"name": "All", "processes": processes}]}
    tenant = {"name": "Floor", "skills": skills, "users": users, "solutions": [solution]}
    return json.dumps({"tenants": [tenant]})


async def _offer(server: Server) -> Stopwatch:
    watch, draw, api = Stopwatch(), random.Random(1), server.api()

    def login(user: str) -> dict[str, str]:
        return {
            "Authorization": f"Bearer {api.post('/tokens', json={'user': user}).json()['token']}"
        }

    async def post(path: str, headers: dict[str, str], body: object = None) -> None:
        await (await http.post(f"/api/v1{path}", headers=headers, json=body)).read()

    async def listen(stream: aiohttp.ClientResponse, headers: dict[str, str]) -> None:
        async for line in stream.content:
            if (
                line.startswith(b"data:")
                and (event := orjson.loads(line[5:]))["event"] == "offered"
            ):
                watch.arrived(event["capture_id"])
                await post(f"/tasks/{event['task_id']}/accept", headers)
                await asyncio.sleep(2)
                await post(f"/tasks/{event['task_id']}/complete", headers)

    admin, logins = login("admin"), [login(f"floor-{n}") for n in range(_AGENTS)]
    options = {"connector": aiohttp.TCPConnector(limit=0), "timeout": aiohttp.ClientTimeout()}
    async with (
        aiohttp.ClientSession(server.url, raise_for_status=True, **options) as http,
        asyncio.TaskGroup() as group,
    ):
        listeners = []
        for headers in logins:
            await post("/me/next", headers)
            await http.put("/api/v1/me/presence", headers=headers, json={"ready": True})
            stream = await http.get("/api/v1/events", headers=headers)
            listeners.append(group.create_task(listen(stream, headers)))
        due = time.perf_counter() + 2
        for number in range(_RATE * _SECONDS):
            watch.due[str(number)] = due = due + draw.expovariate(_RATE)
            await asyncio.sleep(due - time.perf_counter())
            draft = {"solution": "Floor", "process": f"P{draw.randrange(_SKILLS)}"}
            draft |= {"media_type": "email", "capture_id": str(number)}
            group.create_task(post("/tasks", admin, draft))
        await asyncio.sleep(5)
        for each in listeners:
            each.cancel()
    return watch
