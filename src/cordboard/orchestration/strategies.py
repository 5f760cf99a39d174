"""What a strategy's actions do to its task, and how a task's changes reach its strategy."""

import random
from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime

from cordboard.base.errors import Conflict, Invalid, unknown
from cordboard.base.models import validate
from cordboard.base.wakeups import Topic
from cordboard.channels.chat.model import SYSTEM_PARTY
from cordboard.channels.chat.store import ChatStore
from cordboard.orchestration import rows
from cordboard.orchestration.statistics import Statistics
from cordboard.orchestration.targets import destination, resolve_all, storable
from cordboard.orchestration.worker.messages import InboxMessage, Json
from cordboard.orchestration.worker.routing_modules import OFFERED
from cordboard.policy import lifecycle, steering
from cordboard.policy.agents import Target
from cordboard.policy.drafts import TaskUpdate
from cordboard.policy.matching import AGENT_ORDERS
from cordboard.policy.statistics import STATISTICS
from cordboard.policy.steering import Steering
from cordboard.policy.task import Change, Task
from cordboard.tasks.store import TaskTransaction

ACTOR = "strategy:"

_AUTO_STOP = "auto-stop interaction"  # the reason that generated charts give after an error


async def pass_on_signals(transaction: TaskTransaction, changes: Sequence[Change]) -> None:
    """A follower of tasks. It only inserts, as a session is locked before its task."""
    signalled = [(change, signal) for change in changes for signal in change.signals]
    if not signalled:
        return
    now = changes[0].now
    if started := [
        (c.task, s.session, c.process.strategy or "")
        for c, s in signalled
        if s.name == steering.START
    ]:
        sessions = [
            rows.DurableSession(
                id, task.tenant_id, [task.tenant_id], src, now, task_id=task.id, wake_at=now
            )
            for task, id, src in started
        ]
        await rows.insert(transaction.connection, sessions)
    erased = {signal.session for _, signal in signalled if signal.name == steering.ERASE}
    messages = [
        (s.session, InboxMessage(s.name, s.data, if_named=s.if_named or None))
        for _, s in signalled
        if s.name[0] != "$" and s.session not in erased
    ]
    await rows.post(transaction.connection, messages, now)
    transaction.wake_after(Topic.SESSIONS)


def alarm_of(task: Task, session_id: str, now: datetime) -> datetime | None:
    """When the session must next be looked at for its submit."""
    held = steering.held_by(task, session_id)
    deadline = held and held.request and held.request["deadline"]
    return datetime.fromtimestamp(deadline, UTC) if deadline else None


class Steerer:
    """One session's locked task. Each action gives the data of its `done` event, or None."""

    def __init__(
        self,
        transaction: TaskTransaction,
        chats: ChatStore,
        session_id: str,
        change: Change,
        statistics: Statistics | None = None,
    ) -> None:
        self.change = change
        self.messages: list[InboxMessage] = []
        self._transaction = transaction
        self._chats = chats
        self._session_id = session_id
        self._statistics = statistics or Statistics(
            transaction.connection, chats.tasks.directory.catalog, change.now
        )

    async def act(self, effect: Json) -> Json | None:
        action, task = effect["action"], self.change.task
        held = steering.held_by(task, self._session_id)
        if action == "queue.cancel" and not (held and held.request):
            return {}  # Generated charts cancel on leaving a state, whatever has happened.
        if action in OFFERED and action.startswith("statistic."):
            return {}  # Statistics are read when they are asked for.
        if held is None or effect["interaction"] not in (None, "", str(task.id)):
            raise Conflict("This session does not hold that interaction.")
        if action not in OFFERED:
            raise Invalid(f"{action} is not offered.")
        match action:
            case "queue.submit":
                await self._submit(held, effect)
                return None
            case "queue.update":
                await self._update(held, effect)
            case "queue.cancel":
                _pending(held, effect)
                held.request, held.targets, held.first = None, [], None
                steering.steer(self.change, held, "The strategy withdrew it from its targets.")
            case "queue.query":
                return await self._query(_pending(held, effect))
            case "queue.default":
                self._take_away(held, "asked for the default")
            case "interaction.redirect":
                self._redirect(held, effect)
            case "interaction.terminate":
                self._terminate(held, effect)
            case "interaction.attach" | "interaction.detach":
                self._note_detached(held, action == "interaction.detach")
            case _ if action.startswith("dialog."):
                await self._say(effect["texts"])
                about = {"requestid": effect["id"], "interactionid": str(task.id)}
                self.messages += [
                    InboxMessage(f"{action}.{n}", about) for n in ("requestid", "done")
                ]
                return None
        return {}

    def set_data(self, data: object) -> None:
        if steering.held_by(self.change.task, self._session_id) is None:
            raise Conflict("This session does not hold that interaction.")
        lifecycle.update(self.change, validate(TaskUpdate, {"data": data}))

    async def keep_time(self) -> None:
        """Answers a submit that has timed out."""
        change = self.change
        held = steering.held_by(change.task, self._session_id)
        if held is None or (request := held.request) is None:
            return
        about = {"interactionid": str(change.task.id)}
        if not (request["delivers"] or held.selects):
            # Up to schema 0007 such a session looked for an agent by itself, each second.
            held.selects, held.targets = True, [each["target"] for each in request["named"]]
            steering.steer(change, held, "The router will select an agent for the strategy.")
        if request["deadline"] and request["deadline"] <= change.now.timestamp():
            why = {
                "requestid": request["id"],
                "error": "timeout",
                "description": "No target became free in time.",
            }
            self.messages.append(InboxMessage("error.queue.submit", about | why))
            held.request, held.first, held.targets = (
                None,
                None,
                [] if request["clears"] else held.targets,
            )
            steering.steer(change, held, "The strategy's submit timed out.")

    def stall(self, error: str) -> None:
        """SCXML lets a chart ignore an error, but the task must not wait on that."""
        held = steering.held_by(self.change.task, self._session_id)
        if held is not None and held.request is None:
            self._take_away(held, f"left {storable(error, 1000)} unhandled")

    def _take_away(self, held: Steering, why: str, **how: str) -> None:
        steering.give_up(self.change, held, why)
        about = {"interactionid": str(self.change.task.id)}
        self.messages.append(InboxMessage("interaction.deleted", about | how))

    def end(self, outcome: str, last_error: str | None = None) -> None:
        if held := steering.held_by(self.change.task, self._session_id):
            met = f"met {storable(last_error, 1000)} and " if last_error else ""
            steering.give_up(self.change, held, f"{met}{outcome} before it had routed the task")

    async def _submit(self, held: Steering, effect: Json) -> None:
        named, skipped = resolve_all(effect["targets"], self.change.solution)
        if not named:
            raise Invalid("A submit needs a target.")
        held.request = {
            "id": effect["id"],
            "queue": storable(effect["queue"]),
            "since": self.change.now.timestamp(),
            "deadline": None,
        }
        held.request |= {"named": named, "delivers": effect["delivers"], "clears": effect["clears"]}
        # Targets are kept after a timeout, and not after a selection.
        kept = [] if held.notes else held.targets
        held.selects, held.choice, held.notes = not effect["delivers"], None, None
        await self._aim(held, effect, kept, skipped)
        await self._say(effect["texts"])
        self.messages.append(InboxMessage("queue.submit.requestid", {"requestid": effect["id"]}))

    async def _update(self, held: Steering, effect: Json) -> None:
        request = _pending(held, effect)
        named, skipped = resolve_all(effect["targets"], self.change.solution)
        request["named"] = named or request["named"]
        await self._aim(held, effect, [], skipped)

    async def _aim(
        self, held: Steering, effect: Json, kept: list[Json], skipped: list[str]
    ) -> None:
        change, request = self.change, held.request or {}
        if effect["timeout"]:
            request["deadline"] = change.now.timestamp() + effect["timeout"]
        if effect["priority"] is not None:
            lifecycle.update(change, TaskUpdate(priority=effect["priority"]))
        named, order, statistic = request["named"], effect["order"], effect["statistic"]
        held.targets = kept + [each["target"] for each in named if each["target"] not in kept]
        is_ordered = order in ("min", "max") and statistic
        if is_ordered and statistic in AGENT_ORDERS:
            held.first, held.choice = None, f"{order} {statistic}"
        elif is_ordered and statistic in STATISTICS:
            held.first = await self._first_by_statistic(named, order, statistic)
        else:
            held.first = await self._first_by_weight(named)
        described = " or ".join(Target(**each["target"]).describe() for each in named)
        notes = [f"The strategy asked for {described}."]
        notes += [f"Warning: a target was skipped. {each}" for each in skipped[:10]]
        if is_ordered and statistic not in STATISTICS:
            notes.append(
                f"Warning: the order is ignored. {unknown('statistic', statistic, STATISTICS)}"
            )
        steering.steer(change, held, storable(" ".join(notes), 4000))

    async def _first_by_weight(self, named: list[Json]) -> Json | None:
        weighted = await self._with_free_agent([each for each in named if each["weight"]])
        weights = [each["weight"] for each in weighted]
        return dict(random.choices(weighted, weights)[0]["target"]) if weighted else None

    async def _first_by_statistic(self, named: list[Json], order: str, name: str) -> Json | None:
        free = await self._with_free_agent(named) if len(named) > 1 else []
        values = [await self._measure(each, name) for each in free]
        if not free:
            return None
        return dict(free[values.index(min(values) if order == "min" else max(values))]["target"])

    async def _with_free_agent(self, named: list[Json]) -> list[Json]:
        return [each for each in named if await self._measure(each, "StatAgentsAvailable")]

    async def _measure(self, named: Json, statistic: str) -> float:
        target, change = Target(**named["target"]), self.change
        return await self._statistics.of_target(
            target, statistic, change.solution, change.task.media_type
        )

    async def _query(self, request: Json) -> Json:
        task = self.change.task
        ahead = await self._transaction.connection.fetchval(
            "SELECT count(*) FROM tasks WHERE line_id = $1"
            " AND (rank, created_at, id) < ($2, $3, $4)",
            *(task.line_id, task.rank, task.created_at, task.id),
        )
        waited = round(self.change.now.timestamp() - request["since"])
        return {
            "priority": task.start_priority,
            "positioninqueue": ahead + 1,
            "invqwaittime": waited,
        }

    def _redirect(self, held: Steering, effect: Json) -> None:
        change, task = self.change, self.change.task
        name, process = destination(effect["to"], change.solution)
        if effect["detaches"]:
            self._note_detached(held, True)
        agent = change.solution.roster.by_name.get(name or "")
        if agent and agent.id == task.reserved_for and task.reserved_slot is not None:
            lifecycle.offer(change, agent, task.reserved_slot, **held.notes or {})
        else:
            lifecycle.transfer(change, name, process)

    def _terminate(self, held: Steering, effect: Json) -> None:
        has_failed = (effect["reason"] or "").strip().lower() == _AUTO_STOP
        cause = (
            f" after {storable(effect['after'], 1000)}" if has_failed and effect["after"] else ""
        )
        if has_failed and self.change.process.on_strategy_exit == "route":
            self._take_away(held, f"stopped itself{cause}", resultof="deletion")
        else:
            lifecycle.stop(self.change, storable(effect["reason"]) + cause or None)

    def _note_detached(self, held: Steering, is_detached: bool) -> None:
        if held.is_detached != is_detached:
            held.is_detached = is_detached
            self.change.task.steering = asdict(held)
            done = "detached" if is_detached else "attached"
            self.change.record("steered", reason=f"The strategy {done} it.")

    async def _say(self, texts: list[str]) -> None:
        """To an open chat. On other media a treatment does nothing."""
        task_id = self.change.task.id
        chats = await self._chats.lock(self._transaction, [task_id]) if texts else {}
        if (chat := chats.get(task_id)) and chat.ended_at is None:
            for text in texts:
                chat.post(SYSTEM_PARTY, "message", storable(text, chat.channel.spec.max_message))
            await self._chats.save(self._transaction, [chat])


def _pending(held: Steering, effect: Json) -> Json:
    if held.request is None or effect["id"] not in (None, "", held.request["id"]):
        raise Conflict("No such submit is waiting.")
    return held.request
