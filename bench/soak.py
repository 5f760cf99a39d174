"""Ten minutes of life cycles, chats, session events and reports, as fast as they are taken."""

import asyncio
import json
import statistics
import tempfile
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import aiohttp
import psutil
import uvloop

from bench.harness import AGENTS, report, running_server, verdict
from tests.support.channels import CHAT, ids_of, with_channels
from tests.support.server import Server
from tests.support.sessions import COUNTER, chart

_MINUTES = 10


@dataclass(frozen=True, slots=True)
class Minute:
    done: Counter[str]
    megabytes: float
    own_s: float
    database_s: float
    peer_s: float


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "counter.scxml").write_text(chart(COUNTER))
        with running_server("--charts", folder) as server:
            server.apply(
                with_channels(chat={"starts_per_minute": 10**6, "requests_per_minute": 10**6})
            )
            minutes = uvloop.run(_soak(server))
            assert "Traceback" not in server.log
    for number, each in enumerate(minutes, 1):
        others = ", ".join(f"{each.done[name] / 60:.0f} {name}" for name in ("chats", "sessions"))
        cores = f"Cordboard {each.own_s / 60:.2f} cores, PostgreSQL {each.database_s / 60:.2f}"
        beside = (
            f"/s ({others}; {each.megabytes:.0f} MB; {cores}; peer {each.peer_s * 1000:.2f} ms)"
        )
        report(f"minute {number}: life cycles", each.done["life cycles"] / 60, beside)

    def late_to_early(measure: Callable[[Minute], float]) -> float:
        return sum(map(measure, minutes[-3:])) / sum(map(measure, minutes[1:4]))

    report("minutes 8 to 10 against 2 to 4: the peer's time", late_to_early(lambda m: m.peer_s))
    verdict("the rate", late_to_early(lambda each: each.done["life cycles"]), at_least=0.9)
    verdict("memory", late_to_early(lambda each: each.megabytes), at_most=1.1)


def _peer() -> float:
    """Processor time for a fixed piece of work, which shows when the machine itself is slower."""
    began = time.thread_time()
    json.loads(json.dumps([{"number": each} for each in range(2000)]))
    return time.thread_time() - began


def _usage(server: Server) -> tuple[float, float, float]:
    """Megabytes and processor seconds of the server with its workers, and PostgreSQL's seconds."""
    own, megabytes, seconds = psutil.Process(server.process.pid), 0.0, [0.0, 0.0]
    for each in (own, *own.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            is_database = each.name() == "postgres"
            seconds[is_database] += sum(each.cpu_times()[:4])
            megabytes += 0 if is_database else each.memory_info().rss / 1e6
    return megabytes, *seconds


async def _soak(server: Server) -> list[Minute]:
    users, done = ["admin", "sue", *AGENTS[:16]], Counter[str]()
    tokens = {n: server.api().post("/tokens", json={"user": n}).json()["token"] for n in users}

    async def ask(user: str, path: str, method: str = "POST", **options: Any) -> Any:
        headers = {"Authorization": f"Bearer {tokens[user]}"}
        async with http.request(method, path, headers=headers, **options) as answer:
            return json.loads(await answer.read() or "null")

    async def life_cycle(agent: str) -> None:
        await ask("admin", "/api/v1/tasks", json={"solution": "Work", "data": {"kind": "refund"}})
        if task := await ask(agent, "/api/v1/me/next"):
            await ask(agent, f"/api/v1/tasks/{task['id']}/complete")

    async def chat(user: str) -> None:
        begun = await ask(user, CHAT, data={"nickname": "Kim"})
        [welcome] = await ask(user, "/genesys/cometd", json=[{"channel": "/meta/handshake"}])
        asked = {"operation": "requestNotifications", "secureKey": begun["secureKey"]}
        for message in (
            {"channel": "/service/chatV2/support", "data": asked},
            {"channel": "/meta/connect"},
        ):
            await ask(user, "/genesys/cometd", json=[message | {"clientId": welcome["clientId"]}])
        for ending in ("send", "disconnect"):
            await ask(
                user, f"{CHAT}/{begun['chatId']}/{ending}", data=ids_of(begun) | {"message": "x"}
            )

    async def session(user: str) -> None:
        id = (await ask(user, "/scxml/session/start?src=counter.scxml"))["id"]
        for ending in ("event/count", "event/count", "terminate"):
            await ask(user, f"/scxml/session/{id}/{ending}", json={"n": 1})

    async def look(user: str) -> None:
        await ask(user, "/api/v1/reports?solution=Work", "GET")
        await asyncio.sleep(2)

    async def repeat(name: str, act: Callable[[str], Awaitable[None]], user: str) -> None:
        while True:
            await act(user)
            done[name] += 1

    async with (
        aiohttp.ClientSession(server.url, raise_for_status=True) as http,
        asyncio.TaskGroup() as group,
    ):
        acts = [("life cycles", life_cycle, each) for each in users[2:]]
        acts += [("chats", chat, "sue"), ("sessions", session, "sue"), ("reports", look, "admin")]
        clients, minutes = [group.create_task(repeat(*each)) for each in acts], []
        began, before = time.monotonic(), _usage(server)
        for number in range(_MINUTES):
            peers = []
            for second in range(60 * number, 60 * number + 60):
                await asyncio.sleep(began + second + 1 - time.monotonic())
                peers.append(_peer())
            now = _usage(server)
            spent = (now[1] - before[1], now[2] - before[2])
            minutes.append(Minute(done.copy(), now[0], *spent, statistics.median(peers)))
            before = now
            done.clear()
        for each in clients:
            each.cancel()
    return minutes
