"""Reads the file of events that `chart run --events` plays."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cordboard.base.errors import Invalid, quote, suggest
from cordboard.policy.durations import parse_seconds
from cordboard.scxml import Value, files

_KEYS = ("event", "name", "data", "wait")


@dataclass(frozen=True, slots=True)
class Cue:
    """A wait and then an event. Either may be missing."""

    wait_s: float = 0
    event: str | None = None
    data: Any = None


def read_cues(path: Path) -> list[Cue]:
    try:
        text = files.read_text(path)
    except files.Unreadable as error:
        raise Invalid(f"Cannot read the events: {error}.") from None
    entries: list[tuple[str, Any]] = [
        (f"{path}:{number}", line.strip())
        for number, line in enumerate(text.splitlines(), 1)
        if line.strip() and not line.lstrip().startswith("#")
    ]
    cues, place = [], str(path)
    try:
        if text.lstrip().startswith("["):
            entries = [(f"{path}: item {n}", item) for n, item in enumerate(json.loads(text), 1)]
        for place, entry in entries:  # noqa: B007 - for the message
            cues.append(_from_line(entry) if isinstance(entry, str) else _from_object(entry))
            Value.of(cues[-1].data)
    except json.JSONDecodeError as error:
        raise Invalid(f"{place}: the data is not valid JSON: {error}.") from None
    except (ValueError, TypeError, RecursionError) as error:
        raise Invalid(f"{place}: {str(error).rstrip('.')}.") from None
    return cues


def _from_line(line: str) -> Cue:
    if line.startswith("{"):
        return _from_object(json.loads(line))
    if line.startswith("+"):
        return Cue(wait_s=parse_seconds(line[1:]))
    name, *rest = line.split(maxsplit=1)
    return Cue(event=name, data=json.loads(rest[0]) if rest else None)


def _from_object(entry: object) -> Cue:
    if not isinstance(entry, dict):
        raise ValueError(f"expected an event's name or a JSON object, got {quote(entry)}")
    for key in entry.keys() - set(_KEYS):
        raise ValueError(f"unknown key {quote(key)}. {suggest(key, _KEYS)}")
    name, wait = entry.get("event", entry.get("name")), entry.get("wait")
    if not ((isinstance(name, str) and name) or (name is None and wait is not None)):
        raise ValueError('expected "event" with a name, or "wait"')
    wait = f"{wait}s" if isinstance(wait, int | float) else wait
    return Cue(parse_seconds(wait) if wait else 0, name, entry.get("data"))
