"""One run: load and faults, then calm until all work has ended, then the check."""

import asyncio
import json
import random
import re
import tempfile
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from email import message_from_bytes
from functools import partial
from itertools import islice
from pathlib import Path

import aiohttp
import asyncpg

from chaos import checker, faults, plants
from chaos.centre import AGENTS, write_centre
from chaos.clients import Clients
from chaos.ledger import Ledger
from chaos.wire import Wire
from cordboard.insight.forecast.risk_watch import KILLED
from tests.support.cluster import Cluster, Pair, running_cluster
from tests.support.mail_servers import Dovecot, Smtp
from tests.support.poison import CAUSE, poison
from tests.support.receivers import Receiver, running_receiver

_NODES, _SESSIONS, _CALM_S, _LONGEST_FAULT_S = 3, 8, 240, 30
_TRACEBACK = re.compile(r"^.*Traceback.*(?:\n(?!\{).*)*", re.MULTILINE)
_BUSY = """
    SELECT EXISTS (SELECT FROM tasks WHERE ended_at IS NULL AND status <> 'error_held')
        OR EXISTS (SELECT FROM session_inbox) OR (SELECT count(*) FROM tasks) > $2
        OR EXISTS (SELECT FROM task_feed_pending) OR EXISTS (SELECT FROM task_moves)
        OR EXISTS (SELECT FROM bulk_batches WHERE done_at IS NULL)
        OR EXISTS (SELECT FROM mails WHERE state = 'sending')
        OR (SELECT max(position) FROM task_feed) > $1
"""


@dataclass(frozen=True, slots=True)
class Verdict:
    ledger: Ledger
    findings: list[str]
    unnoticed_plants: list[str]


@dataclass(frozen=True, slots=True)
class _Outside:
    receiver: Receiver
    mailbox: Dovecot
    smtp: Smtp


def run(programs: Path, seed: int, fault_count: int, gap_s: float = 2) -> Verdict:
    """The seed fixes the faults and their order. The processes' timing is their own."""
    with (
        tempfile.TemporaryDirectory(prefix="cordboard-chaos-") as name,
        running_receiver("hung", status=None) as hung,
        running_receiver("good") as good,
        Dovecot().running() as mailbox,
        Smtp().running() as smtp,
    ):
        centre = write_centre(Path(name), hung.hook, good.hook, mailbox.url)
        with running_cluster(
            *(programs, Path(name), _NODES, "--charts", name),
            database=Pair,
            environment={"CORDBOARD_SMTP_URL": smtp.url},
        ) as cluster:
            cluster.nodes[0].apply(centre.read_text())
            longest_s = fault_count * _LONGEST_FAULT_S + 3 * _CALM_S
            running = _run(cluster, _Outside(good, mailbox, smtp), seed, fault_count, gap_s)
            verdict = asyncio.run(asyncio.wait_for(running, longest_s))
        for node in cluster.nodes:
            for found in _TRACEBACK.findall(node.log):
                if CAUSE not in found and KILLED not in found:  # Both are our doing.
                    verdict.findings.append(f"traceback: {found[:300]} ... {found[-600:]}")
    return verdict


async def _run(
    cluster: Cluster, outside: _Outside, seed: int, fault_count: int, gap_s: float
) -> Verdict:
    connection = await asyncpg.connect(cluster.postgres.primary.url)
    await connection.execute(poison("offered", "assigned"))
    await connection.close()
    ledger, admin = Ledger(), cluster.nodes[0].api()
    tokens = {
        n: admin.post("/tokens", json={"user": n}).json()["token"]
        for n in ("admin", "sue", "sam", *AGENTS)
    }
    connector, timeout = aiohttp.TCPConnector(force_close=True), aiohttp.ClientTimeout(30)
    async with aiohttp.ClientSession(cluster.url, connector=connector, timeout=timeout) as http:
        wire = Wire(http, tokens, ledger)
        clients = Clients(wire, ledger, random.Random(seed))
        for _ in range(_SESSIONS):
            answer = await wire.insist("sue", "POST /scxml/session/start?src=counter.scxml")
            clients.sessions.append(answer.body["id"])
        await clients.watch_a_desktop()
        async with asyncio.TaskGroup() as group:
            rounds = [partial(clients.work, each) for each in AGENTS]
            rounds += [clients.follow_the_feed, clients.watch_a_desktop]
            lasting = [group.create_task(_repeat(each, 0.1, asyncio.Event())) for each in rounds]
            mail = partial(clients.send_a_mail, outside.mailbox)
            await _storm(cluster, clients, mail, ledger, random.Random(seed), fault_count, gap_s)
            connection = await asyncpg.connect(cluster.postgres.primary.url)
            is_calm = await _calm(connection, clients, outside, ledger)
            for each in lasting:
                each.cancel()
        await clients.watch_a_desktop()
        # A node shows a task as failing for up to three minutes after another has held it.
        for _ in range(_CALM_S):
            parts = (await wire.insist("sue", "GET /api/v1/health")).body["parts"]
            ledger.failing_parts = {each["name"] for each in parts if not each["ok"]}
            if len(ledger.failing_parts) <= 1:
                break
            await asyncio.sleep(1)
        for session in clients.sessions:
            answer = await wire.insist("sue", f"GET /scxml/session/{session}/query")
            ledger.counted += answer.body["data"]["seen"]
    findings = checker.check(ledger, await checker.read_stored(connection))
    if not is_calm:
        findings.insert(
            0, f"still at work {_CALM_S} s after the faults: a stall, or a busy machine"
        )
    verdict = Verdict(ledger, findings, await plants.unnoticed(connection, ledger))
    await connection.close()
    return verdict


async def _storm(
    cluster: Cluster,
    clients: Clients,
    mail: Callable[[], Awaitable[None]],
    ledger: Ledger,
    draw: random.Random,
    fault_count: int,
    gap_s: float,
) -> None:
    over = asyncio.Event()
    pauses_s = [(clients.capture, 0.15), (clients.capture_in_xml, 0.5), (clients.send_a_form, 0.4)]
    pauses_s += [(clients.chat, 0.2)] * 2 + [(clients.send_an_event, 0.03)] * 2
    pauses_s += [(clients.start_a_service, 0.3), (clients.hold_and_resume, 3)]
    pauses_s += [(mail, 2), (clients.ask_for_a_callback, 1), (clients.change_the_configuration, 5)]
    pauses_s += [
        (partial(clients.capture, poison=True), 10),
        (partial(clients.capture, "sam"), 0.2),
    ]
    async with asyncio.TaskGroup() as group:
        for act, pause_s in pauses_s:
            group.create_task(_repeat(act, pause_s, over))
        for fault in islice(faults.shuffled(draw), fault_count):
            await asyncio.sleep(gap_s * draw.uniform(0.5, 1.5))
            await asyncio.to_thread(fault, cluster, draw)
            ledger.faults[fault.__name__.replace("_", " ")] += 1
        await asyncio.sleep(1)
        over.set()


async def _calm(
    connection: asyncpg.Connection, clients: Clients, outside: _Outside, ledger: Ledger
) -> bool:
    """Whether all work has ended in time."""
    ends, receiver = time.monotonic() + _CALM_S, outside.receiver
    while time.monotonic() < ends:
        while not receiver.received.empty():
            ledger.delivered.add(int(json.loads(receiver.received.get()[2])["data"]["task"]["id"]))
        is_read = not await asyncio.to_thread(outside.mailbox.unseen)
        is_busy = await connection.fetchval(_BUSY, clients.feed_position, len(ledger.delivered))
        ledger.sent = {message_from_bytes(e.content)["Subject"] for e in outside.smtp.envelopes}
        if is_read and not is_busy:
            return True
        await clients.act_in_bulk("resume", "Held")  # A repeated hold can outlast its resume.
        await asyncio.sleep(0.5)
    return False


async def _repeat(act: Callable[[], Awaitable[None]], pause_s: float, over: asyncio.Event) -> None:
    while not over.is_set():
        await act()
        await asyncio.sleep(pause_s)
