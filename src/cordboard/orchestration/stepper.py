"""Steps the sessions of one lane that have events or due timers, many to a transaction.

The row lock is what lets one node at a time step a session. Consumed events, the new snapshot,
its timers and its actions commit together.
"""

from collections import defaultdict
from contextlib import suppress
from datetime import UTC, datetime

import asyncpg

from cordboard.base.errors import CordboardError, Unavailable
from cordboard.base.loop_health import Item
from cordboard.base.wakeups import Topic
from cordboard.channels.chat.store import ChatStore
from cordboard.orchestration import rows, strategies
from cordboard.orchestration.effects import Effects
from cordboard.orchestration.environment import ChartEnvironment, read_headers
from cordboard.orchestration.library import Library
from cordboard.orchestration.membership import Membership
from cordboard.orchestration.quarantine import Quarantine
from cordboard.orchestration.rows import DurableSession
from cordboard.orchestration.statistics import Statistics
from cordboard.orchestration.strategies import Steerer
from cordboard.orchestration.targets import storable
from cordboard.orchestration.worker.messages import InboxMessage, Job, Result, reason_of, terminates
from cordboard.orchestration.workers import DIED, Worker
from cordboard.tasks.isolation import TASK, Isolation
from cordboard.tasks.store import TaskTransaction

_BATCH, _MESSAGES, _LOGGED_STEPS = 200, 200, 200
_LAST_MOMENT = 32_503_680_000
_DUE = f"""
    SELECT ARRAY(
        SELECT id FROM unnest($1::integer[]) AS wanted, LATERAL (
            (SELECT session_id AS id, due_at FROM session_inbox
             WHERE lane = wanted AND due_at <= $2 AND (
                $3::text[] = '{{}}'
                OR (SELECT src = ANY($3) FROM sessions WHERE sessions.id = session_id) = $4)
             ORDER BY due_at LIMIT 2000)
            UNION ALL
            (SELECT id, wake_at FROM sessions
             WHERE lane = wanted AND wake_at <= $2 AND (src = ANY($3)) = $4
             ORDER BY wake_at LIMIT {_BATCH})
        ) AS due ORDER BY due_at
    )
"""
_SAVE = f"""
    WITH consumed AS (
        DELETE FROM session_inbox WHERE id = ANY($4)
    ), new AS (
        SELECT ROW_NUMBER() OVER () AS place, * FROM jsonb_to_recordset($1) AS given (
            id text, chart text, status text, wake_at timestamptz, ended_at timestamptz,
            outcome text, step integer, states text[], memory text, log text)
    ), logged AS (
        INSERT INTO session_log SELECT id, step, $5, log FROM new WHERE log <> '[]'
    ), forgotten AS (
        DELETE FROM session_log AS old USING new
        WHERE old.session_id = new.id AND old.step = new.step - {_LOGGED_STEPS}
    )
    UPDATE sessions SET
        chart = new.chart, status = new.status, wake_at = new.wake_at, ended_at = new.ended_at,
        outcome = new.outcome, step = new.step, states = new.states, memory = new.memory,
        snapshot = kept.snapshot, node_id = $3, start_data = '{{}}'
    FROM new JOIN unnest($2::bytea[]) WITH ORDINALITY AS kept (snapshot, place) USING (place)
    WHERE sessions.id = new.id
"""
_END = """
    UPDATE sessions SET status = 'ended', outcome = $2, ended_at = $3, wake_at = NULL WHERE id = $1
"""
_SAVED = ("id", "chart", "status", "wake_at", "ended_at", "outcome", "step", "states", "memory")

_SESSION = "session"
_Inbox = dict[str, list[tuple[int, str]]]


class Stepper:
    def __init__(
        self,
        lane: int | None,
        chats: ChatStore,
        library: Library,
        environment: ChartEnvironment,
        member: Membership,
        worker: Worker,
        quarantine: Quarantine,
        idle_s: float | None = None,
    ) -> None:
        """With no lane, it steps the sessions of the charts in quarantine."""
        self._lane = lane
        self._chats = chats
        self._store = chats.tasks
        self._library = library
        self._environment = environment
        self._member = member
        self.worker = worker
        self._idle_s = idle_s
        self._quarantine, self._hang_reasons = quarantine, quarantine.hang_reasons
        self._isolation = Isolation(chats.tasks, "sessions")
        self.health = self._isolation.health

    async def run_once(self, now: datetime) -> bool:
        suspects, is_quarantine = self._quarantine.charts(now), self._lane is None
        if is_quarantine and not suspects:
            await self.worker.close()
            return False
        lanes = range(rows.LANES) if is_quarantine else [self._lane]
        async with self._store.database.connection() as connection:
            found = await connection.fetchval(_DUE, lanes, now, suspects, is_quarantine)
        resting = set(self.health.resting(_SESSION))
        due = [each for each in dict.fromkeys(found) if each not in resting][:_BATCH]
        # One that has hung a worker may do so again when it is told, so the others go first.
        hung = [each for each in due if each in self._hang_reasons]
        batches = [[each for each in due if each not in hung], *([each] for each in hung[:1])]
        return any([await self._step_safely(each) for each in batches if each])

    async def _step_safely(self, due: list[str]) -> bool:
        try:
            return await self._step(due)
        except Unavailable:
            raise
        except Exception:  # Whichever is to blame will fail again by itself.
            async with self._store.database.connection() as connection:
                statement = "SELECT id, tenant_id FROM sessions WHERE id = ANY($1)"
                items = [Item(_SESSION, *row) for row in await connection.fetch(statement, due)]
        await self.health.work_on(items, self._step, self._fail)
        return True

    async def _fail(self, session: Item, cause: str) -> bool:
        """Its task goes to the process's own route, or to `error_held` if that fails too."""
        outcome = f"failed: Cordboard could not store its step ({cause})"
        try:
            return await self._step([session.id], outcome)
        except Unavailable:
            raise
        except Exception:
            async with self._store.database.connection() as connection:
                statement = "SELECT task_id FROM sessions WHERE id = $1"
                task_id = await connection.fetchval(statement, session.id)
        if task_id is not None:
            await self._isolation.hold(Item(TASK, task_id, session.tenant_id), cause)
        async with self._store.database.connection() as connection:
            with suppress(asyncpg.RaiseError, asyncpg.IntegrityConstraintViolationError):
                await connection.execute(_END, session.id, outcome, self._store.clock())
                return True
        return False

    async def _step(self, due: list[str], failure: str | None = None) -> bool:
        async with self._store.transaction() as transaction:
            locked = await rows.find(
                transaction.connection, "id = ANY($1) FOR NO KEY UPDATE SKIP LOCKED", due
            )
            sessions = sorted(locked, key=lambda each: due.index(each.id))
            if any(each.node_id not in (None, self._member.node_id) for each in sessions):
                await self._member.run_once(self._store.clock())  # That node may have just failed.
            now = self._store.clock()
            inbox = await self._read_inbox(transaction, sessions, now)
            results: list[tuple[DurableSession, Result]] = []
            runnable = []
            for session in sessions:
                messages = [text for _, text in inbox[session.id]]
                if session.status == "ended" or not self._is_due(session, messages, now):
                    await self._defer(transaction, session, [key for key, _ in inbox[session.id]])
                elif failure is not None:
                    results.append((session, _failed(session, failure)))
                elif ending := await self._hindrance(transaction, session, messages, now):
                    results.append((session, ending))
                else:
                    runnable.append(session)
            results += await self._run(transaction, runnable, inbox, now)
            await self._store_all(transaction, results, inbox, now)
        return bool(results or runnable)

    async def _read_inbox(
        self, transaction: TaskTransaction, sessions: list[DurableSession], now: datetime
    ) -> _Inbox:
        found = await transaction.connection.fetch(
            f"""
            SELECT wanted, id, event
            FROM unnest($1::text[], $2::boolean[]) AS session (wanted, has_started), LATERAL (
                SELECT id, event FROM session_inbox
                -- An order to end must be found behind all that waits for a later start.
                WHERE session_id = wanted AND (has_started OR due_at <= $3)
                ORDER BY id LIMIT {_MESSAGES}
            ) AS message ORDER BY id
            """,
            [each.id for each in sessions],
            [each.status != "scheduled" for each in sessions],
            now,
        )
        inbox: _Inbox = defaultdict(list)
        for session_id, message_id, text in found:
            inbox[session_id].append((message_id, text))
        return inbox

    def _is_due(self, session: DurableSession, messages: list[str], now: datetime) -> bool:
        is_time = session.wake_at is not None and session.wake_at <= now
        return is_time or (bool(messages) if session.status == "running" else terminates(messages))

    async def _defer(
        self, transaction: TaskTransaction, session: DurableSession, read: list[int]
    ) -> None:
        if session.status == "ended":
            await transaction.connection.execute(
                "DELETE FROM session_inbox WHERE session_id = $1", session.id
            )
        elif session.status == "scheduled":
            statement = "UPDATE session_inbox SET due_at = $2 WHERE id = ANY($1)"
            await transaction.connection.execute(statement, read, session.wake_at)

    async def _hindrance(
        self,
        transaction: TaskTransaction,
        session: DurableSession,
        messages: list[str],
        now: datetime,
    ) -> Result | None:
        """The end of a session that cannot go on, or never will start."""
        if session.status == "running":
            if len(messages) < _MESSAGES:
                return None
            await (inboxes := rows.Inboxes()).read(transaction.connection, [session.id])
            flooded = _failed(session, "failed: it caused events faster than it could read them")
            return flooded if inboxes.has_overflowed(session.id) else None
        if terminates(messages) and session.wake_at and session.wake_at > now:
            return Result(session.snapshot, outcome="was terminated")
        if session.start_by is not None and session.start_by < now:
            return _failed(session, "failed: its window to start had passed")
        if session.chart is None:
            catalog = await self._store.directory.refresh(transaction.connection)
            try:
                source = await self._library.load(catalog.tenants[session.tenant_id], session.src)
            except CordboardError as error:
                return _failed(session, f"failed ({str(error).rstrip('.')})")
            await source.store(transaction.connection)
            session.chart, session.start_data = source.fingerprint, rows.start_data(source.params)
        return None

    async def _run(
        self,
        transaction: TaskTransaction,
        sessions: list[DurableSession],
        inbox: _Inbox,
        now: datetime,
    ) -> list[tuple[DurableSession, Result]]:
        if not sessions:
            return []
        catalog = self._store.directory.catalog
        if any(each.tenant_id not in catalog.tenants for each in sessions):
            catalog = await self._store.directory.refresh(transaction.connection)
        task_ids = [each.task_id for each in sessions if each.task_id]
        tasks = await self._store.read(task_ids, transaction.connection) if task_ids else {}
        headers = await read_headers(transaction.connection, tasks.values())
        jobs, settings = [], {}
        for each in sessions:
            key, settings[key] = self._environment.setting(catalog, each, now)
            task = tasks.get(each.task_id or 0)
            facts = self._environment.facts(catalog, each, task, headers.get(each.task_id or 0))
            stored = (each.id, each.chart or "", each.snapshot, each.start_data, each.memory)
            messages = [text for _, text in inbox[each.id]]
            hang_reason = self._hang_reasons.get(each.id)
            jobs.append(
                Job(*stored, messages, now.timestamp(), key, facts, hang_reason, self._idle_s)
            )
            jobs[-1].own_folder = self._library.own_folder(catalog.tenants[each.tenant_id])
        askers = [(each.tenant_id, tasks.get(each.task_id or 0)) for each in sessions]
        statistics = Statistics(transaction.connection, catalog, now)
        answers = await statistics.run_jobs(self.worker, jobs, settings, askers)
        results = []
        for session, result in zip(sessions, answers, strict=False):
            if result == DIED and self._quarantine.forgives(session.id, session.step):
                continue
            hang_reason = self._hang_reasons.pop(session.id, None)
            if not isinstance(result, Result) or result.has_run_away:
                self._quarantine.admit(session.src, now)
            if isinstance(result, Result):
                results.append((session, result))
            elif hang_reason or session.snapshot is None:
                outcome = f"failed ({reason_of(hang_reason or result)}): {hang_reason or result}"
                results.append((session, _failed(session, outcome)))
            else:
                self._hang_reasons[session.id] = result
        return results

    async def _store_all(
        self,
        transaction: TaskTransaction,
        results: list[tuple[DurableSession, Result]],
        inbox: _Inbox,
        now: datetime,
    ) -> None:
        if not results:
            return
        effects = Effects(transaction, self._library, self._store.directory.catalog, now)
        effects.stepped = {session.id for session, _ in results}
        task_ids = [session.task_id for session, _ in results if session.task_id]
        changes = await transaction.lock_tasks(task_ids)
        by_id = {change.task.id: change for change in changes}
        statistics = Statistics(transaction.connection, self._store.directory.catalog, now)
        for session, result in results:
            change = by_id.get(session.task_id or 0)
            steerer = None
            if change is not None:
                steerer = Steerer(transaction, self._chats, session.id, change, statistics)
                change.actor = strategies.ACTOR + session.src
            for effect in result.effects:
                await effects.carry_out(session, effect, steerer)
            await self._settle(session, result, steerer, effects, now)
            transaction.wake_after(rows.topic_of(session.id))
        await transaction.connection.execute(
            _SAVE,
            [
                {name: getattr(each, name) for name in _SAVED} | {"log": result.log}
                for each, result in results
            ],
            [result.snapshot for _, result in results],
            self._member.node_id,
            [message_id for each, _ in results for message_id, _ in inbox[each.id]],
            now,
        )
        if await rows.post(transaction.connection, effects.messages, now):
            transaction.wake_after(Topic.SESSIONS)
        await transaction.save([change for change in changes if change.events])

    async def _settle(
        self,
        session: DurableSession,
        result: Result,
        steerer: Steerer | None,
        effects: Effects,
        now: datetime,
    ) -> None:
        had_started = session.status == "running" or result.snapshot is not None
        session.step, session.states = session.step + 1, result.states or session.states
        if result.outcome is None:
            session.status, session.memory = "running", result.memory
            times = [
                result.deadline and datetime.fromtimestamp(min(result.deadline, _LAST_MOMENT), UTC)
            ]
            if steerer is not None:
                if result.stuck_on:
                    steerer.stall(result.stuck_on)
                await steerer.keep_time()
                effects.messages += [(session.id, message) for message in steerer.messages]
                times.append(strategies.alarm_of(steerer.change.task, session.id, now))
            session.wake_at = min(
                (each for each in times if isinstance(each, datetime)), default=None
            )
            return
        outcome = storable(result.outcome, 1000)
        session.status, session.outcome, session.ended_at, session.wake_at = (
            "ended",
            outcome,
            now,
            None,
        )
        session.memory = session.memory if result.memory == "{}" else result.memory
        if steerer is not None:
            steerer.end(outcome, result.last_error)
        if session.parent_id and not result.is_failure:
            data = result.done_data if result.done_data is not None else {"sessionid": session.id}
            effects.messages.append(
                (session.parent_id, InboxMessage(f"done.scxml.{session.id}", data))
            )
        elif session.parent_id and not had_started:
            why = {"sessionid": session.id, "error": "notstarted", "description": f"It {outcome}."}
            effects.messages.append((session.parent_id, InboxMessage("error.session.start", why)))


def _failed(session: DurableSession, outcome: str) -> Result:
    return Result(session.snapshot, outcome=outcome, is_failure=True)
