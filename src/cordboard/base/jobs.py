"""Background jobs on PgQueuer: enqueued in the caller's transaction, run at least once."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, cast

import orjson
import structlog
from pgqueuer import AsyncpgDriver, Job, Queries, QueueManager, RetryRequested

from cordboard.base.database import Connection, Database, connect
from cordboard.base.outages import Outage

log = structlog.get_logger(__name__)

# Gets the payload and the number of earlier attempts. Returns the wait before another attempt,
# or None when the job is over.
Handler = Callable[[Any, int], Awaitable[timedelta | None]]

_CONCURRENT_JOBS = 64
_RETAKE_AFTER = timedelta(seconds=8)  # how long the jobs of a killed node stay its own
_WAIT_AFTER_CRASH = timedelta(seconds=30)
_KEEP_LOG = timedelta(days=7)


async def enqueue(connection: Connection, name: str, payloads: Sequence[object]) -> None:
    encoded: list[bytes | None] = [orjson.dumps(payload) for payload in payloads]
    queries = Queries(AsyncpgDriver(cast(Any, connection)))
    await queries.enqueue([name] * len(encoded), encoded, [0] * len(encoded))


class Worker:
    def __init__(self, database_url: str, handlers: dict[str, Handler]) -> None:
        self._url = database_url
        self._handlers = handlers
        self._outage = Outage(f"jobs: {', '.join(handlers)}")
        self._stopping = asyncio.Event()
        self._running: set[asyncio.Future[timedelta | None]] = set()

    async def run(self) -> None:
        """End it with `stop`. PgQueuer would record a cancelled job as over, and so lose it."""
        while not self._stopping.is_set():
            try:
                await self._work()
            except Exception as error:
                self._outage.note(error)
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._stopping.wait(), 1)

    def stop(self) -> None:
        self._stopping.set()
        for attempt in self._running:
            attempt.cancel()

    async def _work(self) -> None:
        connection = await connect(self._url)
        self._outage.end()
        manager = QueueManager(Queries(AsyncpgDriver(connection)))
        for name in self._handlers:
            manager.entrypoint(name, on_failure="hold")(self._attempt)
        connection.add_termination_listener(lambda _: manager.shutdown.set())
        stopper = asyncio.create_task(self._stopping.wait())
        stopper.add_done_callback(lambda _: manager.shutdown.set())
        try:
            await manager.run(
                dequeue_timeout=timedelta(seconds=2),
                max_concurrent_tasks=_CONCURRENT_JOBS,
                heartbeat_timeout=_RETAKE_AFTER,
                shutdown_on_listener_failure=True,
                log_aggregation_interval=timedelta(0),
            )
        finally:
            stopper.cancel()
            connection.terminate()

    async def _attempt(self, job: Job) -> None:
        if self._stopping.is_set():
            raise RetryRequested(reason="the node stopped")
        handler = self._handlers[job.entrypoint]
        attempt = asyncio.ensure_future(handler(orjson.loads(job.payload or b""), job.attempts))
        self._running.add(attempt)
        try:
            wait = await attempt
        except asyncio.CancelledError:
            wait = timedelta(0)
        except Exception:
            log.exception("job crashed", job=job.entrypoint)
            wait = _WAIT_AFTER_CRASH
        finally:
            self._running.discard(attempt)
        if wait is not None:
            raise RetryRequested(wait)


class JobUpkeep:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def run_once(self, now: datetime) -> bool:
        async with self._database.searching() as connection:
            await connection.execute("DELETE FROM pgqueuer_log WHERE created < $1", now - _KEEP_LOG)
            # Handlers never fail a job. PgQueuer does, when it cannot store a retry.
            held = await connection.fetch("SELECT id FROM pgqueuer WHERE status = 'failed'")
            if held:
                queries = Queries(AsyncpgDriver(cast(Any, connection)))
                await queries.requeue_jobs([row["id"] for row in held])
        return False
