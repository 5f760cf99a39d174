"""One session's JavaScript context. No two sessions share one."""

import json
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import quickjs

from cordboard.scxml.ecmascript.code import Code
from cordboard.scxml.ecmascript.needs import names_any, words_of
from cordboard.scxml.errors import LimitExceeded, ScriptError
from cordboard.scxml.events import Event, Value
from cordboard.scxml.expressions import scopes_of

if TYPE_CHECKING:
    from cordboard.scxml.session import Session

_Function = Callable[..., Any]

_STACK_BYTES = 4 << 20  # about 2,400 calls deep, and half of what a thread has on Linux
_HEAP_WORK_ROOM = 8  # times the memory limit, while a snapshot is written or read
_PARCELS_BETWEEN_SWEEPS = 200
_PROMISE_JOBS = 100_000
_ERROR_NAME = re.compile(r"(\w*Error)\b")


@cache
def _script(name: str) -> str:
    return Path(__file__).with_name(f"{name}.js").read_text(encoding="utf-8")


class Engine:
    def __init__(self, session: "Session") -> None:
        self._session = session
        self._limits = session.scheduler.limits
        self._context = context = quickjs.Context()
        self._functions: dict[Code, _Function] = {}
        self._tools: dict[str, _Function] = {}
        self._words: frozenset[str] = frozenset()
        self._parcels_made = 0
        # What the context was last told.
        self._event: Event | str | None = None
        self._active = self._now_us = -1
        definition = session.definition
        facts = {
            "id": session.id,
            "name": definition.name,
            "processors": session.scheduler.post_office.locations(session.id),
            "states": [state.id for state in definition.states],
            "seed": zlib.crc32(session.id.encode(errors="replace")),
        }
        context.set_max_stack_size(_STACK_BYTES)
        self._runtime = context.eval(_script("runtime"))(json.dumps(facts))
        self._is_genesys = definition.compiler.is_genesys
        if self._is_genesys:
            self._library("genesys")(Path(session.chart.document.file).absolute().as_uri())
        self._hosts = session.scheduler.host.library
        self._knowledge: tuple[str, ...] = ()
        if self._hosts is not None:
            self._tools["host"] = context.eval(self._hosts.source)(self._runtime)
        self._tool("seal")(self._is_genesys)
        self._expect(definition.compiler.words, force=True)
        self._set_limits()

    def call(self, code: Code, argument: int = 0) -> Any:
        """Raises ScriptError, or LimitExceeded."""
        try:
            function = self._functions.get(code) or self._compile(code)
            if self._looks_out:
                self._tell()
            if not self._calls_out:
                return function(argument)
            try:
                return function(argument)
            finally:
                self._answer_calls()
        except quickjs.JSException as error:
            raise self._translate(error, code.place) from None

    def value_of(self, code: Code, *, exactly: bool) -> Value | None:
        copy = self.call(code)
        return self._copied(copy, code.place) if exactly else copy and Value(copy[1:])

    def take_params(self) -> Value | None:
        return self._copied(self._use("takeParams"), "a <param>")

    def store(self, code: Code, value: Value | None) -> None:
        """Calls code whose expression is HELD."""
        with self._translating(code.place):
            self._tell()  # First, as telling of the event uses the same hold.
            self._hold(value)
        self.call(code)

    def declare_data(self, given: Value | None) -> list[str]:
        """Returns the names of those that took a value from `given`."""
        states = self._session.definition.states
        names = [name for state in states for name, _ in state.data]
        takers = None if self._is_genesys else [name for name, _ in states[0].data]
        with self._translating("the start data"):
            self._hold(given)
        taken: list[str] = json.loads(self._use("declareData", json.dumps([names, takers])))
        return taken

    @property
    def memory_bytes(self) -> int:
        return int(self._context.memory()["malloc_size"])

    def end_loop(self) -> None:
        self._use("endLoop")

    def end_variables(self, state_ids: list[str]) -> None:
        self._use("endVariables", json.dumps(state_ids))

    def evaluate(self, text: str) -> Value | None:
        """For the host. It sees the variables of the first active state."""
        session = self._session
        ids = session.configuration.atomic_ids
        scopes = scopes_of(session.definition.by_id[ids[0]]) if ids else ()
        code = Code("value", text, "", scopes, "the expression", self._is_genesys)
        with self._translating(code.place):
            self._expect(words_of(text))
        try:
            result = self.call(code)
        finally:
            self._functions.pop(code, None)
        return result and Value(result[1:])

    def write(self, lost: list[str]) -> dict[str, Any]:
        with self._translating("a snapshot"):
            self._sweep_parcels()
            heap = self._pack(lost, whole=True)
        knows_event = self._event is self._session.event
        return {"heap": heap, "words": sorted(self._words), "knows_event": knows_event}

    def read(self, written: dict[str, Any]) -> None:
        with self._translating("the snapshot"):
            self._expect(frozenset(written["words"]))
            self._unpack(written["heap"], whole=True)
        self._event = self._session.event if written["knows_event"] else None

    def _compile(self, code: Code) -> _Function:
        if "\0" in code.source:
            raise ScriptError(f"{code.place}: SyntaxError: a NUL character", "SyntaxError")
        function: _Function = self._context.eval(code.source)
        if type(function) is not quickjs.Object:  # Its brackets closed ours.
            raise ScriptError(f"{code.place}: SyntaxError: unbalanced brackets", "SyntaxError")
        self._functions[code] = function
        return function

    def _expect(self, words: frozenset[str], *, force: bool = False) -> None:
        """Gets ready for code that has these words."""
        if words <= self._words and not force:
            return
        self._tool("watch")(json.dumps(sorted(words - self._words)))
        self._words = words = self._words | words
        self._reads_event = names_any(words, "_event")
        self._reads_states = names_any(words, "In", "__GetCurrentStates")
        self._uses_hosts = self._hosts is not None and names_any(words, self._hosts.name)
        self._reads_time = self._uses_hosts or names_any(words, "Date")
        self._looks_out = self._reads_event or self._reads_states or self._reads_time
        self._posts = self._uses_hosts or (
            self._is_genesys and names_any(words, "__Log", "__Raise")
        )
        self._promises = names_any(words, "Promise", "async", "queueMicrotask")
        self._calls_out = self._posts or self._promises

    def _tell(self) -> None:
        session = self._session
        if self._reads_event and self._event is not session.event:
            event = session.event
            if event is not None:
                self._tell_event(Event(event) if isinstance(event, str) else event)
            self._event = event
        if self._uses_hosts and self._hosts and self._knowledge is not self._hosts.knowledge():
            self._knowledge = self._hosts.knowledge()
            self._tools["host"](*self._knowledge)
        if self._reads_states and self._active != session.active:
            self._active = session.active
            self._tool("setActive")(f"{session.active:b}"[::-1])
        if self._reads_time and self._now_us != session.scheduler.now_us:
            self._now_us = session.scheduler.now_us
            self._tool("setTime")(float(self._now_us // 1000))

    def _tell_event(self, event: Event) -> None:
        if self._parcels_made > _PARCELS_BETWEEN_SWEEPS:
            self._sweep_parcels()
        self._hold(event.value)
        raw = event.raw or (event.value and event.origin and event.value.json)
        fields = [event.name, event.type, event.sendid, event.origin, event.origintype]
        self._tool("setEvent")(json.dumps([*fields, event.invokeid, raw]))

    def _answer_calls(self) -> None:
        for _ in range(_PROMISE_JOBS if self._promises else 0):
            if not self._context.execute_pending_job():
                break
        else:
            if self._promises:
                raise LimitExceeded(f"promises went on past the limit of {_PROMISE_JOBS} steps")
        if self._posts and (letters := self._tool("takeOutbox")()):
            for kind, copy, *rest in json.loads(letters):
                value = copy and Value(copy[1:])
                if kind == "raise":
                    value = value and replace(value, parcel=rest[1] and self._label(rest[1]))
                    self._session.raise_event(Event(rest[0], value, "internal"))
                elif kind == "call" and self._hosts is not None:
                    self._hosts.call(*rest)
                else:
                    label, level = (None if each is None else str(each) for each in rest)
                    self._session.scheduler.host.log(label, value and value.to_python(), level)

    def _hold(self, value: Value | None) -> None:
        if (number := self._own_parcel(value)) and self._tool("holdParcel")(number):
            return
        if value is not None and value.packed is not None:
            if '"source"' in value.packed:  # It holds code, which may name anything.
                self._expect(words_of(value.packed))
            self._unpack(value.packed, whole=False)
            return
        self._tool("hold")(value and value.json)
        if value is not None and value.is_xml:
            self._library("xml")()

    def _copied(self, copy: str | None, place: str) -> Value | None:
        if copy is None or copy[0] == "=":
            return Value(copy[1:]) if copy else None
        lost: list[str] = []
        with self._translating(place):
            if self._parcels_made > _PARCELS_BETWEEN_SWEEPS:
                self._sweep_parcels()
            parcel = self._label(self._tool("parcelHeld")())
            packed = self._pack(lost, whole=False)
        self._session.scheduler.note_lost(lost, f"a copy made at {place}")
        return Value(copy[1:], packed, parcel=parcel)

    def _label(self, parcel: float) -> str:
        self._parcels_made += 1
        return f"{parcel:.0f}@{self._session.id}"

    def _own_parcel(self, value: Value | None) -> str | None:
        number, _, owner = (value.parcel or "" if value else "").partition("@")
        return number if owner == self._session.id else None

    def _sweep_parcels(self) -> None:
        """Drops those that no event carries any more."""
        awaited = (self._own_parcel(event.value) for event in self._session.awaited_events())
        self._tool("sweepParcels")(json.dumps(dict.fromkeys(filter(None, awaited))))
        self._parcels_made = 0

    def _pack(self, lost: list[str], *, whole: bool) -> str:
        with self._room_for_heap_work():
            self._library("builtins")
            losses, _, heap = str(self._library("heap_writer")(whole)).partition("\n")
        lost += json.loads(losses)
        return heap

    def _unpack(self, heap: str, *, whole: bool) -> None:
        with self._room_for_heap_work():
            if "%XmlNode" in heap:
                self._library("xml")
            self._library("builtins")
            self._library("heap_reader")(heap, whole)

    def _library(self, name: str) -> _Function:
        """Loads a script beside this file on first use, and gives what it returns."""
        if name not in self._tools:
            self._tools[name] = self._context.eval(_script(name))(self._runtime)
        return self._tools[name]

    def _tool(self, name: str) -> _Function:
        if name not in self._tools:
            self._tools[name] = self._context.eval(f"$cb.{name}")
        return self._tools[name]

    def _use(self, name: str, *arguments: str) -> Any:
        with self._translating("the data model"):
            return self._tool(name)(*arguments)

    def _set_limits(self, room: int = 1) -> None:
        self._context.set_memory_limit(self._limits.memory_bytes * room)
        self._context.set_time_limit(self._limits.script_s if room == 1 else 60)

    @contextmanager
    def _room_for_heap_work(self) -> Iterator[None]:
        self._set_limits(_HEAP_WORK_ROOM)
        try:
            yield
        finally:
            self._set_limits()

    @contextmanager
    def _translating(self, place: str) -> Iterator[None]:
        try:
            yield
        except quickjs.JSException as error:
            raise self._translate(error, place) from None

    def _translate(self, error: Exception, place: str) -> Exception:
        message = str(error).partition("\n    at ")[0].strip()[:1000]
        if message == "InternalError: interrupted":
            return LimitExceeded(
                f"{place}: a script ran past its time limit of {self._limits.script_s} s"
            )
        # With no memory left to make an error, QuickJS throws null.
        is_null = message == "null" and not any("throw null" in c.text for c in self._functions)
        if is_null or message.startswith("InternalError: out of memory"):
            megabytes = self._limits.memory_bytes / 2**20
            return LimitExceeded(
                f"{place}: scripts went past their memory limit of {megabytes:g} MiB"
            )
        if message.startswith("(Failed obtaining"):
            message = "a value was thrown that has no text"
        found = _ERROR_NAME.match(message)
        return ScriptError(f"{place}: {message}", found[1] if found else "Error")
