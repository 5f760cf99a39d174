"""Reads an uploaded file in a process of its own.

A small archive can unpack to anything. Here that costs the node neither memory nor its event loop.
"""

import asyncio
import pickle
import sys
import traceback
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from typing import IO, Any

from cordboard.base.errors import CordboardError, TooLarge
from cordboard.base.processes import become_background_worker, path_of, read_order, running
from cordboard.tasks import imports
from cordboard.tasks.imports import BadRow, Options, Row

_MEMORY_BYTES, _PROCESSOR_S = 2 << 30, 3_600
_BATCH_ROWS, _BATCH_BYTES = 250, 4 << 20
_TOO_MUCH = (
    "Reading the file took more memory or time than the server gives it. Save it as CSV, split "
    "it, or use `cordboard import`."
)


@dataclass(frozen=True, slots=True)
class Outline:
    rows: int
    notices: list[str]
    fields: list[str]
    mapping: dict[str, str]
    columns: list[str]


@dataclass(frozen=True, slots=True)
class Reading:
    outline: Outline
    _output: asyncio.StreamReader

    async def next_rows(self) -> list[Row | BadRow]:
        """Empty at the end."""
        return [pickle.loads(row) for row in await _receive(self._output)]


@asynccontextmanager
async def reading(file: IO[bytes], options: Options) -> AsyncIterator[Reading]:
    async with running(main, file) as process:
        assert process.stdin is not None
        assert process.stdout is not None
        process.stdin.write(
            pickle.dumps((path_of(file), replace(options, fields=dict(options.fields))))
        )
        yield Reading(await _receive(process.stdout), process.stdout)


async def _receive(output: asyncio.StreamReader) -> Any:
    try:
        value = pickle.loads(await output.readexactly(int.from_bytes(await output.readexactly(4))))
    except asyncio.IncompleteReadError:
        raise TooLarge(_TOO_MUCH) from None
    if isinstance(value, Exception):
        raise value
    return value


def main() -> None:
    become_background_worker(_MEMORY_BYTES, _PROCESSOR_S)
    try:
        survey = imports.survey(*read_order())
        steps = sorted((*survey.field_steps, *survey.data_steps), key=lambda step: step.index)
        columns = list(dict.fromkeys(step.column for step in steps))
        fields = list(survey.options.fields)
        _send(Outline(survey.rows, survey.notices, fields, survey.mapping, columns))
        for batch in _batches(imports.read(survey)):
            _send(batch)
        _send([])
    except CordboardError as error:
        _send(error)
    except MemoryError:
        sys.exit(1)
    except Exception:  # The node logs it as any other fault of ours.
        _send(RuntimeError(traceback.format_exc()))


def _batches(rows: Iterator[Row | BadRow]) -> Iterator[list[bytes]]:
    batch: list[bytes] = []
    size = 0
    for row in rows:
        batch.append(pickle.dumps(row))
        size += len(batch[-1])
        if len(batch) == _BATCH_ROWS or size > _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _send(value: object) -> None:
    """Blocks once the pipe is full, so reading keeps only a little ahead of the database."""
    frame = pickle.dumps(value)
    sys.stdout.buffer.write(len(frame).to_bytes(4) + frame)
    sys.stdout.buffer.flush()
