"""Takes a session from one snapshot to the next."""

import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

from cordboard.orchestration.worker import routing_modules, session_module
from cordboard.orchestration.worker.context import Context, TooManyActions
from cordboard.orchestration.worker.messages import (
    IDLE,
    TERMINATE,
    InboxMessage,
    Job,
    Result,
    reason_of,
    terminates,
)
from cordboard.scxml import ActionCall, Chart, Event, Host, Limits, Run, ScxmlError, Value
from cordboard.scxml.draw import draw
from cordboard.scxml.events import SCXML_PROCESSOR
from cordboard.scxml.nodes import GENESYS_MODULES

_LIMITS = Limits(turn_s=1.5, timers_fired=10_000)
_LARGEST_SNAPSHOT = 8 << 20
_WARM_RUNS, _WARM_BYTES = 250, 256 << 20
_CORE = {
    ("ws", "response"): session_module.response,
    **{
        ("session", n): getattr(session_module, n)
        for n in ("fetch", "cancel", "start", "updatestart", "terminate")
    },
}


def offered_actions() -> set[tuple[str, str]]:
    """By namespace and name, as `scxml.check` takes them."""
    named = [*_CORE, *(each.split(".") for each in routing_modules.OFFERED)]
    return {(GENESYS_MODULES + module, tag) for module, tag in named}


@dataclass(slots=True)
class _Warm:
    run: Run
    context: Context
    snapshot: bytes
    size: int


class Stepping:
    """Keeps the runs that it stepped last, to spare the next step a restore."""

    def __init__(self) -> None:
        self._warm: dict[str, _Warm] = {}
        self._warm_bytes = 0

    def step(self, job: Job, chart: Chart, setting: str) -> Result:
        if job.inspect:
            return Result(view=self._inspect(job, chart, setting))
        failure, handled = job.hang_reason or _idleness(job), 0
        is_ending = failure is not None and terminates(job.messages)
        if failure is None:
            run, context = None, Context()
            try:
                run, context = self._open(job, chart, setting)
                for message in job.messages:
                    _handle(run, context, chart, message)
                    handled += run.failure is None
                if context.needs:
                    run.discard()
                    return Result(needs=context.needs)
                failure = run.failure
                if failure is None:
                    return self._close(job, run, context)
                is_ending = context.is_ending
            except (ScxmlError, TooManyActions, RecursionError, MemoryError) as error:
                failure = str(error) or type(error).__name__
        return self._end_with_failure(
            job, chart, setting, failure, reason_of(failure, is_ending), handled
        )

    def cool(self) -> None:
        while self._warm:
            self._take(next(iter(self._warm))).run.discard()

    def _open(self, job: Job, chart: Chart, setting: str) -> tuple[Run, Context]:
        warm = self._take(job.session_id) if job.session_id in self._warm else None
        if warm is not None and warm.snapshot != job.snapshot:
            warm.run.discard()
            warm = None
        context = warm.context if warm else Context()
        context.begin(job, setting, _final_ids(chart))
        if warm is not None:
            run = warm.run
        elif job.snapshot is not None:
            run = chart.restore(job.snapshot, host=_host(context))
        else:
            data, host = json.loads(job.start_data), _host(context)
            run = chart.start(data, host=host, now=job.now, session_id=job.session_id)
        if job.hang_reason is None and not job.inspect:
            run.advance_to(job.now)
        return run, context

    def _close(self, job: Job, run: Run, context: Context) -> Result:
        for request_id, (asker, _) in list(context.memory["fetches"].items()):
            if asker != run.id and not run.has_session(asker):
                context.drop_fetch(request_id)
        snapshot = run.snapshot()
        if len(snapshot) > _LARGEST_SNAPSHOT:
            raise MemoryError(
                f"its snapshot went past the memory limit of {_LARGEST_SNAPSHOT >> 20} MiB"
            )
        deadline = min(filter(None, [run.next_deadline, context.next_paced]), default=None)
        result = Result(snapshot, run.states, deadline)
        result.effects, result.log = context.effects, context.written_log()
        if not (result.deadline or result.effects or context.memory["fetches"]):
            result.stuck_on = context.ignored_error
        context.memory.pop("idle_at", None)
        is_awaiting = result.deadline or context.memory["fetches"] or job.facts["interactions"]
        if job.idle_s and not is_awaiting:
            result.deadline = context.memory["idle_at"] = job.now + job.idle_s
        result.memory = json.dumps(context.memory)
        if run.finished:
            result.outcome = f"reached {run.final}" if run.final else "was terminated"
            result.done_data, result.last_error = run.done_data, context.memory.get("last_error")
            run.discard()
        else:
            size = run.memory_bytes + len(snapshot)
            self._keep(job.session_id, _Warm(run, context, snapshot, size))
        return result

    def _keep(self, session_id: str, warm: _Warm) -> None:
        self._warm[session_id] = warm
        self._warm_bytes += warm.size
        while len(self._warm) > _WARM_RUNS or self._warm_bytes > _WARM_BYTES:
            self._take(next(iter(self._warm))).run.discard()

    def _take(self, session_id: str) -> _Warm:
        warm = self._warm.pop(session_id)
        self._warm_bytes -= warm.size
        return warm

    def _end_with_failure(
        self, job: Job, chart: Chart, setting: str, failure: str, reason: str, handled: int
    ) -> Result:
        """The chart is taken back to before the event that broke it, and told why it ends."""
        notice = {"sessionid": job.session_id, "reason": reason, "description": failure}
        result = Result(job.snapshot, memory=job.memory)
        if job.snapshot is not None or handled:
            job.hang_reason = None if handled else failure
            try:
                run, context = self._open(job, chart, setting)
                for message in job.messages[:handled]:
                    _handle(run, context, chart, message)
                _handle(run, context, chart, InboxMessage("session.terminating", notice).encode())
                result.effects, result.log = context.effects, context.written_log()
                if run.failure is None:
                    result.snapshot, result.states = run.snapshot(), run.states
                    result.memory = json.dumps(context.memory)
                run.discard()
            except (ScxmlError, TooManyActions, RecursionError, MemoryError):
                pass
        result.outcome, result.is_failure = f"failed ({reason}): {failure}", True
        result.has_run_away = reason != "IdleTimeout"
        return result

    def _inspect(self, job: Job, chart: Chart, setting: str) -> Any:
        try:
            if job.inspect == "diagram":
                return draw(chart, job.facts["states"])
            run, context = self._open(job, chart, setting)
            definition, data = chart.definition, {}
            if definition.compiler.is_genesys:
                data = run.evaluate("_data")
            elif not definition.compiler.is_null:
                names = [name for state in definition.states for name, _ in state.data]
                data = {name: run.evaluate(f"globalThis[{json.dumps(name)}]") for name in names}
            run.discard()
            return context.redacted(data)
        except ScxmlError as error:
            return {"error": str(error)}


def _idleness(job: Job) -> str | None:
    if job.messages or not job.idle_s:
        return None
    # Its timer was stored to the microsecond.
    is_over = json.loads(job.memory).get("idle_at", math.inf) <= job.now + 1e-6
    return f"{IDLE} {job.idle_s:g} s" if is_over else None


@lru_cache(maxsize=256)
def _final_ids(chart: Chart) -> frozenset[str]:
    return frozenset(each.id for each in chart.definition.root.children if each.kind == "final")


@lru_cache(maxsize=256)
def _named_events(chart: Chart) -> frozenset[str]:
    transitions = (each for each in chart.document.walk() if each.kind == "transition")
    return frozenset(name for each in transitions for name in (each.get("event") or "").split())


def _handle(run: Run, context: Context, chart: Chart, text: str) -> None:
    message = InboxMessage(**json.loads(text))
    if message.if_named and message.name not in _named_events(chart):
        return
    if message.name == TERMINATE:
        context.is_ending = True
        run.stop()
        for request_id in list(context.memory["fetches"]):
            context.drop_fetch(request_id)
    elif message.fetch is None or context.memory["fetches"].pop(message.fetch, None):
        value = None if message.data is None else Value.of(message.data)
        kind = message.origin and SCXML_PROCESSOR
        run.post_to(
            message.to or run.id,
            Event(message.name, value, "external", message.sendid, message.origin, kind),
        )
        run.settle()


def _host(context: Context) -> Host:
    return Host(
        limits=_LIMITS,
        actions=_Actions(context),
        send_to_session=context.send_to_session,
        log=context.log,
        trace=context.trace,
        library=context,
    )


class _Actions(dict[tuple[str, str], Callable[[ActionCall], None]]):
    """Every element of a Genesys module has an action, if only to say that it is not offered."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def get(self, key: tuple[str, str], default: Any = None) -> Any:
        namespace, tag = key
        if not namespace.startswith(GENESYS_MODULES):
            return default
        module = namespace.removeprefix(GENESYS_MODULES)
        if action := _CORE.get((module, tag)):
            return partial(action, self._context)
        return partial(routing_modules.act, self._context, module=module)
