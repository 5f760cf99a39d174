"""Events, and the values that they carry between Python and a run's JavaScript."""

import json
from dataclasses import dataclass
from datetime import date
from typing import Any, Literal, Self

SCXML_PROCESSOR = "http://www.w3.org/TR/scxml/#SCXMLEventProcessor"
INTERNAL_TARGET = "#_internal"


@dataclass(frozen=True, slots=True)
class Value:
    """A copy of a value. Text, so that it shares nothing with where it came from."""

    json: str
    # The exact form, where JSON falls short: dates, undefined, cycles, functions.
    packed: str | None = None
    is_xml: bool = False  # `json` is a tree, as `Node.as_tree` makes it
    # A copy that waits inside the session that made it, as "number@session id".
    parcel: str | None = None

    @classmethod
    def of(cls, value: object) -> Self:
        try:
            return cls(json.dumps(value, allow_nan=False, default=_beyond_json))
        except (ValueError, RecursionError) as error:
            raise TypeError(f"a chart's data must fit JSON: {error}") from None

    def to_python(self) -> Any:
        return json.loads(self.json)


def _beyond_json(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    raise TypeError(f"a chart's data must fit JSON, and a {type(value).__name__} does not")


@dataclass(slots=True)
class Event:
    """The fields of `_event`. Events are shared between runs, so never change one."""

    name: str
    value: Value | None = None
    type: Literal["external", "internal", "platform"] = "external"
    sendid: str | None = None
    origin: str | None = None
    origintype: str | None = None
    invokeid: str | None = None
    raw: str | None = None

    @property
    def data(self) -> Any:
        return None if self.value is None else self.value.to_python()


@dataclass(frozen=True, slots=True)
class Message:
    """What a <send> hands to an event I/O processor."""

    session_id: str
    type: str
    target: str | None
    event: Event  # Its name is empty if the <send> gave none.
    is_content: bool  # The data came from <content>, and not from names and values.
