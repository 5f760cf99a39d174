"""Bare SQL behind HTTP: the least that a server on our libraries can do for a life cycle."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import aiohttp
import uvicorn
import uvloop
from starlette.types import Receive, Scope, Send

from bench import peers
from tests.support.daemons import free_port, listening, open_folder


@contextmanager
def running(database_url: str) -> Iterator[str]:
    port = free_port()
    command = [sys.executable, "-m", __name__, database_url, str(port)]
    with open_folder() as folder, listening(command, port, folder):
        yield f"http://127.0.0.1:{port}"


async def cycles(address: str, clients: int, seconds: float) -> list[float]:
    async def post(path: str, number: int) -> bytes:
        async with http.post(path, data=b"%d" % number) as response:
            return await response.read()

    async def cycle(agent: int) -> None:
        await post("/capture", agent % 2)
        while not (task_id := await post("/pull", agent)):
            pass
        await post("/complete", int(task_id))

    async with aiohttp.ClientSession(address, raise_for_status=True) as http:
        return await peers.in_a_loop(cycle, clients, seconds)


async def _serve(database_url: str, port: int) -> None:
    statements = {"/capture": peers.CAPTURE, "/pull": peers.PULL, "/complete": peers.COMPLETE}

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        number = int((await receive())["body"])
        found = await pool.fetchval(statements[scope["path"]], number)
        body = b"%d" % found if found else b""
        headers = [(b"content-length", b"%d" % len(body))]
        await send({"type": "http.response.start", "status": 200, "headers": headers})
        await send({"type": "http.response.body", "body": body})

    async with peers.bare_pool(database_url) as pool:
        config = uvicorn.Config(app, port=port, lifespan="off", access_log=False)
        await uvicorn.Server(config).serve()


if __name__ == "__main__":
    uvloop.run(_serve(sys.argv[1], int(sys.argv[2])))
