"""A W3C SCXML engine that also runs the dialect of Genesys Composer. See docs/scxml.md.

It knows no database and no server: time, I/O and extra action elements are handed to it.
"""

from cordboard.scxml.chart import Chart, load, parse
from cordboard.scxml.errors import (
    ChartError,
    Problem,
    ScriptError,
    ScxmlError,
    SendFailed,
    SnapshotError,
    SnapshotWarning,
)
from cordboard.scxml.events import Event, Message, Value
from cordboard.scxml.extensions import ActionCall
from cordboard.scxml.host import Host, Library, Limits, Microstep, Processor
from cordboard.scxml.run import Run

__all__ = [
    "ActionCall",
    "Chart",
    "ChartError",
    "Event",
    "Host",
    "Library",
    "Limits",
    "Message",
    "Microstep",
    "Problem",
    "Processor",
    "Run",
    "ScriptError",
    "ScxmlError",
    "SendFailed",
    "SnapshotError",
    "SnapshotWarning",
    "Value",
    "load",
    "parse",
]
