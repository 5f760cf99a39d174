"""Compiles <invoke>, which runs another chart for as long as its state is active."""

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cordboard.scxml.actions import compile_block
from cordboard.scxml.errors import ChartError, ScriptError
from cordboard.scxml.events import Event, Value
from cordboard.scxml.expressions import Compiler
from cordboard.scxml.files import Unreadable
from cordboard.scxml.model import State
from cordboard.scxml.nodes import Node, parse_xml
from cordboard.scxml.payloads import Payload
from cordboard.scxml.sending import compile_id

if TYPE_CHECKING:
    from cordboard.scxml.chart import Chart
    from cordboard.scxml.session import Session

_TYPES = ("scxml", "http://www.w3.org/TR/scxml", "http://www.w3.org/TR/scxml/")


@dataclass(frozen=True, slots=True)
class Invocation:
    invoke: "Invoke"
    id: str
    child_id: str  # That session is gone once it has finished.


class Invoke:
    def __init__(self, compiler: Compiler, node: Node, state: State) -> None:
        self.node = node
        self.state = state
        self.forwards = (node.get("autoforward") or "").lower() == "true"
        self.inline = next((n for each in node.all("content") for n in each.all("scxml")), None)
        self._id_of = compile_id(compiler, node, state, state.id)
        self._type_of, self._source_of = (
            compiler.attribute(node, name, state, is_expression=_is_quoted(compiler, node, name))
            for name in ("type", "src")
        )
        self._payload = Payload(compiler, node, state)
        self._finalizers = [
            compile_block(compiler, each.children, state) for each in node.all("finalize")
        ]
        # An empty <finalize> copies what comes back to where it was sent from.
        if any(not each.children for each in node.all("finalize")):
            compiler.words |= {"_event"}
            for name, location in self._payload.locations.items():
                key = json.dumps(name)
                text = f"{key} in Object(_event.data) ? _event.data[{key}] : {location}"
                assignment = {"location": location, "expr": text}
                copy = Node("", "assign", assignment, [], node.file, node.line)
                self._finalizers.append(compile_block(compiler, [copy], state))

    def start(self, session: "Session") -> None:
        scheduler = session.scheduler
        invoke_id = self._id_of(session) or f"{self.state.id}.{scheduler.next_number()}"
        if (kind := self._type_of(session)) not in (None, *_TYPES):
            raise ScriptError(f"{self.node.place}: only SCXML can be invoked, not {kind!r}")
        try:
            chart = self._chart(session)
        except (ChartError, Unreadable) as error:
            raise ScriptError(f"{self.node.place}: cannot invoke: {error}") from None
        data = self._payload.params(session)
        child = scheduler.add_session(chart, session, invoke_id)
        session.invocations.append(Invocation(self, invoke_id, child.id))
        child.start(data)

    def finalize(self, session: "Session") -> None:
        for finalizer in self._finalizers:
            session.attempt(finalizer)

    def _chart(self, session: "Session") -> "Chart":
        parent = session.chart
        if self.inline is not None:
            return parent.inline_child(self.inline)
        if source := self._source_of(session):
            return parent.child_from_file(parent.folders.locate(source, self.node.file))
        content: Value | None = self._payload.content(session) if self._payload.content else None
        document = content.to_python() if content else None
        if content and content.is_xml and document:
            return parent.child_from(Node.from_tree(document))
        if not isinstance(document, str):
            raise ScriptError(f"{self.node.place}: <invoke> needs src, or a chart as its content")
        return parent.child_from(parse_xml(document, self.node.file))


def _is_quoted(compiler: Compiler, node: Node, name: str) -> bool:
    return compiler.is_genesys and (node.get(name) or " ")[0] in "'\""


def done_event(invoke_id: str, data: Value | None) -> Event:
    return Event(f"done.invoke.{invoke_id}", data, "platform", invokeid=invoke_id)
