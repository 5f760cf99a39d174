"""Ten minutes of life cycles, chats, session events and reports, as fast as they are taken."""

import asyncio
import json
import statistics
import tempfile
import time
from collections import Counter
from collections.abc import Awaitable, Callable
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


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "counter.scxml").write_text(chart(COUNTER))
        with running_server("--charts", folder) as server:
            server.apply(
                with_channels(chat={"starts_per_minute": 10**6, "requests_per_minute": 10**6})
            )
            minutes = uvloop.run(_soak(server))
            assert "Traceback" not in server.log
    for number, (rates, megabytes) in enumerate(minutes, 1):
        beside = (
            f"MB ({json.dumps({name: round(n / 60, 1) for name, n in sorted(rates.items())})} /s)"
        )
        report(f"minute {number}", megabytes, beside)
    # The first minute warms up.
    early, late = minutes[1:4], minutes[-3:]
    rates = [statistics.fmean(each["life cycles"] for each, _ in part) for part in (early, late)]
    memory = [statistics.fmean(each for _, each in part) for part in (early, late)]
    verdict("life cycles in minutes 8 to 10, against 2 to 4", rates[1] / rates[0], at_least=0.9)
    verdict("memory in minutes 8 to 10, against 2 to 4", memory[1] / memory[0], at_most=1.1)


async def _soak(server: Server) -> list[tuple[Counter[str], float]]:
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
        began, own = time.monotonic(), psutil.Process(server.process.pid)
        for number in range(1, _MINUTES + 1):
            await asyncio.sleep(began + 60 * number - time.monotonic())
            ours = [own, *(each for each in own.children() if each.name() != "postgres")]
            minutes.append((done.copy(), sum(each.memory_info().rss for each in ours) / 1e6))
            done.clear()
        for each in clients:
            each.cancel()
    return minutes
