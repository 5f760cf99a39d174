"""Tells an agent's desktop what happens to their work and their states."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import aclosing
from typing import TypeVar

from starlette.requests import HTTPConnection

from cordboard.api.bayeux.session import Session
from cordboard.api.callers import authenticate
from cordboard.api.core import Core
from cordboard.api.gws import agent_states, showing
from cordboard.api.gws.call import Json, Links
from cordboard.base.errors import Forbidden, Unavailable
from cordboard.base.wakeups import Topic, woken
from cordboard.conversations import agent_chats
from cordboard.conversations.cases import Case
from cordboard.conversations.mail import Mail
from cordboard.directory.access import User
from cordboard.policy.readiness import Readiness
from cordboard.policy.task import WITH_AGENT, Event

_POLL_S = 15  # in case a wake-up was lost
_OWN_DOING = ("completed", "offer_rejected", "transferred")

_Result = TypeVar("_Result")


class DesktopDoor:
    def __init__(self, core: Core) -> None:
        self._core = core

    async def identify(self, connection: HTTPConnection) -> int:
        return (await authenticate(connection, self._core.settings.gws_origins)).id

    async def open(self, connection: HTTPConnection, session: Session) -> "_Desktop":
        desktop = _Desktop(self._core, session, Links(connection))
        await desktop.start()
        return desktop


class _Desktop:
    """What was there at the handshake is not announced: a desktop reads that with GET."""

    def __init__(self, core: Core, session: Session, links: Links) -> None:
        self._core = core
        self._session = session
        self._links = links
        self._states: dict[int, str] = {}  # of what is on the desk, as last announced
        self._visits: set[int] = set()
        self._drafts: dict[int, Mail] = {}
        self._readiness: Readiness | None = None
        self._relays: dict[int, asyncio.Task[None]] = {}

    @property
    def _user(self) -> User:
        return self._core.directory.catalog.users[self._session.owner or 0]

    def check_subscription(self, pattern: str) -> None:
        if not pattern.startswith(("/v2/", "/notifications/", "/*")):
            raise Forbidden("Subscribe to /v2/me/* or a channel under it.")

    async def publish(self, connection: HTTPConnection, channel: str, data: object) -> None:
        raise Forbidden("Notifications go one way. Use the REST operations.")

    def is_there(self) -> None:
        self._core.attendance.note_seen(self._user)

    async def start(self) -> None:
        core, user = self._core, self._user
        if user.agent is None:
            return
        position, cases = await core.feed.head(), await core.cases.on_desk(user)
        self._drafts = {each.id: each for each in await core.drafts.unsent(user)}
        self._readiness = await core.attendance.readiness(user)
        for case in cases:
            state = self._states[case.task.id] = showing.state_of(case, user)
            if case.task.assigned_to != user.id:
                self._visits.add(case.task.id)
            if case.chat and state == "Chatting":
                self._relay(case, case.chat.last_index + 1)
        self._session.run(self._follow_tasks(position))
        self._session.run(self._follow_desk())

    async def _follow_tasks(self, position: int) -> None:
        while True:
            following = self._core.feed.follow(self._user, position, _POLL_S, only_own=True)
            try:
                async with aclosing(following) as batches:
                    async for items in batches:
                        for item in items:
                            await self._report(item.event)
                            position = item.position
            except Unavailable:
                await asyncio.sleep(1)
            else:
                self._session.close()
                return

    async def _report(self, event: Event) -> None:
        is_ours = event.status in WITH_AGENT
        if not (is_ours or event.task_id in self._states) or not (
            case := await self._read(event.task_id)
        ):
            return
        if not is_ours and case.chat and self._user.id in case.chat.guest_ids:
            return  # Only the offer has gone: they are still there as a guest.
        state = showing.state_of(case, self._user, event.status)
        if "workbin" not in event.details and not is_ours:
            state = "Completed" if event.event in _OWN_DOING else "Revoked"
        if is_ours:
            self._visits.discard(event.task_id)
        self._announce(case, state, {"referenceId": event.version})

    def _announce(self, case: Case, state: str, more: Json) -> None:
        task_id = case.task.id
        is_new = self._states.get(task_id) != state
        self._states[task_id] = state
        self._send(case, state, "StatusChange" if is_new else "PropertiesUpdated", more)
        if is_new and state == "Chatting" and task_id not in self._relays:
            self._send(case, state, "ParticipantsUpdated", {})
            self._relay(case, 1)
        elif state in ("Completed", "Revoked", "InWorkbin"):
            del self._states[task_id]
            if relay := self._relays.pop(task_id, None):
                relay.cancel()

    def _send(self, case: Case, state: str, kind: str, more: Json) -> None:
        shown = showing.show(self._links, self._core.directory.catalog, self._user, case, state)
        self._notify(showing.collection_of(case), shown, kind, more)

    def _notify(self, collection: str, shown: Json, kind: str, more: Json) -> None:
        noun = collection.removesuffix("s")
        message = {"messageType": f"{noun.title()}StateChangeMessage", "notificationType": kind}
        self._session.send_if_subscribed(f"/v2/me/{collection}", message | {noun: shown} | more)

    def _relay(self, case: Case, position: int) -> None:
        self._relays[case.task.id] = self._session.run(self._relay_chat(case.task.id, position))

    async def _relay_chat(self, task_id: int, position: int) -> None:
        link, is_history = self._links.to("chats", task_id), position == 1
        heading = {"messageType": "MessageLogUpdated", "notificationType": "NewMessages"}
        heading |= {"chatUri": link["uri"], "chatPath": link["path"]}
        async with aclosing(self._core.chats.follow(task_id, position)) as transcripts:
            async for each in transcripts:
                messages = [showing.show_message(self._links, event) for event in each.events]
                self._session.send_if_subscribed("/v2/me/chats", heading | {"messages": messages})
                has_moved = any(e.kind in ("joined", "left", "renamed") for e in each.events)
                if each.chat.ended_at or (has_moved and not is_history):
                    await self._report_parties(task_id)
                is_history = False

    async def _report_parties(self, task_id: int) -> None:
        case = await _patiently(lambda: self._read(task_id))
        if case is None or case.chat is None:
            return
        if case.chat.party_of(self._user.id):
            self._send(case, "Chatting", "ParticipantsUpdated", {})
        elif (case.task.status, case.task.assigned_to) == ("assigned", self._user.id):
            self._announce(case, "LeftChat", {})

    async def _follow_desk(self) -> None:
        with self._core.tasks.wakeups.listening(Topic.DESK.about(self._user.id)) as wake:
            while True:
                wake.clear()
                for compare in (
                    self._compare_readiness,
                    self._compare_visits,
                    self._compare_drafts,
                ):
                    await _patiently(compare)
                await woken(wake, _POLL_S)

    async def _compare_readiness(self) -> None:
        readiness = await self._core.attendance.readiness(self._user)
        if readiness != self._readiness:
            self._readiness = readiness
            channels = agent_states.show_channels(self._links, self._user, readiness)
            message = {"messageType": "ChannelStateChangeMessageV2", "channels": channels}
            self._session.send_if_subscribed("/v2/me/channels", message)

    async def _compare_visits(self) -> None:
        user = self._user
        chats = await agent_chats.visited_by(self._core.chats, user)
        now = {c.task_id: "Invited" if c.invitation_of(user.id) else "Chatting" for c in chats}
        for task_id in sorted(self._visits | now.keys()):
            state = now.get(task_id, "Completed")
            if state == self._states.get(task_id) or not (case := await self._read(task_id)):
                continue
            if case.task.assigned_to != user.id or case.task.status not in WITH_AGENT:
                self._announce(case, state, {})
        self._visits = set(now)

    async def _compare_drafts(self) -> None:
        drafts, user = self._core.drafts, self._user
        now = {each.id: each for each in await drafts.unsent(user)}
        for mail_id in sorted(self._drafts.keys() | now.keys()):
            old, mail = self._drafts.get(mail_id), now.get(mail_id)
            if old == mail:
                continue
            mail = mail or await drafts.written_by(user, str(mail_id))
            if mail is not None:
                kind = "PropertiesUpdated" if old and old.state == mail.state else "StatusChange"
                self._notify("emails", showing.show_draft(self._links, mail), kind, {})
            elif old is not None:  # handed over
                gone = {"state": "Completed", "capabilities": []}
                self._notify(
                    "emails", showing.show_draft(self._links, old) | gone, "StatusChange", {}
                )
            if (
                mail is not None
                and mail.state == "failed"
                and (old is None or old.state != "failed")
            ):
                error = {"messageType": "ErrorMessage", "errorMessage": mail.problem}
                self._session.send_if_subscribed("/v2/me/emails", error)
        self._drafts = now

    async def _read(self, task_id: int) -> Case | None:
        tasks = await self._core.tasks.read([task_id])
        return next(iter(await self._core.cases.of(list(tasks.values()))), None)


async def _patiently(attempt: Callable[[], Awaitable[_Result]]) -> _Result:
    while True:
        try:
            return await attempt()
        except Unavailable:
            await asyncio.sleep(1)
