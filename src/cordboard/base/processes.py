"""Child processes that take only so much, and do not outlive their parent."""

import asyncio
import ctypes
import gc
import os
import pickle
import resource
import signal
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import IO, Any

_SET_PARENT_DEATH_SIGNAL = 1
# Looked up here, as little may be done between fork and exec. Only Linux has it.
_prctl = getattr(ctypes.CDLL(None), "prctl", None)
_trim = getattr(ctypes.CDLL(None), "malloc_trim", None)
_mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


def keep_no_large_blocks() -> None:
    """Or each thread that has hashed a password would keep the 19 MB that it took."""
    if _mallopt is not None:
        _mallopt(_MMAP_THRESHOLD, 4 << 20)
        _mallopt(_TRIM_THRESHOLD, 8 << 20)  # Setting the other stops this one from adapting.


def give_back_memory() -> None:
    """glibc keeps what a program has freed, unless it is asked."""
    gc.collect()
    if _trim is not None:
        _trim(0)


def end_with_parent(how: signal.Signals) -> None:
    """In the child, which gets this signal when the thread that started it ends."""
    if _prctl is not None:
        _prctl(_SET_PARENT_DEATH_SIGNAL, how.value)


def path_of(file: IO[bytes]) -> Path:
    """Of an open file, here and in a child that is given it. A crash leaves no nameless file."""
    return Path(f"/dev/fd/{file.fileno()}")


@asynccontextmanager
async def running(
    main: Callable[[], None], file: IO[bytes] | None = None
) -> AsyncIterator[asyncio.subprocess.Process]:
    """Calls a module's function in a new interpreter, with pipes, and ends it with the block."""
    if file is not None:
        file.flush()
    pipe = asyncio.subprocess.PIPE
    program = f"from {main.__module__} import {main.__name__} as main; main()"
    process = await asyncio.create_subprocess_exec(
        sys.executable,
        "-c",
        program,
        stdin=pipe,
        stdout=pipe,
        pass_fds=[file.fileno()] if file else [],
    )
    try:
        yield process
    finally:
        with suppress(ProcessLookupError):
            process.kill()
        if process.stdin is not None:
            process.stdin.close()
        await process.communicate()  # `wait` would hang on a pipe that is full.


async def answer_to(process: asyncio.subprocess.Process, order: bytes) -> bytes:
    """All that it prints. One that has died already prints nothing, and has its return code."""
    if process.stdin is not None and not process.stdin.is_closing():  # Or uvloop would raise.
        process.stdin.write(order)
    return (await process.communicate())[0]


def become_background_worker(memory_bytes: int, processor_s: int) -> None:
    """In the child. A lower limit that it has inherited stays."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The node ends us.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # It may have died while we were starting.
    end_with_parent(signal.SIGKILL)
    os.nice(10)
    for kind, most in ((resource.RLIMIT_DATA, memory_bytes), (resource.RLIMIT_CPU, processor_s)):
        if not 0 <= resource.getrlimit(kind)[0] <= most:
            with suppress(OSError, ValueError):  # as on macOS
                resource.setrlimit(kind, (most, most))


def read_order() -> Any:
    """In the child. Its parent may have died while it was starting, and sent only a part."""
    try:
        return pickle.load(sys.stdin.buffer)
    except (EOFError, pickle.UnpicklingError):
        sys.exit(1)
