"""Delayed sends, in the order in which they fall due."""

from bisect import insort
from collections.abc import Callable
from typing import NamedTuple

from cordboard.scxml.events import Message


class Timer(NamedTuple):
    due_us: int
    message: Message


class Timers:
    def __init__(self) -> None:
        self.pending: list[Timer] = []

    def add(self, timer: Timer) -> None:
        insort(self.pending, timer, key=lambda each: each.due_us)  # After others due as early.

    def cancel(self, session_id: str, send_id: str) -> bool:
        return self._remove(lambda m: m.session_id == session_id and m.event.sendid == send_id)

    def cancel_all(self, session_id: str) -> None:
        self._remove(lambda message: message.session_id == session_id)

    def _remove(self, is_meant: Callable[[Message], bool]) -> bool:
        before = len(self.pending)
        self.pending = [timer for timer in self.pending if not is_meant(timer.message)]
        return len(self.pending) < before
