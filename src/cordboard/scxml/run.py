"""A chart that is running, with all that it has invoked."""

import math
from collections.abc import Callable
from typing import Any

from cordboard.scxml import snapshots
from cordboard.scxml.errors import LimitExceeded, ScriptError, ScxmlError, SnapshotError
from cordboard.scxml.events import Event, Value
from cordboard.scxml.session import Session


class Run:
    """Time stands still except in `advance`. Use a run from one thread at a time."""

    def __init__(self, root: Session, failure: str | None = None) -> None:
        self.failure = failure  # why a limit ended it
        self._root = root
        self._scheduler = root.scheduler
        self._is_busy = False
        self._is_quiet = False  # running and untraced, with nothing queued or under way

    @property
    def id(self) -> str:
        return self._root.id

    @property
    def states(self) -> list[str]:
        """The ids of the active atomic states, in document order; the last ones once finished."""
        return list(self._root.configuration.atomic_ids)

    @property
    def final(self) -> str | None:
        """The id of the top-level final state that it has reached."""
        final = self._root.configuration.final
        return final.id if final and self.failure is None else None

    @property
    def finished(self) -> bool:
        return not self._root.is_running

    @property
    def done_data(self) -> Any:
        return self._root.done_data and self._root.done_data.to_python()

    @property
    def now(self) -> float:
        """In seconds since the epoch."""
        return self._scheduler.now_us / 1e6

    @property
    def next_deadline(self) -> float | None:
        pending = self._scheduler.timers.pending
        return pending[0].due_us / 1e6 if pending else None

    @property
    def lost(self) -> list[str]:
        """What snapshots and events of this run could not keep whole."""
        return list(self._scheduler.lost)

    @property
    def memory_bytes(self) -> int:
        """What its scripts hold, those of invoked charts included."""
        sessions = self._root.scheduler.sessions.values()
        return sum(each.engine.memory_bytes for each in sessions if each.engine)

    def send(self, name: str, data: object = None) -> None:
        """Handles an event and all that it sets off. A finished run ignores it."""
        if not self._is_quiet:
            self.post(name, data)
            if not self._is_busy:
                self.settle()
            return
        root = self._root
        after = root.configuration.shortcuts.get(name)
        if after is None:
            self._turn(root.handle, _event(name, data))
        else:
            root.event = name if data is None else Event(name, Value.of(data))
            root.configuration, root.active = after, after.mask

    def post(self, event: Event | str, data: object = None) -> None:
        """Only queues an event, for `step` or `settle`."""
        if self._root.is_running:
            self._is_quiet = False
            event = event if isinstance(event, Event) else _event(event, data)
            try:
                self._scheduler.enqueue(self._root, event)
            except LimitExceeded as error:
                if self._is_busy:
                    raise
                self._fail(str(error))

    def has_session(self, session_id: str) -> bool:
        """Whether it, or a chart that it has invoked, runs under this id."""
        return session_id in self._scheduler.sessions

    def post_to(self, session_id: str, event: Event) -> None:
        """As `post`, for an invoked chart too. One that has ended gets nothing."""
        if session_id == self.id:
            self.post(event)
        elif session := self._scheduler.sessions.get(session_id):
            self._is_quiet = False
            self._scheduler.queue.append((session, event))

    def stop(self) -> None:
        """Ends the run from outside. Its states' <onexit> runs."""
        self._turn(lambda _: self._root.stop(), None)

    def discard(self) -> None:
        """Frees its JavaScript now, and not at some later garbage collection."""
        self._fail("it was discarded")

    def settle(self) -> None:
        """Handles all that is queued, and what the host's processors have received."""
        self._turn(lambda _: self._scheduler.post_office.collect(), None)

    def step(self, *, skip_time: bool = False) -> bool:
        """One macrostep, if an event is queued. With `skip_time`, else the next timer's."""
        scheduler = self._scheduler
        if not (scheduler.queue or (skip_time and scheduler.timers.pending)):
            return False

        def one(_: None) -> None:
            if not scheduler.queue:
                scheduler.fire_next_timer()
            if scheduler.queue:
                session, event = scheduler.queue.popleft()
                session.handle(event)

        self._turn(one, None, settle=False)
        return True

    def advance(self, seconds: float) -> None:
        """Moves the clock on, and fires each timer that falls due at its own time."""
        if not (math.isfinite(seconds) and seconds >= 0):
            raise ValueError(f"time only moves forward by a finite amount, not by {seconds}")
        scheduler = self._scheduler
        end_us, fired = scheduler.now_us + round(seconds * 1e6), 0
        self.settle()
        while scheduler.timers.pending and scheduler.timers.pending[0].due_us <= end_us:
            if (fired := fired + 1) > (limit := scheduler.limits.timers_fired):
                self._fail(f"a loop of delayed <send> fired past its limit of {limit} timers")
            else:
                self._turn(lambda _: scheduler.fire_next_timer(), None)
        scheduler.now_us = end_us

    def advance_to(self, moment: float) -> None:
        """For a real clock: `run.advance_to(time.time())`. An earlier moment changes nothing."""
        self.advance(max(0, round(moment * 1e6) - self._scheduler.now_us) / 1e6)

    def evaluate(self, expression: str) -> Any:
        """Its value as JSON would carry it. Raises ScriptError if it fails."""
        if self.failure is not None:
            raise ScriptError(f"the run was ended, and its data dropped: {self.failure}")
        try:
            value = self._root.start_engine().evaluate(expression)
        except LimitExceeded as error:
            self._fail(str(error))
            raise ScriptError(str(error)) from None
        if self._root.internal and not self._is_busy:  # It called __Raise.
            self._scheduler.queue.append((self._root, self._root.internal.popleft()))
            self.settle()
        return value and value.to_python()

    def snapshot(self, *, strict: bool = False) -> bytes:
        """What cannot be kept gives a SnapshotWarning, or with `strict` a SnapshotError."""
        if self._is_busy:
            raise SnapshotError("a snapshot cannot be taken in the middle of a step")
        return snapshots.write(self._root, self.failure, strict=strict)

    def begin(self, data: Value | None, *, settle: bool) -> None:
        """For `Chart.start`."""
        self._turn(self._root.start, data, settle=settle)

    def _turn(self, first: Callable[[Any], None], argument: Any, *, settle: bool = True) -> None:
        if self._is_busy:
            raise ScxmlError("from inside a step, a run can only be sent events")
        scheduler, root = self._scheduler, self._root
        if not root.is_running:
            return
        self._is_busy, self._is_quiet = True, False
        scheduler.begin_turn()
        queue = scheduler.queue
        try:
            first(argument)
            while settle and queue:
                session, event = queue.popleft()
                session.handle(event)
        except LimitExceeded as error:
            self._fail(str(error))
        except BaseException as error:  # The host's own: a step is half done, and cannot go on.
            self._fail(f"it was interrupted by {type(error).__name__}: {error}")
            raise
        finally:
            self._is_busy = False
        self._is_quiet = root.is_running and not queue and scheduler.trace is None

    def _fail(self, reason: str) -> None:
        """No more of the chart runs, not even <onexit>."""
        self.failure, self._is_quiet = reason, False
        for session in [self._root, *self._scheduler.sessions.values()]:
            session.is_running, session.engine = False, None
            session.internal.clear()
            session.invocations.clear()
        self._scheduler.sessions.clear()
        self._scheduler.queue.clear()
        self._scheduler.timers.pending.clear()


def _event(name: str, data: object) -> Event:
    if not isinstance(name, str) or not name:
        raise ValueError(f"an event's name must be text, got {name!r}")
    return Event(name, None if data is None else Value.of(data))
