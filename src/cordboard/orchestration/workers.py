"""A worker process, which is ended and replaced when a chart hangs it or kills it."""

import asyncio
import pickle
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress

from cordboard.base.database import Connection
from cordboard.orchestration.worker.messages import Batch, Job, Result

DIED = "its worker died, most likely for lack of memory"

_JOB_S = 3.0  # more than a chart's own limits, which cannot stop every built-in
_START_S = 60.0
_MOST_CHARTS = 200


class Worker:
    """It starts when it is first needed."""

    def __init__(self, folders: list[str]) -> None:
        self._folders = folders
        self._process: asyncio.subprocess.Process | None = None
        self._charts: set[str] = set()
        self._settings: set[str] = set()
        self._turn = asyncio.Lock()

    async def run(
        self, connection: Connection, jobs: Sequence[Job], settings: Mapping[str, str]
    ) -> list[Result | str]:
        """For the first jobs, at least one. The last may be the reason why its worker was lost."""
        async with self._turn:
            results: list[Result | str] = []
            try:
                try:
                    await self._send(connection, jobs, settings)
                    while (result := await self._read(_JOB_S)) is not None:
                        results.append(result)
                except TimeoutError:
                    results.append(f"a step ran past its time limit of {_JOB_S:g} s")
                except (asyncio.IncompleteReadError, BrokenPipeError):
                    results.append(DIED)
                else:
                    return results
            except BaseException:
                await self.close()
                raise
            await self.close()
            return results[: len(jobs)]

    async def close(self) -> None:
        process, self._process = self._process, None
        self._charts, self._settings = set(), set()
        if process is not None:
            with suppress(ProcessLookupError):
                process.kill()
            await process.wait()

    async def _send(
        self, connection: Connection, jobs: Sequence[Job], settings: Mapping[str, str]
    ) -> None:
        if len(self._charts) > _MOST_CHARTS or (
            self._process and self._process.returncode is not None
        ):
            await self.close()
        if self._process is None:
            pipe = asyncio.subprocess.PIPE
            self._process = await asyncio.create_subprocess_exec(
                sys.executable, "-m", "cordboard.orchestration.worker", stdin=pipe, stdout=pipe
            )
            await self._read(_START_S)
        statement = "SELECT fingerprint, document FROM charts WHERE fingerprint = ANY($1)"
        unsent = {job.chart for job in jobs} - self._charts
        found = await connection.fetch(statement, unsent) if unsent else []
        self._charts |= unsent
        is_told = settings.keys() <= self._settings
        self._settings = self._settings if is_told else set(settings)
        charts = {row["fingerprint"]: row["document"] for row in found}
        frame = pickle.dumps(
            Batch(list(jobs), charts, {} if is_told else dict(settings), self._folders)
        )
        assert self._process.stdin is not None
        if self._process.stdin.is_closing():
            raise BrokenPipeError
        self._process.stdin.write(len(frame).to_bytes(4) + frame)
        await self._read(_START_S)

    async def _read(self, timeout_s: float) -> Result | None:
        assert self._process is not None and self._process.stdout is not None
        async with asyncio.timeout(timeout_s):
            size = int.from_bytes(await self._process.stdout.readexactly(4))
            result: Result | None = pickle.loads(await self._process.stdout.readexactly(size))
        return result
