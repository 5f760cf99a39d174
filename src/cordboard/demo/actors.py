"""Simulated customers and agents. They use the HTTP API, as real ones would."""

import asyncio
import math
import random
import secrets
from itertools import count
from typing import Any

import httpx

from cordboard.demo.chats import answer_chat

_SOLUTION = "Parcel Care"
_OPENING_BACKLOG = 12
_ARRIVALS_A_SECOND = 1.3
_WAVE_S = 90
_POLL_S = 0.3
_REJECTED_SHARE = 0.08


async def send_arrivals(source: httpx.AsyncClient) -> None:
    """A backlog to begin with, then random arrivals in waves, so that queues grow and drain."""
    batch, clock = secrets.token_hex(2).upper(), asyncio.get_running_loop().time
    for number in count(1):
        topic = random.choices(["damage", "customs", "tracking"], [3, 3, 4])[0]
        task = {
            "solution": _SOLUTION,
            "capture_id": f"P-{batch}-{number:04}",
            "capture_point": "portal",
            "customer_id": f"C-{random.randrange(100, 160)}",
            "media_type": "email" if topic == "tracking" and random.random() < 0.5 else "workitem",
            "data": {
                "topic": topic,
                "value": round(random.lognormvariate(5.3, 1), 2),
                "language": random.choices(["en", "es"], [4, 1])[0],
            },
        }
        await source.post("/tasks", json=task)
        if number >= _OPENING_BACKLOG:
            wave = 1 + 0.6 * math.sin(2 * math.pi * clock() / _WAVE_S)
            await asyncio.sleep(random.expovariate(_ARRIVALS_A_SECOND * wave))


async def work_as_agent(agent: httpx.AsyncClient) -> None:
    await agent.put("/me/presence", json={"ready": True})
    in_hand: dict[str, asyncio.Task[None]] = {}
    async with asyncio.TaskGroup() as handling:
        while True:
            in_hand = {task_id: work for task_id, work in in_hand.items() if not work.done()}
            for task in (await agent.get("/me/tasks")).json().get("items", ()):
                if task["id"] not in in_hand:
                    in_hand[task["id"]] = handling.create_task(_handle(agent, task))
            await asyncio.sleep(_POLL_S)


async def _handle(agent: httpx.AsyncClient, task: dict[str, Any]) -> None:
    """A supervisor may take the task away at any moment, so a refusal is no error."""
    path = f"/tasks/{task['id']}"
    if task["status"] == "offered":
        await asyncio.sleep(random.uniform(0.1, 0.6))
        if random.random() < _REJECTED_SHARE:
            await agent.post(f"{path}/reject", json={"reason": "on another call"})
            return
        await agent.post(f"{path}/accept")
    if task["media_type"] == "chat":
        await answer_chat(agent, task["id"])
    else:
        await asyncio.sleep(random.triangular(0.5, 8, 1.5))
    await agent.post(f"{path}/complete", json={"disposition": "resolved"})
