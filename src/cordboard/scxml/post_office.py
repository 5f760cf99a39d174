"""Gets a message to its target: the SCXML event I/O processor, and the way to the host's."""

from dataclasses import replace
from typing import TYPE_CHECKING

from cordboard.scxml.errors import SendFailed
from cordboard.scxml.events import INTERNAL_TARGET, SCXML_PROCESSOR, Event, Message

if TYPE_CHECKING:
    from cordboard.scxml.scheduler import Scheduler
    from cordboard.scxml.session import Session

_SESSION = "#_scxml_"


class PostOffice:
    def __init__(self, scheduler: "Scheduler") -> None:
        self._scheduler = scheduler
        self._host = scheduler.host
        self._by_type = {kind: each for each in self._host.processors for kind in each.types}

    def locations(self, session_id: str) -> dict[str, dict[str, str]]:
        """The value of `_ioprocessors`."""
        own = dict.fromkeys((SCXML_PROCESSOR, "scxml"), _SESSION + session_id)
        others = {kind: each.location(session_id) for kind, each in self._by_type.items()}
        return {kind: {"location": location} for kind, location in (own | others).items()}

    def check(self, message: Message) -> None:
        """Raises ValueError for a message that could never be sent."""
        if message.type != SCXML_PROCESSOR:
            if message.type not in self._by_type:
                raise ValueError(f"there is no event I/O processor of the type {message.type!r}")
        elif not message.event.name:
            raise ValueError("<send> needs an event")
        elif not ((message.target or "#_").startswith("#_") or self._is_bare_session_id(message)):
            raise ValueError(f"{message.target!r} is no target: those begin with #_")

    def deliver(self, message: Message) -> None:
        sender = self._scheduler.sessions[message.session_id]
        try:
            if message.type == SCXML_PROCESSOR:
                self._deliver_to_session(sender, message)
            elif processor := self._by_type.get(message.type):
                processor.send(message)
                self.collect()  # What was sent to ourselves comes before the next <send>.
            else:
                raise SendFailed(f"the processor {message.type!r} is no longer there")
        except SendFailed as error:
            sender.raise_error("error.communication", str(error), message.event.sendid)

    def collect(self) -> None:
        scheduler = self._scheduler
        for processor in self._host.processors:
            for session_id, event in processor.receive(scheduler.run_id):
                if session := scheduler.sessions.get(session_id):
                    scheduler.enqueue(session, event)

    def _is_bare_session_id(self, message: Message) -> bool:
        """The dialect addresses another session by its id alone."""
        return self._scheduler.sessions[message.session_id].definition.compiler.is_genesys

    def _deliver_to_session(self, sender: "Session", message: Message) -> None:
        target, sent = message.target or _SESSION + sender.id, message.event
        if target in (INTERNAL_TARGET, "_internal"):
            sender.raise_event(replace(sent, type="internal"))
            return
        origin = _SESSION + sender.id
        event = Event(sent.name, sent.value, "external", sent.sendid, origin, SCXML_PROCESSOR)
        receiver = self._find(sender, target)
        if receiver is not None:
            if receiver is sender.parent:
                event.invokeid = sender.invoke_id
            self._scheduler.enqueue(receiver, event)
        elif self._host.send_to_session and (target.startswith(_SESSION) or target[0] != "#"):
            self._host.send_to_session(target.removeprefix(_SESSION), event)
        else:
            raise SendFailed(f"there is no running session at {target!r}")

    def _find(self, sender: "Session", target: str) -> "Session | None":
        sessions = self._scheduler.sessions
        if target in ("#_parent", "_parent"):
            return sender.parent
        for invocation in sender.invocations:
            if target == f"#_{invocation.id}":
                return sessions.get(invocation.child_id)
        return sessions.get(target.removeprefix(_SESSION))
