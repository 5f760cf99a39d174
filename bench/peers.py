"""What life cycles are measured beside. Each gives the seconds that each piece of work took."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

import asyncpg
import procrastinate
from pgqueuer import AsyncpgDriver, AsyncpgPoolDriver, Job, Queries, QueueManager

_POOL, _BATCH = 16, 64
_BARE = """
    CREATE TABLE IF NOT EXISTS bare_tasks (
        id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, capture_id text UNIQUE,
        status text NOT NULL, priority integer NOT NULL, agent integer, data jsonb NOT NULL);
    CREATE INDEX IF NOT EXISTS bare_queue ON bare_tasks (priority DESC, id) WHERE status = 'queued';
    CREATE TABLE IF NOT EXISTS bare_history (
        task_id bigint REFERENCES bare_tasks, status text, at timestamptz DEFAULT now(),
        PRIMARY KEY (task_id, status));
"""
_WITH_HISTORY = """
    WITH changed AS ({} RETURNING id, status)
    INSERT INTO bare_history SELECT id, status FROM changed RETURNING task_id
"""
CAPTURE, PULL, COMPLETE = map(
    _WITH_HISTORY.format,
    (
        """INSERT INTO bare_tasks VALUES (DEFAULT, gen_random_uuid(), 'queued', $1, NULL,
               '{"kind": "refund", "amount": 1200}')""",
        """UPDATE bare_tasks SET status = 'assigned', agent = $1 WHERE id = (
               SELECT id FROM bare_tasks WHERE status = 'queued'
               ORDER BY priority DESC, id LIMIT 1 FOR UPDATE SKIP LOCKED)""",
        "UPDATE bare_tasks SET status = 'completed' WHERE id = $1",
    ),
)


async def in_a_loop(
    cycle: Callable[[int], Awaitable[object]], clients: int, seconds: float
) -> list[float]:
    """Each client begins its next as soon as it has ended one."""

    async def client(number: int) -> None:
        while (began := time.perf_counter()) < ends:
            await cycle(number)
            took.append(time.perf_counter() - began)

    took: list[float] = []
    ends = time.perf_counter() + seconds
    await asyncio.gather(*map(client, range(clients)))
    return took


async def _keep_session(connection: asyncpg.Connection) -> None:
    """The pool's usual reset would cost the peer a round trip that we do not pay."""


@asynccontextmanager
async def bare_pool(url: str) -> AsyncIterator[asyncpg.Pool]:
    options = {"reset": _keep_session, "server_settings": {"enable_seqscan": "off"}}
    async with asyncpg.create_pool(url, max_size=_POOL, **options) as pool:
        await pool.execute(_BARE)
        yield pool


async def bare_sql(
    url: str, clients: int, seconds: float, *, with_begin: bool = False
) -> list[float]:
    """The limit: one statement for each of the three commits, with no rules and no HTTP."""

    async def commit(statement: str, *values: object) -> int | None:
        if not with_begin:
            return await pool.fetchval(statement, *values)
        async with pool.acquire() as connection, connection.transaction():
            return await connection.fetchval(statement, *values)

    async def cycle(agent: int) -> None:
        await commit(CAPTURE, agent % 2)
        while (task_id := await commit(PULL, agent)) is None:
            pass
        await commit(COMPLETE, task_id)

    async with bare_pool(url) as pool:
        return await in_a_loop(cycle, clients, seconds)


class _Jobs:
    """Keeps enough jobs waiting to fill the worker's batches, and no more."""

    def __init__(self) -> None:
        self.took: list[float] = []
        self.room = asyncio.Semaphore(4 * _BATCH)

    def done(self, enqueued_at: float) -> None:
        self.took.append(time.perf_counter() - enqueued_at)
        self.room.release()


async def pgqueuer(url: str, clients: int, seconds: float) -> list[float]:
    """A commit for each enqueue, while a worker drains in batches."""

    async def enqueue(_: int) -> None:
        await jobs.room.acquire()
        await queries.enqueue("empty", str(time.perf_counter()).encode())

    jobs, connection = _Jobs(), await asyncpg.connect(url)
    manager = QueueManager(Queries(AsyncpgDriver(connection)))

    @manager.entrypoint("empty")
    async def empty(job: Job) -> None:
        jobs.done(float(job.payload or 0))

    async with asyncpg.create_pool(url, max_size=_POOL, reset=_keep_session) as pool:
        queries = Queries(AsyncpgPoolDriver(pool))
        if not await pool.fetchval("SELECT to_regclass('pgqueuer')"):
            await queries.install()
        await pool.execute("TRUNCATE pgqueuer, pgqueuer_log")
        working = asyncio.create_task(manager.run(batch_size=_BATCH))
        await in_a_loop(enqueue, clients, seconds)
        took = list(jobs.took)
        manager.shutdown.set()
        await working
    await connection.close()
    return took


async def procrastinate_jobs(url: str, clients: int, seconds: float) -> list[float]:
    """The clients' jobs are deferred as one batch, while a worker runs them and deletes them."""

    async def defer(_: int) -> None:
        for _ in range(clients):
            await jobs.room.acquire()
        await empty.batch_defer_async(*[{"at": time.perf_counter()}] * clients)

    logging.getLogger("procrastinate").setLevel(logging.ERROR)
    connector = procrastinate.PsycopgConnector(conninfo=url, max_size=_POOL)
    jobs, app = _Jobs(), procrastinate.App(connector=connector)

    @app.task(name="empty")
    async def empty(at: float) -> None:
        jobs.done(at)

    async with app.open_async():
        if not await app.job_manager.check_connection_async():
            await app.schema_manager.apply_schema_async()
        await connector.execute_query_async("TRUNCATE procrastinate_jobs CASCADE")
        options = {"concurrency": _POOL, "delete_jobs": "always", "install_signal_handlers": False}
        working = asyncio.create_task(app.run_worker_async(**options))
        await in_a_loop(defer, 1, seconds)
        took = list(jobs.took)
        working.cancel()
        await asyncio.wait([working])
    return took
