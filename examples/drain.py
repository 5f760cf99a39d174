"""Works as the named agents until nothing is left, and prints each task as it is handed out.

STAFF_PASSWORD=... python examples/drain.py desk-1 desk-2
"""

import asyncio
import base64
import os
import sys

import aiohttp

URL = os.environ.get("CORDBOARD_URL", "http://127.0.0.1:8080")
AT_ONCE = 8  # for each agent, within their capacity


async def work(http: aiohttp.ClientSession, agent: str) -> None:
    login = base64.b64encode(f"{agent}:{os.environ['STAFF_PASSWORD']}".encode()).decode()
    headers = {"Authorization": f"Basic {login}"}
    while True:
        async with http.post("me/next", headers=headers) as answer:
            if answer.status == 204:
                return
            task = await answer.json()
        print(task["capture_id"], task["process"], agent)
        async with http.post(f"tasks/{task['id']}/complete", headers=headers) as answer:
            await answer.read()


async def main(agents: list[str]) -> None:
    async with aiohttp.ClientSession(f"{URL}/api/v1/", raise_for_status=True) as http:
        await asyncio.gather(*(work(http, agent) for agent in agents * AT_ONCE))


asyncio.run(main(sys.argv[1:]))
