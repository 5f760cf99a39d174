"""Simulated chats: customers at the public door, and agents who answer them."""

import asyncio
import random
from itertools import count

import httpx

CHAT_SERVICE = "parcels"

_BASE = f"/genesys/2/chat/{CHAT_SERVICE}"
_SECONDS_APART = 10
_PATIENCE_S = 60
_QUESTIONS = (
    "Where is my parcel?",
    "The box arrived dented. What do I do?",
    "Can you deliver on Saturday instead?",
)


async def send_chats(public: httpx.AsyncClient) -> None:
    async with asyncio.TaskGroup() as customers:
        for number in count(1):
            customers.create_task(_ask(public, f"Visitor {number}"))
            await asyncio.sleep(random.expovariate(1 / _SECONDS_APART))


async def answer_chat(agent: httpx.AsyncClient, task_id: str) -> None:
    """Until the customer leaves, or the chat is taken away."""
    url, position = agent.base_url.join(f"/api/v2/me/chats/{task_id}"), 1
    await agent.post(url, json={"operationName": "SendMessage", "text": "Hello, I am simulated."})
    while True:
        await asyncio.sleep(1)
        response = await agent.get(f"/tasks/{task_id}/conversation", params={"position": position})
        chat = response.json().get("chat")
        if not chat or chat["ended_at"]:
            return
        for event in chat["events"]:
            position = event["index"] + 1
            if event["party"] == "customer" and event["kind"] in ("message", "file_uploaded"):
                text = f"You sent: {event['text'][:200]}. I will look into it."
                await agent.post(url, json={"operationName": "SendMessage", "text": text})


async def _ask(public: httpx.AsyncClient, nickname: str) -> None:
    chat = (await public.post(_BASE, data={"nickname": nickname})).json()
    if chat.get("statusCode") != 0:
        return
    path, ids = f"{_BASE}/{chat['chatId']}", {k: chat[k] for k in ("alias", "userId", "secureKey")}
    await public.post(f"{path}/send", data=ids | {"message": random.choice(_QUESTIONS)})
    for _ in range(_PATIENCE_S):
        await asyncio.sleep(1)
        events = (await public.post(f"{path}/refresh", data=ids)).json().get("messages", ())
        if any(each["from"]["type"] == "Agent" and each["type"] == "Message" for each in events):
            await asyncio.sleep(random.uniform(2, 6))
            await public.post(f"{path}/send", data=ids | {"message": "Thank you."})
            await asyncio.sleep(2)
            break
    await public.post(f"{path}/disconnect", data=ids)
