"""Runs a background loop's `run_once(now)` until the node stops."""

import asyncio
from datetime import datetime
from typing import Protocol

import structlog

from cordboard.base.clock import Clock
from cordboard.base.errors import Unavailable
from cordboard.base.outages import Outage
from cordboard.base.wakeups import woken

log = structlog.get_logger(__name__)

_PAUSE_AFTER_FAILURE_S = 1.0


class Loop(Protocol):
    async def run_once(self, now: datetime) -> bool:
        """Does a bounded piece of work. True means that more may be waiting."""


async def run_forever(
    loop: Loop, clock: Clock, *, every_s: float, wake: asyncio.Event | None = None, gap_s: float = 0
) -> None:
    """Runs when woken, and every `every_s` in any case. `gap_s` lets a burst share one run."""
    wake, name = wake or asyncio.Event(), type(loop).__name__
    outage = Outage(name)
    while True:
        wake.clear()
        try:
            has_more = await loop.run_once(clock())
        except Exception as error:
            if isinstance(error, Unavailable):
                outage.note(error)
            else:
                log.exception("loop failed", loop=name)
            await asyncio.sleep(_PAUSE_AFTER_FAILURE_S)
            continue
        outage.end()
        await asyncio.sleep(0 if has_more else gap_s)
        if not has_more:
            await woken(wake, every_s)
