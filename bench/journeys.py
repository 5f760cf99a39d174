"""Reads a customer's journey from a server with 10,000 services, and from one with 1,000,000.

Each customer has ten services of two states, spread evenly through the table. One of each is
written through the API, and SQL copies it, as a million requests would take long.
"""

import asyncio
import random
import statistics
import time

import asyncpg

from bench.harness import database_url, report, running_server, verdict
from tests.support.server import Server

SIZES, EACH, READS = (10_000, 1_000_000), 10, 1_000

_COPY = """
    WITH made AS (
        INSERT INTO services
        SELECT nextval('task_ids'), tenant_id, 'C' || n % $2, NULL,
               started_at + n * interval '1 second', NULL, facts, extensions
        FROM services, generate_series(1, $1) AS n RETURNING id
    )
    INSERT INTO service_steps (service_id, kind, started_at, completed_at, facts, extensions)
    SELECT made.id, kind, started_at, completed_at, facts, extensions FROM made, service_steps
"""


def run() -> None:
    with running_server() as small, running_server() as large:
        servers = dict(zip(SIZES, (small, large), strict=True))
        for size, server in servers.items():
            _fill(server, size)
        times: dict[int, list[float]] = {size: [] for size in SIZES}
        draw = random.Random(1)
        for _ in range(READS):
            for size, server in servers.items():
                times[size].append(_read(server, draw.randrange(size // EACH)))
    medians = [statistics.median(times[size]) * 1000 for size in SIZES]
    for size, median in zip(SIZES, medians, strict=True):
        report(f"median read among {size:,} services", median, "ms")
    verdict("ratio", medians[1] / medians[0], at_most=2)


def _fill(server: Server, size: int) -> None:
    post, base = server.api().post, f"{server.url}/services"
    service = post(f"{base}/start", json={"customer_id": "model", "service_type": 1}).json()
    states = f"{base}/{service['service_id']}/states"
    first = post(f"{states}/start", json={"state_type": 1}).json()
    post(f"{states}/transition", json={"from": first, "to": {"state_type": 2}})

    async def copy() -> None:
        connection = await asyncpg.connect(database_url(server))
        await connection.execute(_COPY, size, size // EACH)
        await connection.execute("VACUUM ANALYZE")
        await connection.close()

    asyncio.run(copy())


def _read(server: Server, number: int) -> float:
    url = f"{server.url}/customers/C{number}/services?active_states=true&completed_states=true"
    began = time.perf_counter()
    services = server.api().get(url).json()
    took = time.perf_counter() - began
    assert [len(each["completed_states"]) for each in services] == [1] * EACH
    return took
