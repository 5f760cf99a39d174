"""Capture, pull and complete over HTTP, beside Procrastinate's empty jobs on the same database."""

import asyncio
import logging
import statistics
import time

import aiohttp
import procrastinate
import uvloop

from bench.harness import AGENTS, database_url, report, running_server, verdict
from tests.support.server import Server

_ROUNDS = 3
_CYCLES = 2_000
_JOBS = 2_000
_CONCURRENCIES = (1, 4, 16, 64)

_Rates = dict[int, float]


def run() -> None:
    logging.getLogger("procrastinate").setLevel(logging.ERROR)
    with running_server() as server:
        ours, peers = uvloop.run(_measure(server))
    for each in _CONCURRENCIES:
        report(f"concurrency {each}: Cordboard over HTTP", ours[each], "life cycles/s")
        report(f"concurrency {each}: Procrastinate, defer and run", peers[each], "jobs/s")
    verdict("best against best", max(ours.values()) / max(peers.values()), at_least=1.5)


async def _measure(server: Server) -> tuple[_Rates, _Rates]:
    """Medians. The two take turns, so that a slow spell of the machine falls on both."""
    connector = procrastinate.PsycopgConnector(conninfo=database_url(server), max_size=16)
    peer = procrastinate.App(connector=connector)

    @peer.task(name="empty")
    async def empty() -> None:
        pass

    ours, peers = {}, {}
    async with peer.open_async():
        await peer.schema_manager.apply_schema_async()
        for each in _CONCURRENCIES:
            rounds = [
                (await life_cycles(server, each), await _jobs(peer, each)) for _ in range(_ROUNDS)
            ]
            ours[each], peers[each] = map(statistics.median, zip(*rounds, strict=True))
    return ours, peers


async def life_cycles(server: Server, concurrency: int = 16) -> float:
    def login(user: str) -> dict[str, str]:
        token = server.api().post("/tokens", json={"user": user}).json()["token"]
        return {"Authorization": f"Bearer {token}"}

    def completed() -> int:
        return server.api().get("/tasks?status=completed&limit=1").json()["total"]

    async def client(http: aiohttp.ClientSession, agent: dict[str, str]) -> None:
        for number in numbers:
            data = {"kind": ("refund", "question")[number % 2], "amount": number % 2000}
            draft = {"solution": "Work", "capture_id": f"{before}-{number}", "data": data}
            async with http.post("tasks", json=draft, headers=source) as response:
                await response.read()
            task = None
            while task is None:
                async with http.post("me/next", headers=agent) as response:
                    task = await response.json() if response.status == 200 else None
            async with http.post(f"tasks/{task['id']}/complete", headers=agent) as response:
                await response.read()

    source, agents = login("admin"), [login(name) for name in AGENTS[:concurrency]]
    numbers, before = iter(range(_CYCLES)), completed()
    async with aiohttp.ClientSession(f"{server.url}/api/v1/", raise_for_status=True) as http:
        started = time.perf_counter()
        async with asyncio.timeout(300):
            await asyncio.gather(*(client(http, agent) for agent in agents))
        elapsed = time.perf_counter() - started
    assert completed() - before == _CYCLES
    return _CYCLES / elapsed


async def _jobs(peer: procrastinate.App, concurrency: int) -> float:
    async def defer() -> None:
        for _ in numbers:
            await peer.tasks["empty"].defer_async()

    numbers = iter(range(_JOBS))
    started = time.perf_counter()
    await asyncio.gather(*(defer() for _ in range(concurrency)))
    await peer.run_worker_async(concurrency=concurrency, wait=False, install_signal_handlers=False)
    elapsed = time.perf_counter() - started
    assert not list(await peer.job_manager.list_jobs_async(status="todo"))
    return _JOBS / elapsed
