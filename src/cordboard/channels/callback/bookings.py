"""Books, moves and cancels callbacks. Each attempt to call is a task of its own."""

import re
import secrets
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

import orjson

from cordboard.base.database import Connection, Lock, Row, hold_lock
from cordboard.base.errors import Conflict, Invalid, NotFound, TooManyAttempts, quote
from cordboard.base.values import format_time
from cordboard.channels import arrivals
from cordboard.channels.callback.slots import Slots
from cordboard.channels.callback.spec import CALLBACK, CallbackSpec
from cordboard.config.channels import Channel
from cordboard.identity.digests import digest_of
from cordboard.journeys.profiles import PHONE
from cordboard.policy import lifecycle
from cordboard.policy.drafts import TaskUpdate
from cordboard.policy.durations import parse_duration
from cordboard.policy.task import ENDED, WAITING, Change, Task
from cordboard.tasks.capture import next_id
from cordboard.tasks.store import TaskStore, TaskTransaction

Service = Channel[CallbackSpec]

MOST_SLOTS = 5000
_OPEN_FOR_A_NUMBER = 3
_STILL_NOW = timedelta(minutes=5)  # A client's clock may be slow.
_NUMBER = re.compile(r"\+?[0-9]{3,20}")
_FREE_PLACE = """
    SELECT coalesce(max(place), 0) + 1 FROM callbacks WHERE channel_id = $1 AND slot = $2
    HAVING count(*) < $3
"""
_LATEST = "SELECT * FROM callbacks WHERE id = $1 AND channel_id = $2 ORDER BY attempt DESC LIMIT 1"
_PLACE = "UPDATE callbacks SET slot = $2, place = $3 WHERE task_id = $1"
_INSERT = "INSERT INTO callbacks VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)"


class BadNumber(Invalid):
    pass


class SlotIsFull(Conflict):
    pass


@dataclass(frozen=True, slots=True)
class Callback:
    id: str
    task: Task  # of its latest attempt


def dialled(number: object) -> str | None:
    """Without the marks that people write between digits."""
    text = str(number).strip()
    if text.startswith("+"):  # From abroad, the zero in +49 (0) 30 is not dialled.
        text = text.replace("(0)", "")
    digits = re.sub(r"[\s()./-]", "", text)
    return digits if _NUMBER.fullmatch(digits) else None


class Bookings:
    def __init__(self, store: TaskStore) -> None:
        self._store = store

    async def book(
        self,
        service: Service,
        number: str,
        at: datetime | None,
        data: dict[str, Any],
        key: str | None,
    ) -> str:
        """Gives its id: the first one's for a known `key`, or for a request like an open one."""
        if (digits := dialled(number)) is None:
            raise BadNumber(f"{quote(number)} is no telephone number.")
        asked = orjson.dumps([digits, key or [at, data]], option=orjson.OPT_SORT_KEYS)
        request, whose = digest_of(asked.decode()), digest_of(digits)
        async with self._store.transaction() as transaction:
            connection = transaction.connection
            await hold_lock(connection, Lock.CALLBACKS, service.id)
            if known := await connection.fetchval(
                """
                SELECT id FROM callbacks
                WHERE channel_id = $1 AND request_digest = $2 AND (is_open OR $3)
                """,
                *(service.id, request, key is not None),
            ):
                return str(known)
            statement = """
                SELECT count(*) FROM callbacks
                WHERE channel_id = $1 AND number_digest = $2 AND is_open
            """
            if await connection.fetchval(statement, service.id, whose) >= _OPEN_FOR_A_NUMBER:
                raise TooManyAttempts(600, f"requests: this number has {_OPEN_FOR_A_NUMBER} open")
            at = self._start_for(service, at)
            slot, place = await self._place_at(connection, service, at)
            task = await arrivals.take_in(
                self._store, transaction, service, data | {PHONE: digits}, activates_at=at
            )
            callback_id, is_open = secrets.token_urlsafe(18), task.status not in ENDED
            await connection.execute(
                _INSERT,
                *(task.id, callback_id, 1, service.id, whose, request, is_open),
                *((slot, place) if is_open else (None, None)),
            )
        return callback_id

    async def free_places(
        self, service: Service, start: datetime | None, end: datetime | None, most: int
    ) -> dict[datetime, int]:
        """Full slots are left out. With no end, it looks as far as one may book."""
        now, slots = self._store.clock(), Slots(self._store.directory.catalog, service)
        start, end = max(start or now, now), min(end or now + slots.reach, now + slots.reach)
        async with self._store.database.connection() as connection:
            found = await connection.fetch(
                """
                SELECT slot, count(*) FROM callbacks
                WHERE channel_id = $1 AND slot >= $2 AND slot < $3 GROUP BY slot
                """,
                *(service.id, start, end),
            )
        taken = {row["slot"]: row["count"] for row in found}
        left = (
            (s, service.spec.places - taken.get(s, 0))
            for s in slots.between(start, end)
            if start < end
        )
        return dict(islice((each for each in left if each[1] > 0), min(most, MOST_SLOTS)))

    async def read(self, service: Service, callback_id: str) -> Callback:
        async with self._store.database.connection() as connection:
            task_id = (await _latest(connection, service, callback_id))["task_id"]
            return Callback(callback_id, (await self._store.read([task_id], connection))[task_id])

    async def move(self, service: Service, callback_id: str, at: datetime) -> Callback:
        async with self._editing(service, callback_id) as change:
            if change.task.status not in WAITING:
                raise Conflict("This callback no longer waits, so it cannot be moved.")
            starts = self._start_for(service, at)
            lifecycle.update(change, TaskUpdate(activates_at=starts or change.now))
        return Callback(callback_id, change.task)

    async def cancel(self, service: Service, callback_id: str) -> Callback:
        async with self._editing(service, callback_id) as change:
            if change.task.status != "canceled":
                lifecycle.cancel(change, "canceled by the customer")
        return Callback(callback_id, change.task)

    async def follow(self, transaction: TaskTransaction, changes: Sequence[Change]) -> None:
        """A task that has ended gives up its place, and may lead to another attempt."""
        for change in filter(_is_moved, changes):
            await self._move_place(transaction.connection, change)
        ended = {
            each.task.id: each
            for each in changes
            if each.task.media_type == CALLBACK and each.task.status in ENDED
        }
        statement = """
            UPDATE callbacks SET is_open = false, slot = NULL, place = NULL
            WHERE task_id = ANY($1) AND is_open RETURNING *
        """
        for row in await transaction.connection.fetch(statement, list(ended)) if ended else ():
            await self._retry(transaction, row, ended[row["task_id"]])

    async def _retry(self, transaction: TaskTransaction, row: Row, change: Change) -> None:
        catalog, task = self._store.directory.catalog, change.task
        service = catalog.channels.of(CallbackSpec).by_id[row["channel_id"]]
        spec = service.spec
        if not spec.is_unreached(task.disposition) or row["attempt"] >= spec.attempts:
            return
        at = Slots(catalog, service).next_open(
            change.now + parse_duration(spec.retry_after).elapsed
        )
        fields: dict[str, Any] = {"data": task.data, "customer_id": task.customer_id}
        if (process := change.process.name) in change.solution.process_by_name:
            fields["process"] = process
        elif spec.process not in change.solution.process_by_name:
            fields["process"] = None
        task_id = await next_id(transaction.connection)
        again = await arrivals.capture(
            self._store, transaction, service, task_id, activates_at=at, **fields
        )
        await transaction.connection.execute(
            _INSERT,
            *(task_id, row["id"], row["attempt"] + 1, service.id, row["number_digest"]),
            *(row["request_digest"], again.status not in ENDED, None, None),
        )

    async def _move_place(self, connection: Connection, change: Change) -> None:
        """Whoever has moved it, and at whichever door."""
        task, statement = change.task, "SELECT channel_id FROM callbacks WHERE task_id = $1"
        if (channel_id := await connection.fetchval(statement, task.id)) is None:
            return
        service = self._store.directory.catalog.channels.of(CallbackSpec).by_id[channel_id]
        at = task.activates_at if task.activates_at and task.activates_at > change.now else None
        await hold_lock(connection, Lock.CALLBACKS, service.id)
        await connection.execute(_PLACE, task.id, None, None)
        await connection.execute(_PLACE, task.id, *await self._place_at(connection, service, at))

    def _start_for(self, service: Service, at: datetime | None) -> datetime | None:
        """None for a call now."""
        now, slots = self._store.clock(), Slots(self._store.directory.catalog, service)
        if at is not None and not now - _STILL_NOW <= at <= now + slots.reach:
            raise Invalid(f"The time must be within the next {slots.reach.days} days.")
        wanted = max(at or now, now)
        if (opens := slots.next_open(wanted)) > wanted:
            raise Invalid(f"That is outside the opening hours. We open at {format_time(opens)}.")
        return None if wanted == now else wanted

    async def _place_at(
        self, connection: Connection, service: Service, at: datetime | None
    ) -> tuple[datetime | None, int | None]:
        """A slot, and a place there. A call for now has neither."""
        if at is None:
            return None, None
        slot = Slots(self._store.directory.catalog, service).start_of(at)
        place = await connection.fetchval(_FREE_PLACE, service.id, slot, service.spec.places)
        if place is None:
            raise SlotIsFull(f"The slot at {format_time(slot)} is full.")
        return slot, place

    @asynccontextmanager
    async def _editing(self, service: Service, callback_id: str) -> AsyncIterator[Change]:
        async with self._store.transaction() as transaction:
            connection, change = transaction.connection, None
            # An agent may be ending this attempt, and so making the next.
            while (row := await _latest(connection, service, callback_id)) and (
                change is None or change.task.id != row["task_id"]
            ):
                [change] = await transaction.lock_tasks([row["task_id"]])
            assert change is not None
            change.actor = service.actor
            yield change
            await transaction.save([change])


def _is_moved(change: Change) -> bool:
    updates = (each.details.get("changes", ()) for each in change.events if each.event == "updated")
    is_open_call = change.task.media_type == CALLBACK and change.task.status not in ENDED
    return is_open_call and any("activates_at" in each for each in updates)


async def _latest(connection: Connection, service: Service, callback_id: str) -> Row:
    is_possible = re.fullmatch(r"[\w-]{1,40}", callback_id, re.ASCII)
    if row := is_possible and await connection.fetchrow(_LATEST, callback_id, service.id):
        return row
    raise NotFound(f"There is no callback {quote(callback_id)}.")
