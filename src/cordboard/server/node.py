"""Builds a node's parts on a database, and runs its background loops."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

from cordboard.api.core import Core
from cordboard.base.clock import Clock, system_clock
from cordboard.base.database import Database
from cordboard.base.jobs import JobUpkeep, Worker
from cordboard.base.listeners import Listeners
from cordboard.base.loops import run_forever
from cordboard.base.migrations import migrate
from cordboard.base.settings import Settings
from cordboard.base.wakeups import Topic, Wakeups
from cordboard.conversations import outbox
from cordboard.conversations.cases import Cases
from cordboard.conversations.chat_store import ChatStore
from cordboard.conversations.customer_chats import CustomerChats
from cordboard.conversations.drafts import Drafts
from cordboard.conversations.erasure import Retention
from cordboard.conversations.mailboxes import MailboxReader
from cordboard.directory.directory import Directory
from cordboard.directory.logins import Logins
from cordboard.insight.reports.occupancy import SAMPLE_EVERY_S, OccupancySampler
from cordboard.insight.reports.tallies import Tallier
from cordboard.insight.what_if import WhatIf
from cordboard.orchestration import fetching
from cordboard.orchestration.membership import SessionUpkeep
from cordboard.orchestration.sessions import Sessions
from cordboard.routing.attendance import Attendance
from cordboard.routing.presence import PresenceHooks
from cordboard.routing.pull import Pulling
from cordboard.routing.router import Router
from cordboard.work import webhooks
from cordboard.work.actions import Actions
from cordboard.work.bulk import BulkUpkeep, BulkWorker
from cordboard.work.capture import Capturing
from cordboard.work.feed import Feed
from cordboard.work.feed_sequencer import FeedSequencer
from cordboard.work.replanner import Replanner
from cordboard.work.snapshots import Snapshots
from cordboard.work.store import TaskStore
from cordboard.work.timer_loop import TimerLoop

_WORKER_STOP_S = 5


@dataclass(frozen=True, slots=True)
class Node:
    core: Core
    wakeups: Wakeups
    sender: webhooks.WebhookSender


@asynccontextmanager
async def open_node(
    settings: Settings, url: str, clock: Clock = system_clock
) -> AsyncIterator[Node]:
    await migrate(url)
    async with AsyncExitStack() as stack:
        database = await Database.open(url, settings.database_connections)
        stack.push_async_callback(database.close)
        wakeups = Wakeups(url)
        directory = Directory(database, wakeups)
        await directory.refresh()
        store = TaskStore(database, directory, wakeups, PresenceHooks(), clock)
        logins = Logins(database, directory, clock, timedelta(seconds=settings.session_idle_s))
        sender = webhooks.WebhookSender(directory, clock, settings.webhook_first_retry_s)
        stack.push_async_callback(sender.close)
        chats = ChatStore(store)
        core = Core(
            settings=settings,
            clock=clock,
            database=database,
            directory=directory,
            logins=logins,
            tasks=store,
            capturing=Capturing(store),
            actions=Actions(store),
            pulling=Pulling(store),
            attendance=Attendance(store),
            feed=Feed(database, directory),
            snapshots=Snapshots(store),
            chats=chats,
            customers=CustomerChats(chats),
            drafts=Drafts(store, can_send=settings.smtp_url is not None),
            cases=Cases(chats),
            sessions=Sessions(chats, settings),
            what_if=WhatIf(store),
            listeners=Listeners(database, wakeups),
            closing=asyncio.Event(),
        )
        stack.callback(core.closing.set)
        stack.push_async_callback(core.sessions.close)
        stack.push_async_callback(core.snapshots.close)
        yield Node(core, wakeups, sender)


@asynccontextmanager
async def background_loops(node: Node) -> AsyncIterator[None]:
    core, on = node.core, node.wakeups.on
    run = partial(run_forever, clock=core.clock)
    mailboxes = MailboxReader(core.tasks)
    sessions = core.sessions
    await sessions.membership.run_once(core.clock())  # So `session.restored` comes first.
    loops = [
        node.wakeups.run(),
        run(core.directory, every_s=1, wake=on(Topic.DIRECTORY)),
        run(Router(core.tasks), every_s=1, wake=on(Topic.ROUTING), gap_s=0.01),
        run(TimerLoop(core.tasks), every_s=0.2),
        run(core.attendance, every_s=1, wake=on(Topic.DIRECTORY)),
        run(Replanner(core.tasks), every_s=5, wake=on(Topic.DIRECTORY)),
        run(
            FeedSequencer(core.database, node.wakeups),
            every_s=2,
            wake=on(Topic.HISTORY),
            gap_s=0.03,
        ),
        run(core.feed, every_s=1, wake=on(Topic.FEED)),
        # Two, so that one works in Python while the other waits for the database.
        *(run(BulkWorker(core.tasks), every_s=2, wake=on(Topic.BULK)) for _ in range(2)),
        run(
            BulkUpkeep(core.tasks, timedelta(seconds=core.settings.bulk_results_kept_s)), every_s=60
        ),
        run(core.customers, every_s=0.5),
        run(mailboxes, every_s=0.5),
        run(core.snapshots, every_s=60),
        run(Retention(core.tasks), every_s=3600, wake=on(Topic.DIRECTORY), gap_s=10),
        *(
            run(each, every_s=0.2, wake=on(Topic.SESSIONS), gap_s=0.005)
            for each in sessions.steppers
        ),
        run(sessions.membership, every_s=1),
        run(
            SessionUpkeep(core.tasks, timedelta(seconds=core.settings.sessions_kept_s)), every_s=600
        ),
        run(Tallier(core.tasks), every_s=1),
        run(OccupancySampler(core.database), every_s=SAMPLE_EVERY_S),
        run(core.listeners, every_s=30),
        run(core.database, every_s=0.5),
        run(core.logins, every_s=600),
        run(JobUpkeep(core.database), every_s=60),
    ]
    tasks = [asyncio.create_task(loop) for loop in loops]
    mailer = outbox.Outbox(core.tasks, core.settings)
    # Each kind has its own slots, so that hung fetches hold up no mail.
    workers = [
        Worker(core.database.url, {name: handler})
        for name, handler in (
            (webhooks.JOB, node.sender.deliver),
            (outbox.JOB, mailer.deliver),
            (fetching.JOB, sessions.fetcher.attempt),
        )
    ]
    working = [asyncio.create_task(each.run()) for each in workers]
    try:
        yield
    finally:
        for worker in workers:
            worker.stop()
        for task in tasks:
            task.cancel()
        await mailboxes.close()
        await asyncio.wait([*working, *tasks], timeout=_WORKER_STOP_S)
