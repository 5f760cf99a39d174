"""Capture, pull and complete over HTTP, beside bare SQL and two job queues on one PostgreSQL."""

import statistics
import time
from collections import defaultdict
from contextlib import ExitStack
from functools import partial
from itertools import count
from urllib.parse import urlsplit

import aiohttp
import orjson
import uvloop

from bench import bare_server, peers
from bench.harness import AGENTS, RUN, database_url, login, report, running_server, verdict
from tests.support.server import Server, execute

_THREE, _TWO = "Cordboard, three calls", "Cordboard, complete-and-next"
_BEHIND_HTTP = "bare SQL behind HTTP"
_numbers = count()


def run() -> None:
    with running_server() as server, ExitStack() as stack:
        # A database of their own, so that our job queue does not hear of theirs.
        execute(database_url(server), "CREATE DATABASE peers")
        url = urlsplit(database_url(server))._replace(path="/peers").geturl()
        contenders = {
            _THREE: partial(cycles, server),
            _TWO: partial(cycles, server, in_one_call=True),
            "bare SQL": partial(peers.bare_sql, url),
            "bare SQL with BEGIN and COMMIT": partial(peers.bare_sql, url, with_begin=True),
            _BEHIND_HTTP: partial(
                bare_server.cycles, stack.enter_context(bare_server.running(url))
            ),
            "PgQueuer": partial(peers.pgqueuer, url),
            "Procrastinate": partial(peers.procrastinate_jobs, url),
        }
        rates = {each: _take_turns(contenders, each) for each in (1, 4, 64)}
    for clients in (1, 64):
        own = rates[clients]
        report(
            f"{clients} at once: {_BEHIND_HTTP}, to bare SQL", own[_BEHIND_HTTP] / own["bare SQL"]
        )
    verdict("one client, to bare SQL", rates[1][_THREE] / rates[1]["bare SQL"], at_least=0.4)
    verdict("64 clients, to bare SQL", rates[64][_THREE] / rates[64]["bare SQL"], at_least=0.75)
    verdict("complete-and-next, to PgQueuer", rates[64][_TWO] / rates[64]["PgQueuer"], at_least=1)


def workers() -> None:
    with running_server() as one, running_server("--workers", "2") as two:
        servers = {"one process": one, "two workers": two}
        rates = _take_turns({name: partial(cycles, each) for name, each in servers.items()}, 64)
    report("ratio", rates["two workers"] / rates["one process"])


def _take_turns(contenders: dict, clients: int) -> dict[str, float]:
    """So that a slow spell of the machine falls on all."""
    seconds, rounds = RUN.size(20, 3), defaultdict(list)
    for _ in range(RUN.size(2, 1)):
        for name, measure in contenders.items():
            rounds[name].append(uvloop.run(measure(clients, seconds)))
    medians = {}
    for name, own in rounds.items():
        rates = sorted(len(each) / seconds for each in own)
        cuts = statistics.quantiles((s * 1000 for each in own for s in each), n=20)
        medians[name] = statistics.median(rates)
        beside = f"/s ({rates[0]:.0f} to {rates[-1]:.0f}; {cuts[9]:.1f} ms, 95%: {cuts[18]:.1f} ms)"
        report(f"{clients} at once: {name}", medians[name], beside)
    return medians


async def life_cycles(server: Server) -> float:
    """A rate, for benchmarks that want some load."""
    return len(await cycles(server, 16, 4)) / 4


async def cycles(
    server: Server, clients: int, seconds: float, *, in_one_call: bool = False
) -> list[float]:
    async def post(path: str, headers: dict[str, str], body: object = None) -> dict | None:
        async with http.post(path, data=body and orjson.dumps(body), headers=headers) as response:
            return orjson.loads(await response.read() or "null")

    async def cycle(client: int) -> None:
        number, agent = next(_numbers), agents[client]
        data = {"kind": ("refund", "question")[number % 2], "amount": number % 2000}
        await post(
            "tasks", source, {"solution": "Work", "capture_id": f"{run}-{number}", "data": data}
        )
        done = in_hand.pop(client, None)
        task = await post("me/next", agent, done and {"complete": {"id": done}})
        while task is None:
            task = await post("me/next", agent)
        if in_one_call:
            in_hand[client] = task["id"]
        else:
            await post(f"tasks/{task['id']}/complete", agent)

    def completed() -> int:
        return server.api().get("/tasks?status=completed&limit=1").json()["total"]

    source, agents = login(server, "admin"), [login(server, name) for name in AGENTS[:clients]]
    before, run, in_hand = completed(), time.time(), {}
    async with aiohttp.ClientSession(f"{server.url}/api/v1/", raise_for_status=True) as http:
        took = await peers.in_a_loop(cycle, clients, seconds)
        for client, task_id in in_hand.items():
            await post(f"tasks/{task_id}/complete", agents[client])
    assert completed() - before == len(took)
    return took
