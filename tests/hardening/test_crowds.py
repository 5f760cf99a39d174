"""The limits that take a crowd to reach. The crowd is put straight into the database."""

import asyncio
import json

import asyncpg
from websockets.asyncio.client import connect

from cordboard.api.bayeux.session import first_state
from cordboard.base.listeners import Key
from tests.support.configs import config
from tests.support.server import execute

COPIES = """
    INSERT INTO tasks SELECT copy.* FROM tasks, generate_series(1, 200000),
    LATERAL jsonb_populate_record(tasks, jsonb_build_object('id', id + generate_series)) AS copy
"""


def test_more_tasks_than_a_replay_takes(capped, database_url):
    capped.api().post("/tasks", json={"solution": "Service"})
    execute(database_url, COPIES + "; SELECT setval('task_ids', max(id)) FROM tasks")
    answer = capped.api("sue").post("/simulations", json={"text": config()})
    assert (answer.status_code, "200,000 tasks at most" in answer.text) == (413, True)


async def test_more_bayeux_clients_than_a_node_takes(capped, database_url):
    clients = [f"client {number}" for number in range(20_001)]
    keys = [Key(each, "gms None") for each in clients]
    database = await asyncpg.connect(database_url)
    await database.execute(
        "INSERT INTO listeners SELECT digest, 0, 1, now() + interval '1 h', state "
        "FROM unnest($1::bytea[], $2::bytea[]) AS new (digest, state)",
        [key.digest for key in keys],
        [key.seal(first_state({}, False)) for key in keys],
    )
    await database.close()

    async def listen(some):
        """A socket holds 100 connects. Each is renewed, until one is refused."""
        async with connect(f"ws://127.0.0.1:{capped.port}/genesys/cometd", proxy=None) as socket:
            while True:
                connects = [{"channel": "/meta/connect", "clientId": each} for each in some]
                await socket.send(json.dumps(connects))
                [reply] = json.loads(await socket.recv())
                if not reply["successful"]:
                    return reply["error"]
                some = [reply["clientId"]]

    crowd = [asyncio.create_task(listen(clients[n : n + 100])) for n in range(0, 20_001, 100)]
    refused, held = await asyncio.wait(crowd, timeout=120, return_when=asyncio.FIRST_COMPLETED)
    for each in held:
        each.cancel()
    await asyncio.wait(crowd)
    assert [each.result() for each in refused] == [
        "503::This node has 20,000 clients, and takes no more."
    ]
