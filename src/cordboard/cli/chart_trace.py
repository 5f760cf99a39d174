"""A run's steps and logs as lines for people to read."""

import json
from collections.abc import Callable
from typing import Any, TextIO

from cordboard.scxml import Microstep

_LONGEST_VALUE = 300
_MOST_LINES = 5_000  # A chart that loops must not bury the reason why it was ended.


class Trace:
    def __init__(self, output: TextIO) -> None:
        self.elapsed_s: Callable[[], float] = lambda: 0.0
        self._output = output
        self._lines = 0

    def step(self, step: Microstep) -> None:
        event = step.event
        cause = event.name if event else "(no event)" if step.transitions else "(start)"
        if event and event.value:
            cause += f" {_shown(event.data)}"
        if step.exited or step.entered:
            effect = f"{', '.join(step.exited)} -> {', '.join(step.entered)}".strip()
        else:
            effect = "handled in place" if step.transitions else "ignored"
        child = "[invoked] " if "." in step.session_id else ""
        self._write(f"{child}{cause}: {effect}")

    def log(self, label: str | None, value: Any, level: str | None) -> None:
        self._write(f"  log{f' {label.strip()}' if label else ''}: {_shown(value)}")

    def _write(self, text: str) -> None:
        self._lines += 1
        if self._lines == _MOST_LINES:
            text = "(the trace is cut off here)"
        if self._lines <= _MOST_LINES:
            line = text if text.isprintable() else ascii(text)[1:-1]
            print(f"{self.elapsed_s():9.3f}s  {line}", file=self._output)


def _shown(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}..."
