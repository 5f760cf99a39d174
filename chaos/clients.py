"""Those who bring work, those who do it, and those who listen. Each method is one round."""

import asyncio
import json
import random
import re
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import count
from typing import Any

import aiohttp

from chaos.centre import AGENTS
from chaos.ledger import Ledger
from chaos.wire import Listener, Wire
from tests.support.channels import CHAT, EMAIL, FORMS, LETTER, ids_of
from tests.support.mail_servers import Dovecot

_IWD = "/iwd_manager/api"


class Clients:
    def __init__(self, wire: Wire, ledger: Ledger, draw: random.Random) -> None:
        self._wire, self._ledger, self._draw = wire, ledger, draw
        self._markers = (f"m{number}" for number in count())
        self._rounds_held: Counter[str] = Counter()
        self._desktop: Listener | None = None
        self.sessions: list[str] = []
        self.feed_position = 0

    async def capture(self, supervisor: str = "sue", **data: Any) -> None:
        processes = ["General", "Steered"] if supervisor == "sue" else [None]
        marker, process = next(self._markers), self._draw.choice(processes)
        draft = {"solution": "Service", "process": process, "capture_id": marker}
        body = draft | {"data": data | {"marker": marker}}
        task = (await self._wire.insist(supervisor, "POST /api/v1/tasks", json=body)).body
        self._ledger.tasks[marker] = int(task["id"])

    async def capture_in_xml(self) -> None:
        marker = next(self._markers)
        task = f"<CaptureId>{marker}</CaptureId><Data><marker>{marker}</marker></Data>"
        body = f"<GTLMessages><CreateTask>{task}</CreateTask></GTLMessages>"
        answer = await self._wire.insist("sue", f"POST {_IWD}/capture/Service", data=body)
        if found := re.search(r"<TaskCreated>.*<BrokerId>(\d+)", answer.body, re.DOTALL):
            self._ledger.tasks[marker] = int(found[1])

    async def send_a_form(self) -> None:
        """It has no id of the sender's, so it is never repeated."""
        marker, (path, form) = (
            next(self._markers),
            self._draw.choice([(EMAIL, LETTER), (FORMS, {})]),
        )
        answer = await self._wire.ask(
            None, f"POST {path}", data=form | {"userData[marker]": marker}
        )
        if answer and answer.is_ok:
            self._ledger.tasks[marker] = int(answer.body["interactionId"])

    async def send_a_mail(self, mailbox: Dovecot) -> None:
        marker = next(self._markers)
        mail = (
            f"From: {marker}@example.org\r\nSubject: {marker}\r\nMessage-ID: <{marker}@x>\r\n\r\nHi"
        )
        await asyncio.to_thread(mailbox.deliver, mail.encode())
        self._ledger.mails.add(marker)

    async def ask_for_a_callback(self) -> None:
        marker = next(self._markers)
        form = {"_customer_number": f"555{marker[1:]}", "marker": marker}
        request, key = "POST /genesys/1/service/callback/ring", {"idempotency-key": marker}
        assert (await self._wire.insist(None, request, data=form, headers=key)).is_ok
        self._ledger.callbacks.add(marker)

    async def change_the_configuration(self) -> None:
        """Waiting tasks must move to other lines, and each change must stay."""
        shown = (await self._wire.insist("admin", "GET /api/v1/config?tenant=Acme")).body
        text = re.sub(r"start: \d+", f"start: {self._draw.randint(1, 99)}", shown["text"], count=1)
        assert "start: " in text, text
        body = {"text": text, "base_version": shown["version"]}
        await self._wire.ask("admin", "POST /api/v1/config/apply", json=body)
        skill = {"tenant": "Acme", "name": next(self._markers)}
        if (
            made := await self._wire.ask("admin", "POST /api/v1/skills", json=skill)
        ) and made.is_ok:
            self._ledger.skills.add(skill["name"])

    async def _reply(self, agent: str, task_id: str) -> None:
        draft = await self._wire.ask(agent, "POST /api/v1/drafts", json={"task_id": task_id})
        if draft and draft.is_ok:
            request = f"POST /api/v1/drafts/{draft.body['id']}/send"
            words = {"subject": (marker := next(self._markers)), "text": "Hello"}
            if (answer := await self._wire.ask(agent, request, json=words)) and answer.is_ok:
                self._ledger.replies.add(marker)

    async def _snooze(self, agent: str, task_id: str) -> None:
        until = (datetime.now(UTC) + timedelta(seconds=8)).isoformat()
        request = f"POST /api/v1/tasks/{task_id}/snooze"
        if (answer := await self._wire.ask(agent, request, json={"until": until})) and answer.is_ok:
            self._ledger.snoozes.append((int(task_id), agent))

    async def chat(self) -> None:
        marker = next(self._markers)
        form = {"nickname": "Kim", "userData[marker]": marker}
        if not ((answer := await self._wire.ask(None, f"POST {CHAT}", data=form)) and answer.is_ok):
            return
        chat = answer.body
        self._ledger.tasks[marker] = int(chat["chatId"])
        listening = asyncio.create_task(self._listen_to(chat))
        for _ in range(self._draw.randint(1, 8)):
            form = ids_of(chat) | {"message": (marker := next(self._markers))}
            answer = await self._wire.ask(None, f"POST {CHAT}/{chat['chatId']}/send", data=form)
            if answer and answer.is_ok:
                self._ledger.messages.add(marker)
            await asyncio.sleep(self._draw.uniform(0, 0.3))
        await self._wire.insist(None, f"POST {CHAT}/{chat['chatId']}/disconnect", data=ids_of(chat))
        await listening

    async def _listen_to(self, chat: dict[str, Any]) -> None:
        listener, heard = Listener(self._wire, None, "/genesys/cometd"), []
        await listener.open()
        asked = {"operation": "requestNotifications", "secureKey": chat["secureKey"]}
        is_over = is_following = False
        while not is_over:
            if not is_following:  # A repeat starts the transcript again, before any poll.
                await listener.send("/service/chatV2/support", data=asked)
            is_following = True
            for answer in await listener.poll():
                is_following = answer["statusCode"] == 0 or bool(heard)
                heard += [each["index"] for each in answer["messages"]]
                is_over = is_over or answer["chatEnded"]
        self._ledger.heard[int(chat["chatId"])] = heard

    async def send_an_event(self) -> None:
        marker, session = next(self._markers), self._draw.choice(self.sessions)
        request = f"POST /scxml/session/{session}/event/count"
        if answer := await self._wire.ask("sue", request, json={"n": marker}):
            assert answer.is_ok, answer
            self._ledger.events.add(marker)

    async def start_a_service(self) -> None:
        body = {"customer_id": (marker := next(self._markers)), "service_type": 1}
        if await self._wire.ask("sue", "POST /genesys/1/cs/services/start", json=body):
            self._ledger.services.add(marker)

    async def hold_and_resume(self) -> None:
        await self.act_in_bulk("hold", "Current")
        await self.act_in_bulk("resume", "Held")

    async def act_in_bulk(self, action: str, filter: str) -> None:
        path = f"{_IWD}/gtl/tasks/1/1?filter={filter}&core.mediaType=workitem"
        snapshot = (await self._wire.insist("sue", f"GET {path}")).body["snapshot_id"]
        request = f"POST {path}&snapshot_id={snapshot}"
        job = (await self._wire.insist("sue", request, json={"action": action})).body["location"]
        while (await self._wire.insist("sue", f"GET {job}")).status == 202:
            await asyncio.sleep(0.1)

    async def work(self, agent: str) -> None:
        """Some pull, and the others take offers. Some use Web Services."""
        wire, number = self._wire, AGENTS.index(agent)
        if number % 3:
            await wire.ask(agent, "PUT /api/v1/me/presence", json={"ready": True})
        elif (answer := await wire.ask(agent, "POST /api/v1/me/next")) and answer.status == 200:
            self._ledger.takings.append((int(answer.body["id"]), agent))
        for task in (await wire.insist(agent, "GET /api/v1/me/tasks")).body["items"]:
            is_offer, id = task["status"] == "offered", task["id"]
            self._rounds_held[id] += 1
            if task["media_type"] == "chat" and not is_offer and self._rounds_held[id] < 5:
                body = {"operationName": "SendMessage", "text": (marker := next(self._markers))}
                answer = await wire.ask(agent, f"POST /api/v2/me/chats/{id}", json=body)
                self._ledger.messages |= {marker} if answer and answer.is_ok else set()
                continue
            if task["media_type"] == "email" and not is_offer and self._rounds_held[id] < 4:
                await self._reply(agent, id)
                if self._draw.random() < 0.3:
                    self._rounds_held[id] = 9
                    await self._snooze(agent, id)
                    continue
            action = self._draw.choice(["accept"] * 9 + ["reject"]) if is_offer else "complete"
            if number % 2 and task["media_type"] == "workitem":
                body = {"operationName": action.title()}
                answer = await wire.ask(agent, f"POST /api/v2/me/workitems/{id}", json=body)
            else:
                answer = await wire.ask(agent, f"POST /api/v1/tasks/{id}/{action}")
            if answer and answer.is_ok and action != "reject":
                told = self._ledger.takings if is_offer else self._ledger.completions
                told.append((int(id), agent))

    async def watch_a_desktop(self) -> None:
        if self._desktop is None:
            self._desktop = Listener(self._wire, AGENTS[1], "/api/v2/notifications")
            await self._desktop.open()
            await self._desktop.send("/meta/subscribe", subscription="/v2/me/*")
        for message in await self._desktop.poll():
            if "referenceId" in message:
                shown = next(
                    message[noun] for noun in ("workitem", "chat", "email") if noun in message
                )
                self._ledger.desktop.append((int(shown["id"]), message["referenceId"]))

    async def follow_the_feed(self) -> None:
        headers = self._wire.login("admin") | {"Last-Event-ID": str(self.feed_position)}
        timeout = aiohttp.ClientTimeout()
        with suppress(aiohttp.ClientError):
            async with self._wire.http.get(
                "/api/v1/events", headers=headers, timeout=timeout
            ) as got:
                while got.ok and (block := await got.content.readuntil(b"\n\n")).endswith(b"\n\n"):
                    fields = dict(
                        line.split(": ", 1) for line in block.decode().strip().split("\n")
                    )
                    if "data" in fields:
                        event, self.feed_position = json.loads(fields["data"]), int(fields["id"])
                        self._ledger.feed.append((int(event["task_id"]), event["version"]))
