"""1,000 open chats, each with a message every 5 s, in turn from the customer and the agent.

Every party listens on a WebSocket of its own. A message's delay runs from the moment when it was
due to be sent until the other side has it, so a server that falls behind cannot hide that. The
peer is a durable insert with NOTIFY, heard by LISTEN, at the same rate on the same PostgreSQL.
"""

import asyncio
import json
import random
import statistics
import time
from collections.abc import Awaitable, Callable
from typing import Any

import aiohttp
import asyncpg
import orjson
import uvloop

from bench.harness import database_url, report, running_server, verdict
from cordboard.server.serve import allow_many_connections
from tests.support.server import Server

CHATS, AGENTS, EVERY_S, ROUNDS = 1_000, 200, 5, 12
_SERVICE = "/service/chatV2/bench"


class Stopwatch:
    def __init__(self) -> None:
        self.due: dict[str, float] = {}
        self.delays: list[float] = []
        self.repeats = 0

    def arrived(self, text: str) -> None:
        if text in self.due:
            self.delays.append(time.perf_counter() - self.due.pop(text))
        else:
            self.repeats += 1

    async def run(self, send: Callable[[int, int, str], Awaitable[object]], rounds: int) -> None:
        async def talk(chat: int, first: float) -> None:
            for number in range(rounds):
                due = first + number * EVERY_S
                await asyncio.sleep(due - time.perf_counter())
                self.due[text := f"{chat} {number}"] = due
                await send(chat, number, text)

        draw, now = random.Random(1), time.perf_counter()
        await asyncio.gather(*(talk(n, now + draw.uniform(0, EVERY_S)) for n in range(CHATS)))
        await asyncio.sleep(3)

    def percentile_ms(self, percent: int) -> float:
        return statistics.quantiles(self.delays, n=100)[percent - 1] * 1000


class Listener:
    async def open(
        self, http: aiohttp.ClientSession, path: str, hear: Callable[[Any], None], **headers: str
    ) -> None:
        self._socket = await http.ws_connect(path, headers=headers)
        await self._socket.send_json([{"channel": "/meta/handshake"}])
        self._id = (await self._socket.receive_json())[0]["clientId"]
        await self.send("/meta/connect")
        self.reading = asyncio.create_task(self._read(hear))

    async def send(self, channel: str, **fields: Any) -> None:
        await self._socket.send_json([{"channel": channel, "clientId": self._id, **fields}])

    async def _read(self, hear: Callable[[Any], None]) -> None:
        async for frame in self._socket:
            for message in orjson.loads(frame.data):
                if message["channel"] == "/meta/connect":
                    await self.send("/meta/connect")
                elif "data" in message:
                    hear(message["data"])


def run() -> None:
    allow_many_connections()
    with running_server() as server:
        server.apply(_configuration())
        ours = uvloop.run(_through_cordboard(server))
        peer = uvloop.run(notified(database_url(server)))
    report("messages delivered", len(ours.delays))
    report("messages lost or repeated", len(ours.due) + ours.repeats)
    report("median delay", ours.percentile_ms(50), "ms")
    verdict("95th percentile, ms", ours.percentile_ms(95), at_most=250)
    report("95th percentile of insert, NOTIFY and LISTEN", peer.percentile_ms(95), "ms")
    report("ratio to that peer", ours.percentile_ms(95) / peer.percentile_ms(95))
    assert not ours.due and not ours.repeats


def _configuration() -> str:
    users = [{"name": f"chatter-{n}", "capacity": {"chat": CHATS // AGENTS}} for n in range(AGENTS)]
    solution = {"name": "Chat", "departments": [{"name": "All", "processes": [{"name": "Chat"}]}]}
    service = {"solution": "Chat", "starts_per_minute": 10**6, "requests_per_minute": 10**6}
    tenant = {"users": users, "solutions": [solution], "channels": {"chat": {"bench": service}}}
    return json.dumps({"tenants": [{"name": "Chats", **tenant}]})


async def _through_cordboard(server: Server) -> Stopwatch:
    watch, agents, holders = Stopwatch(), [], {}
    chats: list[tuple[Listener, dict[str, Any]]] = []

    def hearing(sender: str, state: dict[str, Any]) -> Callable[[Any], None]:
        def hear(data: dict[str, Any]) -> None:
            state.update(data)
            for event in data.get("messages", ()):
                if event["from"]["type"] == sender and "text" in event:
                    watch.arrived(event["text"])

        return hear

    async def send(chat: int, number: int, text: str) -> None:
        customer, state = chats[chat]
        if (chat + number) % 2:
            data = {"operation": "sendMessage", "secureKey": state["secureKey"], "message": text}
            await customer.send(_SERVICE, data=data)
        else:
            body, path = (
                {"operationName": "SendMessage", "text": text},
                f"/api/v2/me/chats/{state['chatId']}",
            )
            await (await http.post(path, json=body, headers=holders[state["chatId"]])).read()

    connector = aiohttp.TCPConnector(limit=0)
    async with aiohttp.ClientSession(
        server.url, connector=connector, raise_for_status=True
    ) as http:
        for _ in range(CHATS):
            chats.append((Listener(), {}))
            customer, state = chats[-1]
            await customer.open(http, "/genesys/cometd", hearing("Agent", state))
            await customer.send(_SERVICE, data={"operation": "requestChat", "nickname": "Bench"})
        while not all(state for _, state in chats):
            await asyncio.sleep(0.1)
        for number in range(AGENTS):
            body = {"name": "bench", "user": f"chatter-{number}"}
            login = {
                "Authorization": f"Bearer {server.api().post('/tokens', json=body).json()['token']}"
            }
            agents.append(Listener())
            await agents[-1].open(http, "/api/v2/notifications", hearing("Customer", {}), **login)
            await agents[-1].send("/meta/subscribe", subscription="/v2/me/*")
            for _ in range(CHATS // AGENTS):
                task = await (await http.post("/api/v1/me/next", headers=login)).json()
                holders[task["id"]] = login
        await watch.run(send, ROUNDS)
    return watch


async def notified(url: str) -> Stopwatch:
    watch, listening = Stopwatch(), await asyncpg.connect(url)
    await listening.execute("CREATE TABLE peer_messages (text text PRIMARY KEY)")
    await listening.add_listener("peer", lambda *heard: watch.arrived(heard[-1]))
    statement = "INSERT INTO peer_messages VALUES ($1) RETURNING pg_notify('peer', text)"
    async with asyncpg.create_pool(url) as pool:
        await watch.run(lambda chat, number, text: pool.execute(statement, text), 3)
    await listening.close()
    return watch
