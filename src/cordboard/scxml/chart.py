"""A loaded document, from which any number of runs start."""

import json
import os
import time
import uuid
from collections.abc import Iterable, Mapping
from functools import cached_property
from hashlib import sha256
from pathlib import Path

from cordboard.scxml import files, snapshots
from cordboard.scxml.builder import Definition
from cordboard.scxml.errors import ChartError, Problem
from cordboard.scxml.events import Value
from cordboard.scxml.files import Folders
from cordboard.scxml.host import Host
from cordboard.scxml.includes import Assembler
from cordboard.scxml.nodes import Node, parse_xml
from cordboard.scxml.run import Run
from cordboard.scxml.scheduler import Scheduler
from cordboard.scxml.session import Session
from cordboard.scxml.steps import StepTable

FilePath = str | os.PathLike[str]

_PLAIN_HOST = Host()


def load(path: FilePath, *, folders: Iterable[FilePath] | None = None) -> "Chart":
    """Raises ChartError. Includes and `src` may reach `folders`: by default, the chart's own."""
    file = Path(path)
    allowed = Folders([file.parent] if folders is None else folders)
    try:
        source = files.read_bytes(file)
    except files.Unreadable as error:
        raise ChartError(Problem(str(path), 0, str(error))) from None
    return Chart(Assembler(allowed).assemble(parse_xml(source, str(file))), allowed)


def parse(source: str | bytes, *, name: str = "chart", folders: Iterable[FilePath] = ()) -> "Chart":
    """As `load`, from text. Relative references count from `name`, as if it were its file."""
    allowed = Folders(folders)
    return Chart(Assembler(allowed).assemble(parse_xml(source, name)), allowed)


class Chart:
    def __init__(self, document: Node, folders: Folders) -> None:
        self.document = document
        self.folders = folders
        self.definition = Definition(document)
        self.steps = StepTable(self.definition)
        self.first_step = self.steps.first_step()
        self._children: dict[object, Chart] = {}

    @property
    def name(self) -> str | None:
        return self.definition.name

    @cached_property
    def fingerprint(self) -> str:
        """The same for the same document and includes, wherever they lie."""
        return sha256(json.dumps(self.document.as_tree(), sort_keys=True).encode()).hexdigest()[:32]

    def start(
        self,
        data: Mapping[str, object] | None = None,
        *,
        host: Host = _PLAIN_HOST,
        now: float | None = None,
        session_id: str | None = None,
        settle: bool = True,
    ) -> Run:
        """`data` replaces the values of top-level <data>. The clock starts at `now`, if given.

        Without `settle`, events that the chart sends itself stay queued for `Run.step`.
        """
        if not isinstance(data, Mapping | None):
            raise TypeError(f"start data must be a mapping, got a {type(data).__name__}")
        now_us = round((time.time() if now is None else now) * 1000) * 1000
        scheduler = Scheduler(host, session_id or uuid.uuid4().hex, now_us)
        root = scheduler.sessions[scheduler.run_id] = Session(scheduler, self, scheduler.run_id)
        run = Run(root)
        run.begin(Value.of(dict(data)) if data else None, settle=settle)
        return run

    def restore(self, snapshot: bytes, *, host: Host = _PLAIN_HOST) -> Run:
        """The run as it was. None of the chart is executed. Raises SnapshotError."""
        return Run(*snapshots.read(self, snapshot, host))

    def inline_child(self, document: Node) -> "Chart":
        if document not in self._children:
            self._children[document] = Chart(document, self.folders)
        return self._children[document]

    def child_from_file(self, path: Path) -> "Chart":
        """Read once, like the chart itself."""
        if (key := path.resolve()) not in self._children:
            self._children[key] = self.child_from(parse_xml(files.read_bytes(path), str(path)))
        return self._children[key]

    def child_from(self, document: Node) -> "Chart":
        return Chart(Assembler(self.folders).assemble(document), self.folders)

    def restored_child(self, document: Node) -> "Chart":
        return Chart(document, self.folders)
